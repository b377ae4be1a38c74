//! The parsers of image files, through the whole of `compress`.

use std::io::Cursor;

use image::{DynamicImage, ImageBuffer, ImageFormat};
use imgz::internals::Shape;
use imgz::{Format, Level, Options};

use super::pictures;

/// Limits low enough that any allocation libFuzzer objects to is one that escaped them.
pub fn options() -> Options {
    let mut options = Options::new(Level::Fast);
    options.store = false;
    (options.limits.pixels, options.limits.frames) = (1 << 16, 64);
    (options.limits.metadata, options.limits.memory) = (1 << 20, 16 << 20);
    options
}

fn samples(channels: usize) -> Vec<u8> {
    pictures::paint(Shape { width: 7, height: 5, channels, sample_bytes: 1 }, &[0, 9, 9, 2, 20, 0])
}

/// Grey, RGB, RGBA and 16-bit grey, as far as the format has them.
fn written_as(format: ImageFormat) -> Vec<Vec<u8>> {
    let deep = samples(1).into_iter().map(|sample| u16::from(sample) * 251).collect();
    let images = [
        ImageBuffer::from_raw(7, 5, samples(1)).map(DynamicImage::ImageLuma8),
        ImageBuffer::from_raw(7, 5, samples(3)).map(DynamicImage::ImageRgb8),
        ImageBuffer::from_raw(7, 5, samples(4)).map(DynamicImage::ImageRgba8),
        ImageBuffer::from_raw(7, 5, deep).map(DynamicImage::ImageLuma16),
    ];
    let write = |image: DynamicImage| {
        let mut file = Cursor::new(Vec::new());
        image.write_to(&mut file, format).ok().map(|()| file.into_inner())
    };
    images.into_iter().flatten().filter_map(write).collect()
}

pub fn png_seeds() -> Vec<Vec<u8>> {
    let mut animation = Vec::new();
    let mut encoder = png::Encoder::new(&mut animation, 14, 5);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Four);
    encoder.set_palette((0..48).collect::<Vec<u8>>());
    encoder.set_trns(vec![0, 128]);
    encoder.set_animated(2, 0).unwrap();
    encoder.add_ztxt_chunk("Title".into(), "Seed".into()).unwrap();
    let mut writer = encoder.write_header().unwrap();
    (0..2).for_each(|_| writer.write_image_data(&samples(1)).unwrap());
    writer.finish().unwrap();
    [written_as(ImageFormat::Png), vec![animation]].concat()
}

pub fn pnm_seeds() -> Vec<Vec<u8>> {
    let two_images = [b"P5 # grey\r\n7 5 200\n", &samples(1)[..], b"P6\n7 5\n1000\n", &samples(6)].concat();
    [
        written_as(ImageFormat::Pnm),
        vec![two_images, b"P1 3 2 010\n1 #c\n01\nP3 1 2 300\n007 0 300\n1 2 3\n".to_vec()],
    ]
    .concat()
}

pub fn bmp_seeds() -> Vec<Vec<u8>> {
    written_as(ImageFormat::Bmp)
}

pub fn tiff_seeds() -> Vec<Vec<u8>> {
    use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder, colortype};
    let mut seeds = written_as(ImageFormat::Tiff);
    for (compression, predictor) in [
        (Compression::Lzw, Predictor::Horizontal),
        (Compression::Packbits, Predictor::None),
        (Compression::Deflate(DeflateLevel::Balanced), Predictor::None),
    ] {
        let mut file = Cursor::new(Vec::new());
        let mut encoder =
            TiffEncoder::new_big(&mut file).unwrap().with_compression(compression).with_predictor(predictor);
        encoder.write_image::<colortype::RGB8>(7, 5, &samples(3)).unwrap();
        let mut page = encoder.new_image::<colortype::Gray8>(7, 5).unwrap();
        page.rows_per_strip(2).unwrap();
        page.write_data(&samples(1)).unwrap();
        seeds.push(file.into_inner());
    }
    seeds
}

pub fn all_seeds() -> Vec<Vec<u8>> {
    [png_seeds(), pnm_seeds(), bmp_seeds(), tiff_seeds(), super::jpegls::seeds()].concat()
}

/// Compresses a file with storing turned off.
pub fn compress(file: &[u8], options: &Options) -> Option<Vec<u8>> {
    let mut compressed = Vec::new();
    imgz::compress(Cursor::new(file), &mut compressed, options).ok().map(|_| compressed)
}

fn comes_back(file: &[u8], options: &Options) -> bool {
    // Reading metadata and whole images is another path through the parsers.
    let images = imgz::read_images(Cursor::new(file), options);
    let Some(compressed) = compress(file, options) else { return false };
    let mut restored = Vec::new();
    imgz::decompress(&compressed[..], &mut restored, options).expect("a file that was just written");
    if options.exact || Format::sniff(file) != Some(Format::Png) {
        assert!(restored == file, "the file came back changed");
    } else {
        assert!(imgz::read_images(Cursor::new(restored), options).ok() == images.ok(), "the images changed");
    }
    true
}

/// Files of every format, since any may end up stored.
pub fn stored_seeds() -> Vec<Vec<u8>> {
    let foreign = [ImageFormat::Jpeg, ImageFormat::Gif, ImageFormat::WebP, ImageFormat::Qoi].map(written_as);
    [foreign.concat(), all_seeds()].concat()
}

/// With storing allowed, a file is refused or comes back as promised, and hardly grows.
pub fn stored(input: &[u8]) -> bool {
    let mut options = options();
    (options.store, options.exact) = (true, true);
    let Some(compressed) = compress(input, &options) else { return false };
    let mut restored = Vec::new();
    imgz::decompress(&compressed[..], &mut restored, &options).expect("a file that was just written");
    assert!(restored == input && compressed.len() <= input.len() + 64);
    true
}

/// A file is refused, or comes back as promised.
pub fn file(input: &[u8]) -> bool {
    comes_back(input, &options())
}

/// As [`file`], with and without `exact`, after mending the chunks' checksums.
pub fn png(input: &[u8]) -> bool {
    let mut file = input.to_vec();
    let mut rest = file.get_mut(8..).unwrap_or_default();
    while let Some(&length) = rest.first_chunk()
        && let Some(chunk) = rest.split_off_mut(..(u32::from_be_bytes(length) as usize).saturating_add(12))
    {
        let (covered, checksum) = chunk[4..].split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(covered).to_be_bytes();
    }
    let mut exact = options();
    exact.exact = true;
    comes_back(&file, &exact) | comes_back(&file, &options())
}
