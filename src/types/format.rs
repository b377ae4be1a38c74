//! File formats. All that is known of each is in `source/table.rs`.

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
