//! Missing samples are refused. A file that has them all is kept byte for byte, with a warning if it is irregular.

use std::io::Cursor;

use image::{ImageFormat, RgbImage};
use imgz::{ErrorKind, Layout, Options};

use crate::png::{self, Chunk};
use crate::{decompress, samples};

/// The warnings about a file that comes back byte for byte, or none if it is refused as damaged.
fn judge(file: &[u8], extension: &str) -> Option<Vec<String>> {
    let (mut options, mut packed) = (Options::new(imgz::Level::Fast), Vec::new());
    options.extension = Some(extension.into());
    match imgz::compress(Cursor::new(file), &mut packed, &options) {
        Ok(info) => {
            assert!(decompress(&packed).unwrap() == file || (!info.exact && info.warnings.is_empty()));
            Some(info.warnings)
        }
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
            None
        }
    }
}

fn written_as(format: ImageFormat) -> Vec<u8> {
    let picture = RgbImage::from_raw(21, 16, samples(Layout::new(21, 16, 3, 8), 1)).unwrap();
    let mut file = Cursor::new(Vec::new());
    picture.write_to(&mut file, format).map(|()| file.into_inner()).unwrap()
}

/// Checks each cut of a file, whose last `spare` bytes hold no samples. The `unsure` before those may hold none.
fn check_cuts(file: &[u8], extension: &str, spare: usize, unsure: usize) {
    assert_eq!(judge(file, extension), Some(Vec::new()), "{extension}");
    assert_eq!(judge(&[file, b"trailing bytes"].concat(), extension), Some(Vec::new()), "{extension}");
    for len in 20..file.len() - spare - unsure {
        assert_eq!(judge(&file[..len], extension), None, "{extension} cut to {len} of {}", file.len());
    }
    for len in file.len() - spare..file.len() {
        let warnings = judge(&file[..len], extension).unwrap_or_default();
        assert!(!warnings.is_empty(), "{extension} cut to {len} of {}", file.len());
    }
}

#[test]
fn a_cut_file_is_refused_unless_only_its_ending_is_lost() {
    check_cuts(&written_as(ImageFormat::Png), "png", 20, 2);
    check_cuts(&written_as(ImageFormat::Jpeg), "jpg", 2, 0);
    check_cuts(&written_as(ImageFormat::Gif), "gif", 2, 2);
    check_cuts(&written_as(ImageFormat::WebP), "webp", 0, 1);
    check_cuts(&written_as(ImageFormat::Qoi), "qoi", 8, 0);
    let mut bmp = written_as(ImageFormat::Bmp);
    check_cuts(&bmp, "bmp", 1, 0);
    (bmp[18], bmp[28]) = (31, 16);
    check_cuts(&bmp, "bmp", 2, 0);
    (bmp[18], bmp[22], bmp[28], bmp[30]) = (3, 2, 8, 1);
    check_cuts(&[&bmp[..54], b"\x03a\0\0\0\x03abc\0\0\x01"].concat(), "bmp", 0, 2);
    let frame = imgz::jpegls::Frame::new(21, 16, 1, 8);
    let jls = imgz::jpegls::encode(frame, &samples(Layout::new(21, 16, 1, 8), 1), &Default::default());
    check_cuts(&jls.unwrap(), "jls", 2, 0);
}

#[test]
fn formats_that_are_only_stored_are_refused_when_cut() {
    let padded = |head: &[u8], len, rest: &[u8]| [head, &vec![0; len - head.len()], rest].concat();
    let mut pcx = padded(b"\x0a\x05\x01\x08\0\0\0\0\x03\0\x01\0", 128, b"\xc4aab\xc2c");
    (pcx[65], pcx[66]) = (1, 4);
    for (extension, file) in [
        ("tga", padded(b"\0\0\x03\0\0\0\0\0\0\0\0\0\x04\0\x02\0\x08", 18, b"abcdefgh")),
        ("tga", padded(b"\0\0\x0b\0\0\0\0\0\0\0\0\0\x04\0\x02\0\x08", 18, b"\x83a\x03bcde")),
        ("pcx", pcx),
        ("sgi", padded(b"\x01\xda\0\x01\0\x02\0\x04\0\x02", 512, b"abcdefgh")),
        ("sgi", padded(b"\x01\xda\x01\x01\0\x02\0\x04\0\x01", 512, b"\0\0\x02\x08\0\0\0\x03\x04a\0")),
        ("dpx", padded(b"SDPX\0\0\0\x20V2.0\0\0\0\0\0\0\0\x28", 32, b"abcdefgh")),
        ("ff", b"farbfeld\0\0\0\x01\0\0\0\x01rrggbbaa".to_vec()),
        ("ico", padded(b"\0\0\x01\0\x01\0\x01\x01\0\0\x01\0\x08\0\x04\0\0\0\x16", 22, b"abcd")),
        ("avif", b"\0\0\0\x0cftypavif\0\0\0\x10mdatabcdefgh".to_vec()),
    ] {
        check_cuts(&file, extension, 0, 0);
    }
}

#[test]
fn a_jpeg_is_judged_by_its_blocks_and_not_by_its_end_marker() {
    let jpeg = written_as(ImageFormat::Jpeg);
    let (body, end) = jpeg.split_at(jpeg.len() - 2);
    assert_eq!(judge(&[body, b"\0\0\xe1\x08Panorama_Shot_Info SEFT"].concat(), "jpg").unwrap().len(), 1);
    assert_eq!(judge(&[&body[..body.len() - 9], end].concat(), "jpg"), None);
}

#[test]
fn a_png_with_all_its_rows_is_kept_whatever_follows_them() {
    let png = written_as(ImageFormat::Png);
    let (body, end) = png.split_at(png.len() - 12);
    let bad_text = b"\0\0\0\x01tEXtxCRC?";
    for ending in [&b"\0\0\0\0IENDCRC?"[..], &[0; 40], &[bad_text, end].concat(), b"\0\0\x01\0tEXtcut"] {
        assert_eq!(judge(&[body, ending].concat(), "png").unwrap().len(), 1);
    }
    // A flaw that is harmless must not vouch for one that is not.
    let mut changed = [&png[..33], bad_text, &png[33..]].concat();
    changed[80] ^= 1;
    assert_eq!(judge(&changed, "png"), None);
}

#[test]
fn a_png_with_its_chunks_out_of_order_is_kept_and_one_that_lacks_a_frame_is_not() {
    let chunk = |kind: &[u8; 4], body: &[u8]| (*kind, body.to_vec());
    let mut rows = Vec::new();
    std::io::copy(
        &mut flate2::read::ZlibEncoder::new(&[0; 65 * 64][..], flate2::Compression::none()),
        &mut rows,
    )
    .unwrap();
    let png = |color: u8, chunks: &[&Chunk]| {
        let header = chunk(b"IHDR", &[0, 0, 0, 64, 0, 0, 0, 64, 8, color, 0, 0, 0]);
        let chunks = [header].into_iter().chain(chunks.iter().copied().cloned());
        judge(&png::file(&Vec::from_iter(chunks), b""), "png")
    };
    let (data, text) = (chunk(b"IDAT", &rows), chunk(b"tEXt", b"a\0b"));
    let halves = [&rows[..99], &rows[99..]].map(|half| chunk(b"IDAT", half));
    assert!(png(0, &[&halves[0], &text, &halves[1]]).unwrap()[0].contains("between its IDAT"));
    assert_eq!(png(0, &[&halves[0], &text, &chunk(b"IDAT", &rows[99..999])]), None);
    assert!(png(3, &[&data, &chunk(b"PLTE", &[1, 2, 3])]).unwrap()[0].contains("palette after"));

    let two_frames = chunk(b"acTL", &[0, 0, 0, 2, 0, 0, 0, 0]);
    let [first, second] = [0, 1]
        .map(|number| chunk(b"fcTL", &[number, 64, 64, 0, 0, 0, 0].map(u32::to_be_bytes).concat()[..26]));
    assert!(png(0, &[&two_frames, &first, &data]).unwrap()[0].contains("fewer frames"));
    assert_eq!(png(0, &[&two_frames, &first, &data, &second]), None);
}

#[test]
fn every_image_of_a_pnm_must_be_whole_and_a_sample_above_the_maxval_is_warned_of() {
    for cut in [
        &b"P4 3 2\n\xff\xffP4 8 9\nab"[..],
        b"P2 4 1 255\n1 #\0\n 2      ",
        b"P5 1 1 255\na\nP5 3",
        b"P2 3 1 9\n999 1",
    ] {
        assert_eq!(judge(cut, "pnm"), None, "{}", cut.escape_ascii());
    }
    for above in [
        &b"P2 2 1 9\n10 #\0\n1\n"[..],
        b"P2 2 1 9\n10 1\n",
        b"P5 2 1 100\n\x01\x65",
        b"P5 1 1 1000\n\x03\xe9",
    ] {
        assert_eq!(judge(above, "pnm").unwrap().len(), 1, "{}", above.escape_ascii());
    }
    for regular in [&b"P4 3 2\n\xff\xffP4 8 1\na"[..], b"P5 1 1 1000\n\x03\xe8", b"P2 2 1 9\n9 #\0\n09\n"] {
        assert_eq!(judge(regular, "pnm"), Some(Vec::new()), "{}", regular.escape_ascii());
    }
}
