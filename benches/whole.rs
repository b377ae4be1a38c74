//! Encoding and decoding each sample in memory on one thread, beside QOI and PNG. A benchmark's name
//! ends in its compression ratio.

use std::io::Cursor;

use criterion::{Criterion, Throughput};
use image::{DynamicImage, ImageFormat};
use imgz::{Level, Options};

fn measure(
    criterion: &mut Criterion,
    name: &str,
    image: &DynamicImage,
    encode: impl Fn() -> Vec<u8>,
    decode: impl Fn(&[u8]) -> DynamicImage,
) {
    let (raw, packed) = (image.as_bytes().len(), encode());
    assert!(decode(&packed) == *image, "{name} changed the image");
    let mut group =
        criterion.benchmark_group(format!("{name}, ratio {:.2}", raw as f64 / packed.len() as f64));
    group.throughput(Throughput::BytesDecimal(raw as u64)).sample_size(20);
    group.bench_function("encode", |bencher| bencher.iter(&encode));
    group.bench_function("decode", |bencher| bencher.iter(|| decode(&packed)));
    group.finish();
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut criterion = Criterion::default().configure_from_args();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/samples"))? {
        let path = entry?.path();
        if path.extension().is_none_or(|extension| extension != "png") {
            continue;
        }
        let (image, sample) = (image::open(&path)?, path.file_stem().unwrap_or_default().display());
        for level in [Level::Fast, Level::Default, Level::Max] {
            let options = Options::new(level);
            let encode = || imgz::encode_dynamic(&image, &options).expect("encodes");
            let decode = |bytes: &[u8]| imgz::decode_dynamic(bytes, &options).expect("decodes");
            measure(&mut criterion, &format!("{sample}, {level:?}"), &image, encode, decode);
        }
        let qoi_fits = matches!(image, DynamicImage::ImageRgb8(_) | DynamicImage::ImageRgba8(_));
        for format in [ImageFormat::Png].into_iter().chain(qoi_fits.then_some(ImageFormat::Qoi)) {
            let encode = || {
                let mut out = Cursor::new(Vec::new());
                image.write_to(&mut out, format).expect("encodes");
                out.into_inner()
            };
            let decode = |bytes: &[u8]| image::load_from_memory_with_format(bytes, format).expect("decodes");
            measure(&mut criterion, &format!("{sample}, {format:?}"), &image, encode, decode);
        }
    }
    criterion.final_summary();
    Ok(())
}
