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
    /// Another image format, such as JPEG XL, AVIF or OpenEXR.
    Other,
    /// NumPy's NPY, or an [array](crate::array) that a program encoded.
    Npy,
    /// FITS, perhaps gzipped.
    Fits,
    /// NIfTI-1 or NIfTI-2, perhaps gzipped.
    Nifti,
    /// MRC or CCP4.
    Mrc,
    /// The portable float map.
    Pfm,
    /// DICOM.
    Dicom,
}

impl Format {
    /// Whether it holds [arrays](crate::array) with shapes of their own, of which the frames are slices.
    pub fn has_arrays(self) -> bool {
        matches!(self, Self::Npy | Self::Fits | Self::Nifti | Self::Mrc | Self::Pfm | Self::Dicom)
    }

    /// Whether its frames may be the slices of a volume, and so are worth stacking.
    pub(crate) fn has_slices(self) -> bool {
        self.has_arrays() || self == Self::Tiff
    }
}
