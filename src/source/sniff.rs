//! Tells a file's format by its content.

use crate::Format;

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
}
