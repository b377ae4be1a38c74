use super::*;
use crate::ErrorKind;

/// The worked example of T.87 annex H.3.
const EXAMPLE_SAMPLES: [u8; 16] = [0, 0, 90, 74, 68, 50, 43, 205, 64, 145, 145, 145, 100, 145, 145, 145];
const EXAMPLE_FILE: [u8; 57] = [
    0xFF, 0xD8, 0xFF, 0xF7, 0x00, 0x0B, 0x08, 0x00, 0x04, 0x00, 0x04, 0x01, 0x01, 0x11, 0x00, 0xFF, 0xDA,
    0x00, 0x08, 0x01, 0x01, 0x00, 0x00, 0x00, 0x00, 0xC0, 0x00, 0x00, 0x6C, 0x80, 0x20, 0x8E, 0x01, 0xC0,
    0x00, 0x00, 0x57, 0x40, 0x00, 0x00, 0x6E, 0xE6, 0x00, 0x00, 0x01, 0xBC, 0x18, 0x00, 0x00, 0x05, 0xD8,
    0x00, 0x00, 0x91, 0x60, 0xFF, 0xD9,
];

/// Flat stretches, gentle slopes and noise, so that runs, short words and escapes all occur.
fn picture(frame: Frame, max_value: u16, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut pixel = vec![0u16; frame.components.into()];
    let (mut bytes, mut texture) = (Vec::new(), 0);
    for _ in 0..frame.width * frame.height {
        if rng.u8(..40) == 0 {
            texture = rng.u8(..4);
        }
        for sample in &mut pixel {
            *sample = match texture {
                0 => *sample,
                1 => sample.saturating_add_signed(rng.i16(-2..=2)).min(max_value),
                2 => rng.u16(..=max_value),
                _ => rng.u16(..2) * max_value,
            };
            bytes.extend(&sample.to_le_bytes()[..frame.bits.div_ceil(8).into()]);
        }
    }
    bytes
}

fn colour_file(options: &Options) -> Vec<u8> {
    let frame = Frame::new(9, 20, 3, 8);
    encode(frame, &picture(frame, 255, &mut fastrand::Rng::with_seed(4)), options).unwrap()
}

fn assert_round_trip(frame: Frame, samples: &[u8], options: &Options) {
    let file = encode(frame, samples, options).unwrap();
    for backend in [Backend::Native, Backend::Portable, Backend::Scalar] {
        let decoded = decode_on(backend, &file, u64::MAX).unwrap();
        assert!(decoded.header.frame == frame && decoded.samples == samples, "{frame:?} {options:?}");
        assert!(fill_outline(backend, &outline_of(&file).unwrap(), samples).unwrap() == file);
    }
}

fn assert_refused(file: &[u8], kind: ErrorKind, cause: &str) {
    let error = decode(file).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
}

#[test]
fn a_scan_that_ignores_its_max_value_decodes() {
    let samples: Vec<u8> = (0..32 * 32u16).flat_map(|at| (at * 37 % 1000).to_le_bytes()).collect();
    let preset = Preset { max_value: u16::MAX, thresholds: [18, 67, 276], reset: 63 };
    let mut file =
        encode(Frame::new(32, 32, 1, 16), &samples, &Options { preset, ..Options::default() }).unwrap();
    let at = file.windows(5).position(|bytes| bytes == b"\xff\xf8\0\x0d\x01").unwrap();
    file[at + 5..at + 7].copy_from_slice(&1000u16.to_be_bytes());
    assert!(decode(&file).unwrap().samples == samples);
}

#[test]
fn the_standards_example_is_reproduced() {
    assert_eq!(encode(Frame::new(4, 4, 1, 8), &EXAMPLE_SAMPLES, &Options::default()).unwrap(), EXAMPLE_FILE);
    assert_eq!(decode(&EXAMPLE_FILE).unwrap().samples, EXAMPLE_SAMPLES);
}

#[test]
fn every_depth_layout_and_preset_comes_back_on_every_backend() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (bits, components) in (2..=16).flat_map(|bits| (1..=4).map(move |components| (bits, components))) {
        for interleave in [Interleave::None, Interleave::Line, Interleave::Sample] {
            let frame = Frame::new(rng.u32(1..50), rng.u32(1..30), components, bits);
            let full = u16::MAX >> (16 - bits);
            let mut options = Options { interleave, ..Options::default() };
            assert_round_trip(frame, &picture(frame, full, &mut rng), &options);

            let max_value = rng.u16(1..=full);
            let mut thresholds = [0; 3].map(|_| rng.u16(1..=max_value));
            thresholds.sort();
            options.preset = Preset { max_value, thresholds, reset: rng.u16(3..=255) };
            options.restart_interval = rng.u16(..4);
            assert_round_trip(frame, &picture(frame, max_value, &mut rng), &options);
        }
    }
}

#[test]
fn colour_transforms_come_back() {
    let mut rng = fastrand::Rng::with_seed(6);
    for transform in [ColorTransform::Hp1, ColorTransform::Hp2, ColorTransform::Hp3] {
        for (bits, max_value, interleave) in [(8, 255, Interleave::Line), (16, 65535, Interleave::Sample)] {
            let frame = Frame::new(40, 30, 3, bits);
            let options = Options { interleave, transform, ..Options::default() };
            assert_round_trip(frame, &picture(frame, max_value, &mut rng), &options);
        }
    }
}

#[test]
fn sides_past_65535_and_the_longest_runs_come_back() {
    for frame in [Frame::new(100_000, 3, 1, 2), Frame::new(1, 70_000, 1, 2)] {
        let mut samples = vec![0; frame.bytes() as usize];
        *samples.last_mut().unwrap() = 3;
        assert_round_trip(frame, &samples, &Options::default());
    }
}

#[test]
fn metadata_fill_bytes_and_trailing_bytes_are_passed_over() {
    let spiff = b"\xFF\xE8\0\x20SPIFF\0\x02\0\0\x01\0\0\0\x04\0\0\0\x04\x08\x08\x05\0\0\0\0\x01\0\0\0\x01";
    let end_of_directory = b"\xFF\xE8\0\x08\0\0\0\x01\xFF\xD8";
    let (start, body) = (&EXAMPLE_FILE[..2], &EXAMPLE_FILE[2..55]);
    let file = [start, spiff, end_of_directory, b"\xFF\xFF\xFE\0\x04hi", body, b"\xFF\xFF\xD9tail"].concat();
    let decoded = decode(&file).unwrap();
    assert!(is_jpegls(&file));
    assert_eq!((decoded.header.spiff_color_space, &decoded.samples[..]), (Some(8), &EXAMPLE_SAMPLES[..]));
    assert_eq!(fill_outline(Backend::Native, &outline_of(&file).unwrap(), &EXAMPLE_SAMPLES).unwrap(), file);
}

#[test]
fn other_features_are_refused_by_name() {
    let file = colour_file(&Options::default());
    for (at, value, name) in [
        (3, 0xC0, "another kind of JPEG"),
        (3, 0xF9, "T.870"),
        (13, 0x22, "subsampled"),
        (27, 1, "mapping tables"),
        (34, 1, "point transform"),
    ] {
        let mut changed = file.clone();
        changed[at] = value;
        assert_refused(&changed, ErrorKind::Unsupported, name);
        assert_eq!(is_jpegls(&changed), value != 0xC0);
    }
}

#[test]
fn every_truncation_is_an_error() {
    let file =
        colour_file(&Options { interleave: Interleave::None, restart_interval: 2, ..Options::default() });
    for length in 0..file.len() {
        assert_eq!(decode(&file[..length]).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

#[test]
fn damaged_coded_data_is_an_error() {
    let (head, end) = EXAMPLE_FILE.split_at(55);
    assert_refused(&[&head[..50], end].concat(), ErrorKind::Damaged, "ends early");
    assert_refused(&[head, &[1], end].concat(), ErrorKind::Damaged, "left over");
    assert_refused(&[&head[..26], &[0; 9], &head[26..], end].concat(), ErrorKind::Damaged, "invalid code");

    let mut file = colour_file(&Options { restart_interval: 5, ..Options::default() });
    let at = file.windows(2).position(|pair| pair == [0xFF, 0xD1]).unwrap();
    file[at + 1] = 0xD2;
    assert_refused(&file, ErrorKind::Damaged, "restart marker before row 10");
}

#[test]
fn a_huge_claim_is_refused_before_allocation() {
    let mut file = EXAMPLE_FILE;
    file[7..11].fill(0xFF);
    assert_refused(&file, ErrorKind::Limit, "65535 × 65535");
    assert_eq!(decode_within(&EXAMPLE_FILE, 15).unwrap_err().kind(), ErrorKind::Limit);
    assert!(decode_within(&EXAMPLE_FILE, 16).is_ok());
}

#[test]
fn arguments_that_do_not_fit_are_misuse() {
    let plain = Options::default();
    let transform = Options { transform: ColorTransform::Hp1, ..Options::default() };
    let preset =
        Options { preset: Preset { thresholds: [9, 5, 0], ..Preset::default() }, ..Options::default() };
    for (frame, options, cause) in [
        (Frame::new(4, 5, 1, 8), &plain, "20 bytes of samples, not 16"),
        (Frame::new(4, 4, 1, 7), &plain, "sample of 205, above 127"),
        (Frame::new(4, 4, 1, 1), &plain, "2 to 16 bits"),
        (Frame::new(0, 4, 1, 8), &plain, "at least 1 × 1"),
        (Frame::new(4, 4, 1, 8), &transform, "colour transform"),
        (Frame::new(4, 4, 1, 8), &preset, "T2 is 5"),
    ] {
        let error = encode(frame, &EXAMPLE_SAMPLES, options).unwrap_err();
        assert!(error.kind() == ErrorKind::Misuse && error.to_string().contains(cause), "{error:?}");
    }
}
