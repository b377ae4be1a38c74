//! An image in a form that a target holds, or the reason why there is none.

use std::borrow::Cow;

use super::Target;
use crate::parts::samples::value;
use crate::{Color, Error, Image, Layout, Limits, Result};

/// Keeps a palette where the target has one like it, and otherwise looks the colours up.
fn fit_palette<'a>(
    image: &'a Image,
    target: Target,
    highest: u16,
    limits: &Limits,
) -> Result<Cow<'a, Image>> {
    let palette = image.metadata.palette.as_ref();
    let palette =
        palette.ok_or_else(|| target.cannot_hold("an indexed image without a palette of 8-bit colours"))?;
    if usize::from(highest) >= palette.len() {
        return Err(Error::unsupported(format!("index {highest} is past the end of the palette")));
    }
    let opaque = palette.iter().all(|color| color[3] == 255);
    let usual = matches!(image.layout.bits, 1 | 2 | 4 | 8) && palette.len() <= 1 << image.layout.bits;
    if usual && (target == Target::Png || (opaque && matches!(target, Target::Tiff | Target::Bmp))) {
        return Ok(Cow::Borrowed(image));
    }
    image.look_up(palette, limits).map(Cow::Owned)
}

fn gray_to_rgb(image: &Image, limits: &Limits) -> Result<Image> {
    image.remap(image.layout.channels + 2, 8, limits, |old, new| {
        new[..3].fill(old[0]);
        new[3..].copy_from_slice(&old[1..]);
    })
}

/// Refuses what the target has no place for.
fn check(image: &Image, target: Target) -> Result<()> {
    let Layout { width, height, channels, bits, color } = image.layout;
    let (single, usual) = (channels == 1, color != Color::Other);
    let (depth_fits, color_fits, longest_side) = match target {
        Target::Png => (bits.is_power_of_two() && (single || bits >= 8), usual, i32::MAX as u32),
        Target::Bmp => (bits == 8 || (single && bits.is_power_of_two() && bits < 8), usual, i32::MAX as u32),
        Target::Qoi => (bits == 8, usual, u32::MAX),
        Target::WebP => (bits == 8, usual, 16383),
        Target::JpegLs => (bits >= 2, usual, u16::MAX.into()),
        Target::Pnm => (true, matches!(color, Color::Gray | Color::Rgb), u32::MAX),
        Target::Pam => (true, usual, u32::MAX),
        Target::Tiff | Target::Imgz => (true, true, u32::MAX),
    };
    let any_scale = matches!(target, Target::Pnm | Target::Pam | Target::Tiff);
    let what = if !color_fits && usual {
        "alpha, which PAM can".into()
    } else if !color_fits {
        "these samples, such as CMYK, signed, WhiteIsZero or extra channels, which TIFF can".into()
    } else if !depth_fits {
        format!("{bits}-bit {} without changing the samples", color.name())
    } else if !any_scale && image.full_scale() != image.layout.largest() {
        format!("a maximum value of {} without changing the samples", image.full_scale())
    } else if width.max(height) > longest_side {
        format!("more than {longest_side} pixels a side")
    } else {
        return Ok(());
    };
    Err(target.cannot_hold(what))
}

/// Fits an image to a target, and adds the names of the metadata that has no place there to `left`.
pub(super) fn fit<'a>(
    image: &'a Image,
    target: Target,
    limits: &Limits,
    left: &mut Vec<String>,
) -> Result<Cow<'a, Image>> {
    let (layout, metadata) = (image.layout, &image.metadata);
    layout.check_buffer(image.samples.len())?;
    left.extend(metadata.other.iter().cloned());
    if target == Target::Imgz {
        if layout.color == Color::Other && metadata.meaning.is_some() {
            return Err(
                target.cannot_hold("the meaning of these samples apart from their file; convert to TIFF")
            );
        }
        return Ok(Cow::Borrowed(image));
    }
    let scanned = layout.color == Color::Indexed || !layout.bits.is_multiple_of(8);
    let values = image.samples.chunks_exact(layout.sample_bytes()).map(value);
    let highest = if scanned { values.max().unwrap_or(0) } else { 0 };
    let as_bytes = matches!(target, Target::Pnm | Target::Pam) && layout.bits > 1;
    if highest > layout.largest() && !as_bytes {
        return Err(target.cannot_hold(format_args!("the sample {highest} in {} bits", layout.bits)));
    }

    let mut image = match (layout.color, metadata.transparent) {
        (Color::Indexed, _) => fit_palette(image, target, highest, limits)?,
        (Color::Gray | Color::Rgb, Some(key)) if target != Target::Png => {
            Cow::Owned(image.key_to_alpha(key, limits)?)
        }
        _ => Cow::Borrowed(image),
    };
    check(&image, target)?;
    let gray = matches!(layout.color, Color::Gray | Color::GrayAlpha);
    if gray
        && (matches!(target, Target::Qoi | Target::WebP)
            || (target == Target::Bmp && image.layout.channels == 2))
    {
        image = Cow::Owned(gray_to_rgb(&image, limits)?);
    }

    let has_exif = matches!(target, Target::Png | Target::Tiff | Target::WebP);
    // These two hold only colour, which a grey profile does not describe.
    let has_icc = matches!(target, Target::Png | Target::Tiff)
        || (matches!(target, Target::WebP | Target::Bmp) && !gray);
    if metadata.icc.is_some() && !has_icc {
        left.push("ICC profile".into());
        image.to_mut().metadata.icc = None;
    }
    if metadata.exif.is_some() && !has_exif {
        left.push("EXIF".into());
    }
    Ok(image)
}
