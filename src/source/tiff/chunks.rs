//! How a page is cut into strips or tiles, and their bytes to and from rows of samples.

use crate::parts::samples::{pack, swap_bytes, unpack};
use crate::{Error, Layout, Limits, Result};

/// The most bytes in a piece of an uncompressed strip, unless one row has more. It is part of the format.
const PIECE: u64 = 256 << 10;
/// Bytes of samples handled at once: pieces to share among threads, against memory.
const BATCH: u64 = 2 << 20;

/// A run of bytes in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Span {
    pub offset: u64,
    pub len: u64,
}

/// A TIFF compression scheme. The numbers are TIFF's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coding {
    None = 1,
    Lzw = 5,
    Deflate = 8,
    PackBits = 32773,
}

impl Coding {
    pub(super) fn from_tag(value: u64) -> Option<Self> {
        const OLD_DEFLATE: u64 = 32946;
        let known = [Self::None, Self::Lzw, Self::Deflate, Self::PackBits];
        known
            .into_iter()
            .find(|&coding| coding as u64 == value)
            .or((value == OLD_DEFLATE).then_some(Self::Deflate))
    }
}

/// The shape and coding of a page's chunks, which are its strips or tiles.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub layout: Layout,
    pub chunk_width: u32,
    pub chunk_height: u32,
    pub coding: Coding,
    pub big_endian: bool,
    pub tiled: bool,
    pub planar: bool,
    pub predictor: bool,
    /// Makes signed samples unsigned in the same order, and makes black zero in a bilevel image.
    pub flip_top_bit: bool,
}

/// What is handled as one: a chunk, or some rows of an uncompressed strip.
pub(super) struct Piece {
    pub span: Span,
    plane: usize,
    x: usize,
    /// The first row, counted from the batch's first.
    y: usize,
    width: usize,
    rows: usize,
}

/// Pieces that make up whole rows of the image.
#[derive(Default)]
pub(super) struct Batch {
    pub rows: u64,
    pub pieces: Vec<Piece>,
}

impl Grid {
    /// Checks what the other methods rely on.
    pub(super) fn check(&self, limits: &Limits) -> Result<()> {
        let Layout { width, height, bits, .. } = self.layout;
        limits.check_layout(self.layout)?;
        limits.check_layout(Layout { width: self.chunk_width, height: self.chunk_height, ..self.layout })?;
        let strips_fit = self.tiled || (self.chunk_width == width && self.chunk_height <= height);
        if !strips_fit || !bits.is_power_of_two() || (self.predictor && bits < 8) {
            return Err(Error::damaged("an impossible TIFF page"));
        }
        Ok(())
    }

    fn planes(&self) -> usize {
        if self.planar { self.layout.channels.into() } else { 1 }
    }

    /// Samples in a pixel of one chunk.
    fn channels(&self) -> usize {
        usize::from(self.layout.channels) / self.planes()
    }

    fn across(&self) -> usize {
        self.layout.width.div_ceil(self.chunk_width) as usize
    }

    fn down(&self) -> usize {
        self.layout.height.div_ceil(self.chunk_height) as usize
    }

    pub(super) fn chunks(&self) -> u64 {
        (self.across() as u64 * self.down() as u64).saturating_mul(self.planes() as u64)
    }

    fn bits_in(&self, pixels: usize) -> usize {
        pixels * self.channels() * usize::from(self.layout.bits)
    }

    /// Bytes in a row of a chunk.
    pub(super) fn stride(&self) -> usize {
        self.bits_in(self.chunk_width as usize).div_ceil(8)
    }

    /// Bytes in a whole chunk.
    pub(super) fn capacity(&self) -> u64 {
        (self.stride() as u64).saturating_mul(self.chunk_height.into())
    }

    /// Rows of the image in the given row of chunks.
    fn rows_in(&self, band: usize) -> usize {
        (self.chunk_height as usize).min(self.layout.height as usize - band * self.chunk_height as usize)
    }

    /// Bytes in an uncompressed chunk. Tiles are padded to full size, and the last strip is not.
    pub(super) fn plain_bytes(&self, chunk: usize) -> u64 {
        if self.tiled {
            return self.capacity();
        }
        (self.stride() as u64).saturating_mul(self.rows_in(chunk % self.down()) as u64)
    }

    fn has_plain_strips(&self) -> bool {
        self.coding == Coding::None && !self.tiled
    }

    /// Whether samples alone cannot give the bytes of a piece.
    pub(super) fn needs_notes(&self) -> bool {
        !self.has_plain_strips() || !self.bits_in(self.chunk_width as usize).is_multiple_of(8)
    }

    /// The page's pieces, from the top.
    pub(super) fn batches<'a>(&'a self, chunks: &'a [Span]) -> impl Iterator<Item = Batch> + 'a {
        let (stride, chunk_width) = (self.stride() as u64, self.chunk_width as usize);
        let step = if self.has_plain_strips() { (PIECE / stride).max(1) as usize } else { usize::MAX };
        let starts = move |band| (0..self.rows_in(band)).step_by(step).map(move |skip| (band, skip));
        let mut starts = (0..self.down()).flat_map(starts);
        std::iter::from_fn(move || {
            let mut batch = Batch::default();
            for (band, skip) in starts.by_ref() {
                let rows = step.min(self.rows_in(band) - skip);
                for (plane, column) in
                    (0..self.planes()).flat_map(|p| (0..self.across()).map(move |c| (p, c)))
                {
                    let mut span = chunks[(plane * self.down() + band) * self.across() + column];
                    if self.has_plain_strips() {
                        span = Span { offset: span.offset + skip as u64 * stride, len: rows as u64 * stride };
                    }
                    let (x, y) = (column * chunk_width, batch.rows as usize);
                    let width = chunk_width.min(self.layout.width as usize - x);
                    batch.pieces.push(Piece { span, plane, x, y, width, rows });
                }
                batch.rows += rows as u64;
                if self.batch_bytes(&batch) >= BATCH {
                    break;
                }
            }
            (batch.rows > 0).then_some(batch)
        })
    }

    pub(super) fn batch_bytes(&self, batch: &Batch) -> u64 {
        batch.rows.saturating_mul(self.layout.row_bytes() as u64)
    }

    /// The fewest plain bytes that hold a piece's rows.
    pub(super) fn least_bytes(&self, piece: &Piece) -> usize {
        piece.rows.saturating_mul(self.stride())
    }

    /// Makes plain bytes little-endian and takes the predictor off them.
    pub(super) fn normalise(&self, plain: &mut [u8]) {
        self.swap(plain);
        if self.predictor {
            self.difference(plain, false);
        }
    }

    /// The reverse of [`Self::normalise`].
    pub(super) fn denormalise(&self, plain: &mut [u8]) {
        if self.predictor {
            self.difference(plain, true);
        }
        self.swap(plain);
    }

    fn swap(&self, plain: &mut [u8]) {
        if self.big_endian && self.layout.bits == 16 {
            let even = plain.len() & !1;
            swap_bytes(&mut plain[..even]);
        }
    }

    /// Subtracts each sample's left neighbour from it, or adds it back.
    fn difference(&self, plain: &mut [u8], subtract: bool) {
        fn along<T: Copy>(row: &mut [T], distance: usize, backward: bool, with: impl Fn(T, T) -> T) {
            let places = distance..row.len();
            let step = |at: usize| row[at] = with(row[at], row[at - distance]);
            if backward { places.rev().for_each(step) } else { places.for_each(step) }
        }
        let with = |a: u16, b| if subtract { a.wrapping_sub(b) } else { a.wrapping_add(b) };
        for row in plain.chunks_exact_mut(self.stride()) {
            if self.layout.bits == 8 {
                along(row, self.channels(), subtract, |a, b| with(a.into(), b.into()) as u8);
            } else {
                along(row.as_chunks_mut().0, self.channels(), subtract, |a, b| {
                    with(u16::from_le_bytes(a), u16::from_le_bytes(b)).to_le_bytes()
                });
            }
        }
    }

    /// Visits the bytes that hold anything but samples, each with the mask of its other bits.
    pub(super) fn each_padding(&self, piece: &Piece, plain: &mut [u8], mut visit: impl FnMut(&mut u8, u8)) {
        let used = self.bits_in(piece.width);
        let (rows, rest) = plain.split_at_mut(self.least_bytes(piece));
        for row in rows.chunks_exact_mut(self.stride()) {
            for (at, byte) in row[used / 8..].iter_mut().enumerate() {
                visit(byte, if at == 0 { 0xff >> (used % 8) } else { 0xff });
            }
        }
        rest.iter_mut().for_each(|byte| visit(byte, 0xff));
    }

    /// Where a row of a piece starts among the samples of its batch.
    fn start(&self, piece: &Piece, row: usize) -> usize {
        let layout = self.layout;
        (piece.y + row) * layout.row_bytes()
            + piece.x * layout.pixel_bytes()
            + piece.plane * layout.sample_bytes()
    }

    /// Puts the samples of a piece's normalised bytes in their places among those of its batch.
    pub(super) fn scatter(&self, piece: &Piece, plain: &[u8], samples: &mut [u8]) {
        let size = self.layout.sample_bytes();
        let mut line = vec![0; piece.width * self.channels() * size];
        for (y, row) in plain.chunks_exact(self.stride()).take(piece.rows).enumerate() {
            let mut row = &row[..self.bits_in(piece.width).div_ceil(8)];
            if self.layout.bits < 8 {
                unpack(row, self.layout.bits, &mut line);
                row = &line;
            }
            self.copy(row, 1, &mut samples[self.start(piece, y)..], self.planes(), row.len());
        }
    }

    /// The reverse of [`Self::scatter`], into zeroed bytes.
    pub(super) fn gather(&self, piece: &Piece, samples: &[u8], plain: &mut [u8]) {
        let len = piece.width * self.channels() * self.layout.sample_bytes();
        let mut line = vec![0; len];
        for (y, row) in plain.chunks_exact_mut(self.stride()).take(piece.rows).enumerate() {
            let from = &samples[self.start(piece, y)..];
            if self.layout.bits < 8 {
                self.copy(from, self.planes(), &mut line, 1, len);
                pack(&line, self.layout.bits, &mut row[..self.bits_in(piece.width).div_ceil(8)]);
            } else {
                self.copy(from, self.planes(), row, 1, len);
            }
        }
    }

    /// Copies `len` bytes of samples that lie the given numbers of samples apart.
    fn copy(&self, from: &[u8], from_step: usize, to: &mut [u8], to_step: usize, len: usize) {
        if from_step == to_step {
            return to[..len].copy_from_slice(&from[..len]);
        }
        let size = self.layout.sample_bytes();
        for byte in 0..size {
            let pairs = to[byte..]
                .iter_mut()
                .step_by(to_step * size)
                .zip(from[byte..].iter().step_by(from_step * size));
            pairs.take(len / size).for_each(|(to, from)| *to = *from);
        }
    }
}

/// Inverts the top bit of each sample.
pub(crate) fn flip_top_bits(layout: Layout, samples: &mut [u8]) {
    let (size, bit) = (layout.sample_bytes(), 1 << ((layout.bits - 1) % 8));
    samples.chunks_exact_mut(size).for_each(|sample| sample[size - 1] ^= bit);
}
