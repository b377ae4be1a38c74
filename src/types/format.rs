//! File formats, told by their content.

use crate::{Error, Result};

/// The format of an original file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// No file: samples that a program encoded.
    Samples,
    /// PNG or APNG.
    Png,
    /// PBM, PGM, PPM or PAM.
    Pnm,
    /// Windows bitmap.
    Bmp,
    /// TIFF or BigTIFF.
    Tiff,
    /// JPEG-LS.
    JpegLs,
    /// JPEG.
    Jpeg,
    /// GIF.
    Gif,
    /// WebP.
    WebP,
    /// QOI.
    Qoi,
    /// Another image format, such as JPEG XL, AVIF, OpenEXR, DICOM or FITS.
    Other,
}

/// Each format with its name and extensions. A format's place here is its code in a file.
const FORMATS: [(Format, &str, &[&str]); 11] = [
    (Format::Samples, "samples", &[]),
    (Format::Png, "PNG", &["png", "apng"]),
    (Format::Pnm, "PNM", &["pnm", "ppm", "pgm", "pbm", "pam"]),
    (Format::Bmp, "BMP", &["bmp", "dib"]),
    (Format::Tiff, "TIFF", &["tif", "tiff", "btf", "tf8"]),
    (Format::JpegLs, "JPEG-LS", &["jls"]),
    (Format::Jpeg, "JPEG", &["jpg", "jpeg", "jpe", "jfif"]),
    (Format::Gif, "GIF", &["gif"]),
    (Format::WebP, "WebP", &["webp"]),
    (Format::Qoi, "QOI", &["qoi"]),
    (Format::Other, "other", &[]),
];

impl Format {
    /// The format that an extension, in any case and without its dot, usually stands for.
    pub fn from_extension(extension: &str) -> Option<Self> {
        let matches = |known: &&str| known.eq_ignore_ascii_case(extension);
        FORMATS.iter().find(|(_, _, extensions)| extensions.iter().any(matches)).map(|found| found.0)
    }

    /// The name that reports use.
    pub fn name(self) -> &'static str {
        FORMATS[self as usize].1
    }

    /// The format's extensions, the usual one first.
    pub fn extensions(self) -> &'static [&'static str] {
        FORMATS[self as usize].2
    }

    pub(crate) fn code(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_code(code: u8) -> Result<Self> {
        let found = FORMATS.get(usize::from(code));
        found.map(|found| found.0).ok_or_else(|| Error::newer(format_args!("source format {code}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_follow_the_table() {
        for (format, ..) in FORMATS {
            assert_eq!(Format::from_code(format.code()).unwrap(), format);
        }
    }
}
