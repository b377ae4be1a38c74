//! The JPEG-LS decoder.

use imgz::internals::Shape;
use imgz::jpegls::{self, ColorTransform, Frame, Interleave, Options};

use super::pictures;

const MAX_BYTES: u64 = 1 << 16;

pub fn seeds() -> Vec<Vec<u8>> {
    let variants = [
        (1, 8, Interleave::None, ColorTransform::None, 0),
        (1, 16, Interleave::None, ColorTransform::None, 0),
        (2, 8, Interleave::None, ColorTransform::None, 3),
        (3, 8, Interleave::Sample, ColorTransform::Hp3, 0),
        (3, 16, Interleave::Line, ColorTransform::Hp2, 0),
        (4, 8, Interleave::Sample, ColorTransform::None, 1),
    ];
    let seed = |(components, bits, interleave, transform, restart_interval): (u8, u8, _, _, _)| {
        let shape =
            Shape { width: 12, height: 7, channels: components.into(), sample_bytes: (bits / 8).into() };
        let mut options = Options::default();
        (options.interleave, options.transform, options.restart_interval) =
            (interleave, transform, restart_interval);
        let samples = pictures::paint(shape, &[0, 28, 9, 2, 30, 0, 4, 3, 0]);
        jpegls::encode(Frame::new(12, 7, components, bits), &samples, &options).unwrap()
    };
    variants.map(seed).into()
}

/// Any bytes give an error, or samples that fit the header and survive being coded again.
pub fn decode(input: &[u8]) -> bool {
    let Ok(image) = jpegls::decode_within(input, MAX_BYTES) else { return false };
    assert!(jpegls::is_jpegls(input));
    let mut options = Options::default();
    options.interleave = image.header.interleave;
    let again = jpegls::encode(image.header.frame, &image.samples, &options).expect("decoded samples");
    assert!(jpegls::decode(&again).expect("a file that was just written").samples == image.samples);
    true
}
