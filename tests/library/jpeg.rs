//! JPEG files, with what cameras and phones put around the picture.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use imgz::{ErrorKind, Info, Layout, Level, Options, Stored};

use crate::{compress, decompress, samples};

fn jpeg(width: u32, height: u32) -> Vec<u8> {
    let (pixels, mut file) = (samples(Layout::new(width, height, 3, 8), width.into()), Vec::new());
    JpegEncoder::new_with_quality(&mut file, 98)
        .encode(&pixels, width, height, image::ExtendedColorType::Rgb8)
        .unwrap();
    file
}

fn with_segment(file: &[u8], marker: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&file[..2], &[0xff, marker], &(body.len() as u16 + 2).to_be_bytes(), &body, &file[2..]].concat()
}

fn round_trip(file: &[u8], options: &Options) -> Info {
    let mut packed = Vec::new();
    let info = imgz::compress(Cursor::new(file), &mut packed, options).unwrap();
    let restored = imgz::compare(Cursor::new(packed), Cursor::new(file), options).unwrap();
    assert_eq!(restored.images, info.images);
    info
}

fn size(file: &[u8]) -> u64 {
    let info = round_trip(file, &Options::default());
    assert_eq!(info.stored, None);
    info.compressed_bytes
}

#[test]
fn it_is_coded_from_the_default_level_on() {
    let file = jpeg(200, 150);
    assert_eq!(round_trip(&file, &Options::new(Level::Fast)).stored, Some(Stored::Format));
    for level in [Level::Default, Level::Max] {
        let info = round_trip(&file, &Options::new(level));
        assert!(info.stored.is_none() && info.compressed_bytes < info.original_bytes * 8 / 10, "{info:?}");
    }
}

#[test]
fn thumbnails_and_later_pictures_are_coded_too() {
    let (main, small) = (jpeg(200, 150), jpeg(160, 120));
    let video = [&b"ftypmp42\xff\xd8\xff\xe0\0\x03 not a picture"[..], &[5; 3000]].concat();
    let file = [&with_segment(&main, 0xe1, &[b"Exif\0\0II*\0", &small]), &video[..], &small, &small, &video]
        .concat();
    assert!(size(&file) < size(&main) + 3 * size(&small) + 300);
}

#[test]
fn inspecting_gives_the_size_and_the_metadata_but_no_samples() {
    let file = with_segment(&jpeg(200, 150), 0xe1, &[b"Exif\0\0II*\0", &jpeg(160, 120)]);
    let file =
        (1..4).fold(file, |file, n| with_segment(&file, 0xe2, &[b"ICC_PROFILE\0", &[n, 3], &[n; 65000]]));
    let options = &Options::default();
    let packed = compress(&[&file[..], b"more"].concat(), options).unwrap();
    let info = imgz::inspect(Cursor::new(&packed), options).unwrap();
    assert_eq!(info.images, [Layout::new(200, 150, 3, 8)]);
    assert_eq!(info.metadata, ["ICC profile", "EXIF", "JFIF", "trailing bytes"]);
    assert_eq!(imgz::decode(&packed, options).unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(imgz::read_images(Cursor::new(file), options).unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn a_panorama_may_be_wider_than_leptons_own_limit() {
    let file = jpeg(20_000, 8);
    assert!(size(&file) < file.len() as u64);
}

#[test]
fn a_busy_pool_of_any_size_writes_the_same_bytes() {
    let file = jpeg(1400, 1000);
    assert!(file.len() > 256 << 10, "it must have several partitions");
    let on_every_thread = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().broadcast(|_| {
            let packed = compress(&file, &Options::default()).unwrap();
            assert!(decompress(&packed).unwrap() == file);
            packed
        })
    };
    let all = [1, 2].map(on_every_thread).concat();
    assert!(all[0].len() < file.len() * 8 / 10 && all.iter().all(|packed| *packed == all[0]));
}

#[test]
fn what_cannot_be_coded_is_stored_with_the_reason() {
    let file = jpeg(200, 150);
    let mut arithmetic = file.clone();
    arithmetic[file.windows(2).position(|pair| pair == [0xff, 0xc0]).unwrap() + 1] = 0xc9;
    assert_eq!(
        round_trip(&arithmetic, &Options::default()).stored_detail.unwrap(),
        "it has arithmetic coding"
    );

    let mut tight = Options::default();
    tight.limits.memory = 150_000;
    assert!(round_trip(&file, &tight).stored_detail.unwrap().contains("memory limit"));
    let packed = compress(&file, &Options::default()).unwrap();
    assert_eq!(imgz::verify(&packed[..], &tight).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_scan_that_is_cut_short_is_refused_even_before_an_end_marker() {
    let file = jpeg(64, 48);
    for len in (700..file.len() - 3).step_by(97).chain([file.len() - 4]) {
        for end in [&[][..], &[0xff, 0xd9]] {
            let refusal =
                compress(&[&file[..len], end].concat(), &Options::default()).err().map(|error| error.kind());
            assert_eq!(refusal, Some(ErrorKind::Damaged), "cut to {len}, then {end:?}");
        }
    }
}

/// The picture with an index that lists `second` after it.
fn with_index(first: &[u8], second: &[u8]) -> Vec<u8> {
    let build = |offset: usize| {
        let longs =
            [32, 26, 0, 0, 0, 0, 0, 0, second.len(), offset, 0].map(|long| (long as u32).to_be_bytes());
        with_segment(first, 0xe2, &[b"MPF\0MM\0*\0\0\0\x08\0\x01\xb0\x02\0\x07", longs.as_flattened()])
    };
    // Offsets count from the index's byte order mark.
    build(build(0).len() - 10)
}

#[test]
fn a_listed_picture_that_is_cut_is_refused_and_one_that_is_gone_is_warned_of() {
    let second = jpeg(64, 48);
    let first = with_index(&jpeg(200, 150), &second);
    for options in [Level::Fast, Level::Default].map(Options::new) {
        let warnings = |rest: &[u8]| round_trip(&[&first, rest].concat(), &options).warnings.len();
        assert_eq!([&second, &second[..second.len() - 2], &[], b"other bytes"].map(warnings), [0, 1, 1, 1]);
        for len in [2, 300, second.len() / 2, second.len() - 9] {
            let refusal = compress(&[&first, &second[..len]].concat(), &options).unwrap_err();
            assert_eq!(refusal.kind(), ErrorKind::Damaged, "cut to {len}");
        }
    }
}

#[test]
fn its_memory_is_known_before_it_is_coded_or_restored() {
    let (file, options) = (jpeg(200, 150), Options::default());
    let expected = 25 * 19 * 3 * 128 + 4 * file.len() as u64;
    for input in [&file, &compress(&file, &options).unwrap()] {
        assert_eq!(imgz::diagnostics::jpeg_memory(&input[..], input.len() as u64, &options), Some(expected));
    }
}

#[test]
fn salvage_gives_the_whole_picture_or_says_why_not() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (picture, options) = (jpeg(200, 150), Options::default());
    let file: Vec<u8> = picture.iter().copied().chain((0..5 << 20).map(|_| rng.u8(..0xff))).collect();
    let packed = compress(&file, &options).unwrap();
    let salvage = |packed: &[u8]| {
        let mut file = Vec::new();
        imgz::salvage(Cursor::new(packed), &mut file, &options).map(|losses| (file, losses))
    };
    assert!(salvage(&packed).unwrap() == (file, Vec::new()));
    let (left, losses) = salvage(&packed[..packed.len() - 9]).unwrap();
    assert!(left.starts_with(&picture) && losses.last().unwrap().message.contains("the picture is whole"));
    assert!(salvage(&packed[..999]).unwrap_err().to_string().contains("coded as a whole"));
}

#[test]
fn salvage_does_not_call_a_picture_whole_that_has_lost_a_thumbnail() {
    let (mut rng, thumbnail) = (fastrand::Rng::with_seed(2), jpeg(200, 150));
    // The main stream falls just short of a batch's 4 MiB of side bytes, and the thumbnails go past them.
    let mut file = jpeg(16, 16);
    for _ in 0..64 {
        file = with_segment(&file, 0xe9, &[&(0..65_000).map(|_| rng.u8(..)).collect::<Vec<_>>()]);
    }
    for _ in 0..(100_000 / size(&thumbnail) + 1) {
        file = with_segment(&file, 0xe1, &[&thumbnail]);
    }
    let mut options = Options::default();
    options.store = false;
    let packed = compress(&file, &options).unwrap();
    let error =
        imgz::salvage(Cursor::new(&packed[..packed.len() - 99]), &mut Vec::new(), &options).unwrap_err();
    assert!(error.to_string().contains("coded as a whole"), "{error}");
}
