//! The plain bytes of a strip or tile, to and from rows of samples.

use super::chunking::{Chunking, Piece, Predictor};
use crate::bits::{BitReader, BitWriter};
use crate::parts::samples::{self, reverse_bytes};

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

/// Subtracts from each sample of `N` bytes the one `distance` before it, or adds that back.
fn difference<const N: usize>(row: &mut [u8], distance: usize, subtract: bool) {
    let value = |sample: [u8; N]| sample.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
    let row = row.as_chunks_mut::<N>().0;
    let places = distance..row.len();
    let step = |at: usize| {
        let (own, left) = (value(row[at]), value(row[at - distance]));
        let changed = if subtract { own.wrapping_sub(left) } else { own.wrapping_add(left) };
        row[at].copy_from_slice(&changed.to_le_bytes()[..N]);
    };
    if subtract { places.rev().for_each(step) } else { places.for_each(step) }
}

impl Chunking {
    /// Makes plain bytes little-endian and takes the predictor off them.
    pub(super) fn normalise(&self, plain: &mut [u8]) {
        self.swap(plain);
        self.predict(plain, false);
    }

    /// The reverse of [`Self::normalise`].
    pub(super) fn denormalise(&self, plain: &mut [u8]) {
        self.predict(plain, true);
        self.swap(plain);
    }

    /// The floating-point predictor has an order of its own, whatever the file's.
    fn swap(&self, plain: &mut [u8]) {
        if self.big_endian && !self.is_packed() && self.predictor != Predictor::FloatingPoint {
            reverse_bytes(plain, self.layout.sample_bytes());
        }
    }

    /// Applies the predictor to each whole row, or takes it off.
    fn predict(&self, plain: &mut [u8], apply: bool) {
        let (rows, size) = (plain.chunks_exact_mut(self.stride()), self.layout.sample_bytes());
        let difference = match size {
            1 => difference::<1>,
            2 => difference::<2>,
            4 => difference::<4>,
            _ => difference::<8>,
        };
        match self.predictor {
            Predictor::None => {}
            Predictor::Horizontal => rows.for_each(|row| difference(row, self.channels(), apply)),
            Predictor::FloatingPoint => rows.for_each(|row| self.predict_floats(row, apply)),
        }
    }

    fn predict_floats(&self, row: &mut [u8], apply: bool) {
        if !apply {
            difference::<1>(row, self.channels(), false);
        }
        let (old, size) = (row.to_vec(), self.layout.sample_bytes());
        let count = row.len() / size;
        for (run, sample) in (0..size).flat_map(|run| (0..count).map(move |sample| (run, sample))) {
            let (in_runs, in_samples) = (run * count + sample, sample * size + size - 1 - run);
            if apply { row[in_runs] = old[in_samples] } else { row[in_samples] = old[in_runs] }
        }
        if apply {
            difference::<1>(row, self.channels(), true);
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
