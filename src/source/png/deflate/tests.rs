use std::io::Read;

use super::Deflater;
use crate::PngEffort;
use crate::simd::cpu::Backend;

/// The stream of RGB rows that are given `step` at a time.
fn stream(
    rows: &[u8],
    width: usize,
    effort: PngEffort,
    backend: Backend,
    threads: usize,
    step: usize,
) -> Vec<u8> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
        let (mut deflater, mut out) = (Deflater::new(backend.cpu(), effort), Vec::new());
        deflater.start_pass(width * 3, 3, false);
        rows.chunks(width * 3 * step).for_each(|rows| deflater.rows(rows, &mut out));
        deflater.finish(&mut out);
        out
    })
}

fn read_as_png(zlib: &[u8], width: usize, height: usize) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_chunk(png::chunk::IDAT, zlib).unwrap();
    // The PNG decoder ignores the Adler-32 and a missing last block, and this one does not.
    let mut inflater = flate2::Decompress::new(true);
    let mut plain = Vec::with_capacity((width * 3 + 1) * height + 1);
    let status = inflater.decompress_vec(zlib, &mut plain, flate2::FlushDecompress::Finish).unwrap();
    assert_eq!((status, inflater.total_in()), (flate2::Status::StreamEnd, zlib.len() as u64));
    image::load_from_memory(&file).unwrap().into_bytes()
}

#[test]
fn another_decoder_reads_the_rows_whatever_the_cpu_threads_and_calls() {
    let mut rng = fastrand::Rng::with_seed(1);
    // The third image ends just where a segment does.
    for (width, height, effort) in [
        (1, 1, PngEffort::Fast),
        (700, 900, PngEffort::Fast),
        (512, 256, PngEffort::Fast),
        (140_000, 3, PngEffort::Fast),
        (9, 4000, PngEffort::Fast),
        (90, 70, PngEffort::Small),
    ] {
        let rows: Vec<u8> = (0..width * height * 3)
            .map(|at| match at * 4 / (width * height * 3) {
                0 => rng.u8(..),
                1 => 7,
                2 => (at % (width * 3) / 9) as u8 ^ rng.u32(..).trailing_zeros() as u8,
                _ => (at % 1013 * (at % 1013) / 7) as u8,
            })
            .collect();
        let zlib = stream(&rows, width, effort, Backend::Native, 1, 1);
        assert!(zlib == stream(&rows, width, effort, Backend::Scalar, 3, 50));
        assert!(zlib == stream(&rows, width, effort, Backend::Portable, 2, 7));
        assert!(zlib == stream(&rows, width, effort, Backend::Avx2, 1, 3));
        assert!(read_as_png(&zlib, width, height) == rows);
        assert!(zlib.len() < rows.len() * 5 / 6 + 64, "{width} x {height}: {}", zlib.len());
    }
}

#[test]
fn every_backend_writes_the_same_for_noise_of_any_strength_between_flat_stretches() {
    let (mut rng, width) = (fastrand::Rng::with_seed(6), 300);
    for spread in [2, 9, 40, 120] {
        let mut rows = Vec::new();
        while rows.len() < width * 3 * 200 {
            let noise =
                |rng: &mut fastrand::Rng| if rng.u16(..500) == 0 { rng.u8(..) } else { rng.u8(..spread) };
            let longest = if rng.bool() { 20 } else { 900 };
            rows.extend((0..rng.usize(..longest)).map(|_| noise(&mut rng)));
            rows.extend(std::iter::repeat_n(0, rng.usize(..60)));
        }
        rows.truncate(width * 3 * 200);
        let streams = Backend::ALL.map(|backend| stream(&rows, width, PngEffort::Fast, backend, 1, 200));
        assert!(streams.iter().all(|zlib| *zlib == streams[0]), "a spread of {spread}");
        assert!(read_as_png(&streams[0], width, 200) == rows);
    }
}

#[test]
fn a_page_of_text_is_about_as_small_as_zlib_makes_it() {
    let (mut rng, width) = (fastrand::Rng::with_seed(4), 640);
    let glyphs: Vec<[u8; 64]> =
        (0..40).map(|_| [0; 64].map(|_| [255, 255, 255, 0, 90, 170][rng.usize(..6)])).collect();
    let text: Vec<usize> = (0..width / 8 * 60).map(|_| rng.usize(..glyphs.len())).collect();
    let shade = |x: usize, y: usize| glyphs[text[y / 8 * (width / 8) + x / 8]][y % 8 * 8 + x % 8];
    let rows: Vec<u8> = (0..width * 480).flat_map(|at| [shade(at % width, at / width); 3]).collect();
    let mut theirs = Vec::new();
    flate2::read::ZlibEncoder::new(&rows[..], flate2::Compression::new(6)).read_to_end(&mut theirs).unwrap();
    let ours = stream(&rows, width, PngEffort::Fast, Backend::Native, 1, 9);
    assert!(ours.len() < theirs.len() * 105 / 100, "{} against {}", ours.len(), theirs.len());
}
