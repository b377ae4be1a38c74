//! Conversion between image formats that never changes a sample or drops a frame.
//!
//! ```
//! use imgz::convert::{Selection, Target, convert};
//!
//! let (ppm, mut png) = (b"P6 1 1 255 rgb", Vec::new());
//! let input = std::io::Cursor::new(ppm);
//! let left_behind = convert(input, &mut png, Target::Png, Selection::default(), &Default::default())?;
//! assert!(png.starts_with(b"\x89PNG") && left_behind.is_empty());
//! # Ok::<(), imgz::Error>(())
//! ```

mod bmp;
mod fit;
mod foreign;
mod png;
mod pnm;
mod read;
#[cfg(test)]
mod tests;
mod tiff;

use std::io::{BufReader, Cursor, Read, Seek, Write};

use crate::{Error, Image, Options, Region, Result, jpegls, memory};

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Target {
    /// PNG, of one frame.
    Png,
    /// Uncompressed TIFF, or BigTIFF where the size needs it.
    Tiff,
    /// Binary PBM, PGM or PPM, whichever the image is.
    Pnm,
    /// PAM, which unlike the rest of its family has alpha.
    Pam,
    /// Uncompressed BMP.
    Bmp,
    /// QOI.
    Qoi,
    /// Lossless WebP.
    WebP,
    /// Lossless JPEG-LS.
    JpegLs,
    /// This crate's own format.
    Imgz,
}

impl Target {
    /// The target that an extension names, in any case and without its dot.
    pub fn from_extension(extension: &str) -> Option<Self> {
        Some(match extension.to_ascii_lowercase().as_str() {
            "png" => Self::Png,
            "tif" | "tiff" => Self::Tiff,
            "pnm" | "pbm" | "pgm" | "ppm" => Self::Pnm,
            "pam" => Self::Pam,
            "bmp" => Self::Bmp,
            "qoi" => Self::Qoi,
            "webp" => Self::WebP,
            "jls" => Self::JpegLs,
            "imgz" => Self::Imgz,
            _ => return None,
        })
    }

    /// The name that messages use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Png => "PNG",
            Self::Tiff => "TIFF",
            Self::Pnm => "PNM",
            Self::Pam => "PAM",
            Self::Bmp => "BMP",
            Self::Qoi => "QOI",
            Self::WebP => "WebP",
            Self::JpegLs => "JPEG-LS",
            Self::Imgz => "imgz",
        }
    }

    fn cannot_hold(self, what: impl std::fmt::Display) -> Error {
        Error::unsupported(format!("{} cannot hold {what}", self.name()))
    }

    fn check_frames(self, frames: usize) -> Result<()> {
        match (frames, self) {
            (0, _) => Err(Error::misuse("there is no image to write")),
            (1, _) | (_, Self::Tiff | Self::Pnm | Self::Pam) => Ok(()),
            _ => Err(Error::misuse(format!(
                "there are {frames} frames, and the {} would keep only one",
                self.name()
            ))),
        }
    }
}

/// The part of a file to convert. The default is all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// The one frame or page to take, counted from 0.
    pub frame: Option<usize>,
    /// The rectangle to take from each frame.
    pub region: Option<Region>,
}

/// Converts an image file or an .imgz file, and gives the names of the metadata left behind.
///
/// # Errors
///
/// [`Unsupported`](crate::ErrorKind::Unsupported) where samples would change, and
/// [`Misuse`](crate::ErrorKind::Misuse) where frames would be dropped or the selection is outside the file.
pub fn convert(
    input: impl Read + Seek,
    output: impl Write,
    target: Target,
    selection: Selection,
    options: &Options,
) -> Result<Vec<String>> {
    let mut input = BufReader::new(input);
    if target != Target::Imgz || selection != Selection::default() {
        return write(&read::read(&mut input, target, selection, options)?, output, target, options);
    }
    if crate::is_imgz(&read::head(&mut input)?) {
        let (original, info) = read::original(&mut input, options)?;
        let exact = options.exact || info.exact;
        let options = Options { exact, extension: info.extension, ..options.clone() };
        crate::compress_stream(Cursor::new(original), output, &options)?;
    } else {
        crate::compress_stream(input, output, options)?;
    }
    Ok(Vec::new())
}

/// Writes images as one file, and gives the names of the metadata left behind.
///
/// Nothing is written if the images are refused, which they are for the same reasons as in [`convert`].
pub fn write(
    images: &[Image],
    mut output: impl Write,
    target: Target,
    options: &Options,
) -> Result<Vec<String>> {
    target.check_frames(images.len())?;
    let mut left = Vec::new();
    let fitted = images.iter().map(|image| fit::fit(image, target, &options.limits, &mut left));
    let images = fitted.collect::<Result<Vec<_>>>()?;
    // The file is made in a vector, which may grow to twice its size.
    memory::probe(images.iter().map(|image| 2 * image.layout.bytes()).sum())?;
    let (first, layout) = (&*images[0], images[0].layout);
    output.write_all(&match target {
        Target::Png => png::encode(first, options)?,
        Target::Tiff => tiff::encode(&images, &mut left),
        Target::Pnm | Target::Pam => pnm::encode(&images, target)?,
        Target::Bmp => bmp::encode(first)?,
        Target::Qoi | Target::WebP => foreign::encode(first, target)?,
        Target::JpegLs => {
            let frame = jpegls::Frame::new(layout.width, layout.height, layout.channels as u8, layout.bits);
            jpegls::encode(frame, &first.samples, &jpegls::Options::default())?
        }
        Target::Imgz => crate::encode_image(first, options)?,
    })?;
    output.flush()?;
    left.sort();
    left.dedup();
    Ok(left)
}
