//! The formats that a conversion writes.

use crate::{Error, Format, Result};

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
    /// NumPy's NPY. A whole array keeps its shape, and frames become frames × rows × columns × channels.
    Npy,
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
            "npy" => Self::Npy,
            _ => return None,
        })
    }

    /// The name that messages use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Png => Format::Png.name(),
            Self::Tiff => Format::Tiff.name(),
            Self::Pnm => Format::Pnm.name(),
            Self::Pam => "PAM",
            Self::Bmp => Format::Bmp.name(),
            Self::Qoi => Format::Qoi.name(),
            Self::WebP => Format::WebP.name(),
            Self::JpegLs => Format::JpegLs.name(),
            Self::Imgz => "imgz",
            Self::Npy => Format::Npy.name(),
        }
    }

    pub(super) fn cannot_hold(self, what: impl std::fmt::Display) -> Error {
        Error::unsupported(format!("{} cannot hold {what}", self.name()))
    }

    pub(super) fn check_frames(self, frames: usize) -> Result<()> {
        match (frames, self) {
            (0, _) => Err(Error::misuse("there is no image to write")),
            (1, _) | (_, Self::Tiff | Self::Pnm | Self::Pam | Self::Npy) => Ok(()),
            _ => Err(Error::misuse(format!(
                "there are {frames} frames, and the {} would keep only one",
                self.name()
            ))),
        }
    }
}
