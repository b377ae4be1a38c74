//! The `image` crate's [`DynamicImage`] to and from .imgz bytes.

use std::borrow::Cow;

use image::{DynamicImage, ImageBuffer};

use crate::source::samples::swap_bytes;
use crate::{Color, Error, Image, Layout, Options, Result, decode, encode};

/// Encodes an image of 8 or 16 bits a sample. Floating-point images are unsupported.
pub fn encode_dynamic(image: &DynamicImage, options: &Options) -> Result<Vec<u8>> {
    let channels = image.color().channel_count();
    let bits = image.color().bytes_per_pixel() / channels * 8;
    if bits > 16 {
        return Err(Error::unsupported("floating-point samples cannot be coded"));
    }
    let layout = Layout::new(image.width(), image.height(), channels.into(), bits);
    // An image's buffer may be longer than its pixels.
    let mut samples = Cow::Borrowed(&image.as_bytes()[..layout.bytes() as usize]);
    if cfg!(target_endian = "big") && bits == 16 {
        swap_bytes(samples.to_mut());
    }
    encode(layout, &samples, options)
}

/// Decodes the first image of an .imgz file for display or processing.
///
/// A [`DynamicImage`] has no palette, colour key or odd depth, so the first two become RGB or alpha, and other
/// depths are scaled to 8 or 16 bits. [`decode`] gives the samples as they are.
pub fn decode_dynamic(bytes: &[u8], options: &Options) -> Result<DynamicImage> {
    to_dynamic(decode(bytes, options)?, options)
}

pub(super) fn to_dynamic(image: Image, options: &Options) -> Result<DynamicImage> {
    let Image { layout, samples, .. } = expand(image, options)?;
    let Layout { width, height, .. } = layout;
    let wide =
        |samples: Vec<u8>| samples.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect::<Vec<_>>();
    let image = match (layout.color, layout.bits) {
        (Color::Gray, 8) => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageLuma8),
        (Color::GrayAlpha, 8) => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageLumaA8),
        (Color::Rgb, 8) => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageRgb8),
        (Color::Rgba, 8) => ImageBuffer::from_raw(width, height, samples).map(DynamicImage::ImageRgba8),
        (Color::Gray, _) => {
            ImageBuffer::from_raw(width, height, wide(samples)).map(DynamicImage::ImageLuma16)
        }
        (Color::GrayAlpha, _) => {
            ImageBuffer::from_raw(width, height, wide(samples)).map(DynamicImage::ImageLumaA16)
        }
        (Color::Rgb, _) => ImageBuffer::from_raw(width, height, wide(samples)).map(DynamicImage::ImageRgb16),
        (Color::Rgba, _) => {
            ImageBuffer::from_raw(width, height, wide(samples)).map(DynamicImage::ImageRgba16)
        }
        (Color::Indexed | Color::Other, _) => None,
    };
    image.ok_or_else(|| Error::unsupported("its channels are not grey, RGB or a palette's indices"))
}

/// The same picture at the full range of 8 or 16 bits, with no palette or colour key.
fn expand(image: Image, options: &Options) -> Result<Image> {
    let Image { layout, samples, metadata } = &image;
    let value = |sample: &[u8]| sample.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
    let sample_bytes = layout.sample_bytes();
    if let (Color::Indexed, Some(palette)) = (layout.color, &metadata.palette) {
        let channels = if palette.iter().all(|entry| entry[3] == 255) { 3 } else { 4 };
        let wide = Layout::new(layout.width, layout.height, channels, 8);
        let mut out = options.limits.buffer(wide.bytes())?;
        for (pixel, index) in out.chunks_exact_mut(channels.into()).zip(samples.chunks_exact(sample_bytes)) {
            pixel.copy_from_slice(
                &palette.get(value(index) as usize).unwrap_or(&[0, 0, 0, 255])[..pixel.len()],
            );
        }
        return Image::new(wide, out);
    }
    let full = (1u32 << (8 * sample_bytes)) - 1;
    let max = metadata.max_value.map_or((1 << layout.bits) - 1, u32::from).max(1);
    let key = metadata.transparent.filter(|_| matches!(layout.color, Color::Gray | Color::Rgb));
    let is_plain = max == full && usize::from(layout.bits) == 8 * sample_bytes && key.is_none();
    if is_plain || matches!(layout.color, Color::Indexed | Color::Other) {
        return Ok(image);
    }
    let channels = layout.channels + u16::from(key.is_some());
    let wide = Layout::new(layout.width, layout.height, channels, 8 * sample_bytes as u8);
    let mut out = options.limits.buffer(wide.bytes())?;
    for (to, from) in out.chunks_exact_mut(wide.pixel_bytes()).zip(samples.chunks_exact(layout.pixel_bytes()))
    {
        let values = from.chunks_exact(sample_bytes).map(value);
        let alpha =
            key.map(|key| if values.clone().zip(key).all(|(v, k)| v == u32::from(k)) { 0 } else { full });
        let scaled = values.map(|value| (value.min(max) * full + max / 2) / max).chain(alpha);
        for (to, value) in to.chunks_exact_mut(sample_bytes).zip(scaled) {
            to.copy_from_slice(&value.to_le_bytes()[..sample_bytes]);
        }
    }
    Image::new(wide, out)
}
