//! The images that the trainers learn from.

use imgz::internals::{Shape, Tile};

/// A whole image, or a crop of one.
pub struct Picture {
    pub shape: Shape,
    pub samples: Vec<u8>,
}

impl Picture {
    /// One sample of a pixel, counted row by row.
    pub fn sample(&self, pixel: usize, channel: usize) -> usize {
        let bytes = &self.samples[pixel * self.shape.pixel_bytes() + channel * self.shape.sample_bytes..];
        bytes[..self.shape.sample_bytes].iter().rev().fold(0, |sample, &byte| sample << 8 | usize::from(byte))
    }

    /// A rectangle of at most this size, with these shares of the spare columns and rows before it.
    pub fn crop(&self, size: [usize; 2], shares: [f64; 2]) -> Self {
        self.crop_by(size, |spare| [0, 1].map(|i| (spare[i] as f64 * shares[i]) as usize))
    }

    /// The same, where `place` says how many of the spare columns and rows come before it.
    pub fn crop_by(&self, [width, height]: [usize; 2], place: impl FnOnce([usize; 2]) -> [usize; 2]) -> Self {
        let whole = self.shape;
        let shape = Shape { width: width.min(whole.width), height: height.min(whole.height), ..whole };
        let [x, y] = place([whole.width - shape.width, whole.height - shape.height]);
        let rows = self.samples.chunks(whole.row_bytes()).skip(y).take(shape.height);
        let rows: Vec<_> = rows.map(|row| &row[x * shape.pixel_bytes()..][..shape.row_bytes()]).collect();
        Self { shape, samples: rows.concat() }
    }

    /// Lends it as one tile.
    pub fn with_tile<T>(&self, work: impl FnOnce(Tile) -> T) -> T {
        work(Tile { shape: self.shape, rows: &Vec::from_iter(self.samples.chunks(self.shape.row_bytes())) })
    }
}
