//! What describes a JPEG-LS image and the choices in coding it.

/// The size and sample type of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Frame {
    /// Pixels in a row, from 1 to 4,194,304.
    pub width: u32,
    /// Rows, at least 1.
    pub height: u32,
    /// Samples in a pixel, from 1 to 4.
    pub components: u8,
    /// Bits in a sample, from 2 to 16.
    pub bits: u8,
}

impl Frame {
    /// Bounds the line buffers that a file can ask for. The standard's usual header stops at 65,535.
    pub(super) const MAX_WIDTH: u32 = 1 << 22;

    /// A frame of these dimensions. [`encode`](super::encode) checks their ranges.
    pub fn new(width: u32, height: u32, components: u8, bits: u8) -> Self {
        Self { width, height, components, bits }
    }

    /// Bytes in the samples of the whole image.
    pub fn bytes(self) -> u64 {
        self.line_bytes().saturating_mul(self.height.into())
    }

    pub(super) fn line_bytes(self) -> u64 {
        u64::from(self.width) * u64::from(self.components) * u64::from(self.bits.div_ceil(8))
    }
}

/// The order in which the components of a colour image are coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Interleave {
    /// One whole component after another.
    None = 0,
    /// A line of each component in turn.
    Line = 1,
    /// A sample of each component in turn.
    #[default]
    Sample = 2,
}

/// HP's reversible colour transforms, for three interleaved components of 8 or 16 bits.
///
/// They make photos much smaller, but are outside the standard, and some readers ignore them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorTransform {
    /// The components as they are.
    #[default]
    None = 0,
    /// R − G, G, B − G.
    Hp1 = 1,
    /// R − G, G, B − (R + G) / 2.
    Hp2 = 2,
    /// G + (R + B − 2G) / 4, B − G, R − G.
    Hp3 = 3,
}

/// The standard's preset coding parameters. Zero in a field stands for its default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Preset {
    /// MAXVAL, the largest value that a sample may have.
    pub max_value: u16,
    /// T1, T2 and T3, the steps in which gradients are quantised.
    pub thresholds: [u16; 3],
    /// RESET, the count at which a context halves its statistics.
    pub reset: u16,
}

/// Choices for [`encode`](super::encode). The defaults give a file that any reader takes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The order of the components. It has no effect on a single one.
    pub interleave: Interleave,
    /// The colour transform.
    pub transform: ColorTransform,
    /// Coding parameters.
    pub preset: Preset,
    /// Lines between restart markers, or 0 for none.
    pub restart_interval: u16,
}

/// What a file's marker segments say.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The size and sample type.
    pub frame: Frame,
    /// The largest value that a sample may have.
    pub max_value: u16,
    /// NEAR, the most by which a sample may differ from its original. It is 0 in a lossless file.
    pub near: u8,
    /// The order of the components in the first scan.
    pub interleave: Interleave,
    /// The colour transform, which decoding undoes.
    pub transform: ColorTransform,
    /// The colour space code of the SPIFF header, if there is one: 8 is grey, 10 RGB and 13 CMYK.
    pub spiff_color_space: Option<u8>,
    /// The kinds of segment that hold metadata, each named once.
    pub(crate) metadata: Vec<&'static str>,
}

/// A decoded image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// What the file says about it.
    pub header: Header,
    /// Its samples, laid out as the [module](super) describes.
    pub samples: Vec<u8>,
}
