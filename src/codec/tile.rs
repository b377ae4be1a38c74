//! A tile: the rectangle of samples that is coded on its own.

/// The size and sample type of a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Pixels in a row, at least 1.
    pub width: usize,
    /// Rows, at least 1.
    pub height: usize,
    /// Interleaved samples in a pixel, at least 1.
    pub channels: usize,
    /// Bytes in a sample: 1, or 2 in little-endian order. Every value is allowed.
    pub sample_bytes: usize,
}

impl Shape {
    /// Bytes in one pixel.
    pub fn pixel_bytes(self) -> usize {
        self.channels * self.sample_bytes
    }

    /// Bytes in one row.
    pub fn row_bytes(self) -> usize {
        self.width * self.pixel_bytes()
    }

    /// Bytes in the whole tile.
    pub fn bytes(self) -> usize {
        self.height * self.row_bytes()
    }
}

/// A tile to encode, borrowed row by row from a larger image.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    /// The tile's size and sample type.
    pub shape: Shape,
    /// `shape.height` rows of `shape.row_bytes()` bytes.
    pub rows: &'a [&'a [u8]],
}

/// A tile to decode into, borrowed row by row from a larger image.
pub struct TileMut<'a, 'row> {
    /// The tile's size and sample type.
    pub shape: Shape,
    /// `shape.height` rows of `shape.row_bytes()` bytes. Their old content is ignored.
    pub rows: &'a mut [&'row mut [u8]],
}
