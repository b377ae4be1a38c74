//! An image as a PNG.

use png::{BitDepth, ColorType, Encoder, Info};

use crate::parts::samples::{pack, swap_bytes};
use crate::source::png::deflate::Deflater;
use crate::{Color, Error, Image, PngEffort, Result};

/// Bytes of the stream that are gathered into one chunk.
const CHUNK: usize = 1 << 20;

pub(super) fn encode(image: &Image, effort: PngEffort) -> Result<Vec<u8>> {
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
        (Color::Gray | Color::Rgb, _, Some(key)) => {
            info.trns =
                Some(key[..layout.channels.into()].iter().flat_map(|value| value.to_be_bytes()).collect());
        }
        _ => {}
    }

    let failed = |error| Error::unsupported(format!("the PNG cannot be written: {error}"));
    let (mut out, mut stream, mut row) = (Vec::new(), Vec::new(), vec![0; info.raw_row_length() - 1]);
    let mut writer = Encoder::with_info(&mut out, info).and_then(Encoder::write_header).map_err(failed)?;
    let mut deflater = Deflater::new(effort);
    deflater.start_pass(row.len(), layout.pixel_bytes(), layout.color == Color::Indexed || layout.bits < 8);
    for samples in image.samples.chunks_exact(layout.row_bytes()) {
        if layout.bits < 8 {
            pack(samples, layout.bits, &mut row);
        } else {
            row.copy_from_slice(samples);
        }
        if layout.bits == 16 {
            swap_bytes(&mut row);
        }
        deflater.rows(&row, &mut stream);
    }
    deflater.finish(&mut stream);
    stream.chunks(CHUNK).try_for_each(|data| writer.write_chunk(png::chunk::IDAT, data)).map_err(failed)?;
    writer.finish().map_err(failed)?;
    Ok(out)
}
