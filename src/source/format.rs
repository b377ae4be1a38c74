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

/// Signatures, each with its offset.
const SIGNATURES: &[(usize, &[u8], Format)] = &[
    (0, super::png::SIGNATURE, Format::Png),
    (0, b"II*\0", Format::Tiff),
    (0, b"MM\0*", Format::Tiff),
    (0, b"II+\0", Format::Tiff),
    (0, b"MM\0+", Format::Tiff),
    (0, b"\xff\xd8\xff", Format::Jpeg),
    (0, b"GIF87a", Format::Gif),
    (0, b"GIF89a", Format::Gif),
    (8, b"WEBPVP8", Format::WebP),
    (0, b"qoif", Format::Qoi),
    (0, b"\xff\x0a", Format::Other),         // JPEG XL codestream
    (4, b"JXL \r\n\x87\n", Format::Other),   // JPEG XL container
    (4, b"jP  \r\n\x87\n", Format::Other),   // JPEG 2000 container
    (0, b"\xff\x4f\xff\x51", Format::Other), // JPEG 2000 codestream
    (4, b"ftypavi", Format::Other),          // AVIF
    (4, b"ftyphei", Format::Other),          // HEIC
    (4, b"ftypmif1", Format::Other),         // HEIF
    (4, b"ftypcrx ", Format::Other),         // Canon raw
    (0, b"FUJIFILMCCD-RAW", Format::Other),
    (0, b"IIRO", Format::Other),             // Olympus raw
    (0, b"IIU\0", Format::Other),            // Panasonic raw
    (0, b"\x76\x2f\x31\x01", Format::Other), // OpenEXR
    (0, b"#?RADIANCE", Format::Other),
    (0, b"PF\n", Format::Other), // floating-point PNM
    (0, b"Pf\n", Format::Other),
    (0, b"8BPS", Format::Other), // Photoshop
    (0, b"gimp xcf", Format::Other),
    (0, b"DDS |", Format::Other),
    (0, b"farbfeld", Format::Other),
    (0, b"SIMPLE  =", Format::Other), // FITS
    (128, b"DICM", Format::Other),
];

impl Format {
    /// The format of a file that starts with these bytes, or none if it is no image. 256 bytes are enough,
    /// except to tell JPEG-LS from JPEG behind long metadata.
    pub fn sniff(start: &[u8]) -> Option<Self> {
        let at = |offset: usize| start.get(offset..).unwrap_or_default();
        match start {
            _ if crate::jpegls::is_jpegls(start) => Some(Self::JpegLs),
            [b'P', b'1'..=b'7', next, ..] if next.is_ascii_whitespace() || *next == b'#' => Some(Self::Pnm),
            [b'B', b'M', ..] if matches!(at(14), [12..=124, 0, 0, 0, ..]) => Some(Self::Bmp),
            // An icon or a cursor, with a plausible first entry.
            [0, 0, 1 | 2, 0, 1..=255, 0, _, _, _, 0, ..] => Some(Self::Other),
            _ => {
                SIGNATURES.iter().find(|(offset, text, _)| at(*offset).starts_with(text)).map(|found| found.2)
            }
        }
    }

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
