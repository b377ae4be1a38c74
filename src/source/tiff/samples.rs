//! The plain bytes of a strip or tile, to and from rows of samples.

use super::grid::{Grid, Piece};
use crate::Layout;
use crate::bits::{BitReader, BitWriter};
use crate::parts::samples::{self, swap_bytes};

/// Spreads a row of samples that do not fill their bytes, highest bit first whatever the file's byte order.
fn unpack(packed: &[u8], bits: u8, out: &mut [u8]) {
    let mut reader = BitReader::new(packed);
    match bits {
        1 | 2 | 4 => samples::unpack(packed, bits, out),
        ..=8 => out.fill_with(|| reader.read(bits.into()) as u8),
        _ => out.as_chunks_mut().0.fill_with(|| (reader.read(bits.into()) as u16).to_le_bytes()),
    }
}

/// The reverse of [`unpack`]. Spare bits of the last byte are zero.
fn pack(line: &[u8], bits: u8, out: &mut [u8]) {
    if matches!(bits, 1 | 2 | 4) {
        return samples::pack(line, bits, out);
    }
    let mut writer = BitWriter::new();
    for sample in line.chunks_exact(bits.div_ceil(8).into()) {
        writer.write(samples::value(sample).into(), bits.into());
    }
    out.copy_from_slice(&writer.finish());
}

impl Grid {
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
            if self.is_packed() {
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
            if self.is_packed() {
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
