//! An image as a PNG.

use png::{BitDepth, ColorType, Encoder, Info};

use crate::source::png::write_image_data;
use crate::{Color, Error, Image, Options, Result};

/// The size of an IEND chunk.
const END_BYTES: usize = 12;

pub(super) fn encode(image: &Image, options: &Options) -> Result<Vec<u8>> {
    let (layout, metadata) = (image.layout, &image.metadata);
    let mut info = Info::with_size(layout.width, layout.height);
    info.bit_depth = BitDepth::from_u8(layout.bits).unwrap_or(BitDepth::Eight);
    info.color_type = match layout.color {
        Color::Indexed => ColorType::Indexed,
        Color::Gray => ColorType::Grayscale,
        Color::GrayAlpha => ColorType::GrayscaleAlpha,
        Color::Rgb => ColorType::Rgb,
        _ => ColorType::Rgba,
    };
    info.icc_profile = metadata.icc.as_deref().map(Into::into);
    info.exif_metadata = metadata.exif.as_deref().map(Into::into);
    match (layout.color, &metadata.palette, metadata.transparent) {
        (Color::Indexed, Some(palette), _) => {
            info.palette = Some(palette.iter().flat_map(|color| &color[..3]).copied().collect());
            let last_clear = palette.iter().rposition(|color| color[3] != 255);
            info.trns = last_clear.map(|last| palette[..=last].iter().map(|color| color[3]).collect());
        }
        // Readers mask a key to the depth, so one that no pixel has would come to match some.
        (Color::Gray | Color::Rgb, _, Some(key)) if key.iter().all(|&value| value <= layout.largest()) => {
            info.trns =
                Some(key[..layout.channels.into()].iter().flat_map(|value| value.to_be_bytes()).collect());
        }
        _ => {}
    }

    let failed = |error| Error::unsupported(format!("the PNG cannot be written: {error}"));
    let mut out = Vec::new();
    // The `png` crate writes the chunks before the image data, and ends the file when it is dropped.
    drop(Encoder::with_info(&mut out, info).and_then(Encoder::write_header).map_err(failed)?);
    let end = out.split_off(out.len() - END_BYTES);
    write_image_data(layout, &image.samples, &mut out, options)?;
    out.extend(end);
    Ok(out)
}
