//! Cuts a row into vertical strips, one a vector lane, so that one step codes a column of each.

use fearless_simd::{prelude::*, u8x16};

use crate::cpu::{Cpu, kernel};

/// A strip's first column has no left neighbour, so narrow tiles use fewer lanes instead of thinner strips.
const NARROWEST_STRIP: usize = 16;
/// The side of the byte matrix that one transposition handles.
const BLOCK: usize = 16;

/// How a tile's rows divide among `L` lanes.
#[derive(Clone, Copy)]
pub struct Strips<const L: usize> {
    width: usize,
    /// Columns in a strip, and so steps in a row.
    pub steps: usize,
}

impl<const L: usize> Strips<L> {
    /// The strips of a tile `width` pixels wide.
    pub fn new(width: usize) -> Self {
        Self { width, steps: width.div_ceil(L).max(NARROWEST_STRIP).min(width) }
    }

    /// For each step, how many lanes hold a pixel. The others lie past the row's end and cost no bits.
    pub fn live(self) -> impl Iterator<Item = usize> {
        (0..self.steps).map(move |x| (self.width - x).div_ceil(self.steps))
    }
}

/// One row as columns: entry `x * pixel_bytes + b` holds byte `b` of pixel `x` of every strip.
pub struct Columns<const L: usize> {
    cpu: Cpu,
    strip_bytes: usize,
    /// The row, padded so that every block is whole.
    flat: Vec<u8>,
    /// The columns, padded likewise.
    pub columns: Vec<[u8; L]>,
}

impl<const L: usize> Columns<L> {
    /// Room for one row.
    pub fn new(cpu: Cpu, strips: Strips<L>, pixel_bytes: usize) -> Self {
        let strip_bytes = strips.steps * pixel_bytes;
        let columns = vec![[0; L]; strip_bytes.next_multiple_of(BLOCK)];
        Self { cpu, strip_bytes, flat: vec![0; L * strip_bytes + BLOCK], columns }
    }

    /// Fills the columns from a row, which `prepare` may rewrite first.
    pub fn split(&mut self, row: &[u8], prepare: impl FnOnce(&mut [u8])) {
        self.flat[..row.len()].copy_from_slice(row);
        prepare(&mut self.flat[..row.len()]);
        let (flat, stride, columns) = (&self.flat[..], self.strip_bytes, &mut self.columns[..]);
        kernel!(self.cpu, simd => split_vector(simd, flat, stride, columns), {
            for (i, &byte) in flat[..L * stride].iter().enumerate() {
                columns[i % stride][i / stride] = byte;
            }
        });
    }

    /// Writes the columns back as a row.
    pub fn join(&mut self, row: &mut [u8]) {
        let (flat, stride, columns) = (&mut self.flat[..], self.strip_bytes, &self.columns[..]);
        kernel!(self.cpu, simd => join_vector(simd, columns, stride, flat), {
            for (i, byte) in flat[..L * stride].iter_mut().enumerate() {
                *byte = columns[i % stride][i / stride];
            }
        });
        row.copy_from_slice(&self.flat[..row.len()]);
    }
}

#[inline(always)]
fn split_vector<S: Simd, const L: usize>(simd: S, flat: &[u8], stride: usize, columns: &mut [[u8; L]]) {
    for (i, block) in columns.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        for first in (0..L).step_by(BLOCK) {
            let source = &flat[first * stride + i * BLOCK..];
            let mut rows = [u8x16::splat(simd, 0); BLOCK];
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = u8x16::from_slice(simd, &source[lane * stride..][..BLOCK]);
            }
            for (column, vector) in block.iter_mut().zip(&transpose(rows)) {
                vector.store_slice(&mut column[first..][..BLOCK]);
            }
        }
    }
}

#[inline(always)]
fn join_vector<S: Simd, const L: usize>(simd: S, columns: &[[u8; L]], stride: usize, flat: &mut [u8]) {
    // A strip's last block spills into the next strip, so it goes first and the spill is overwritten.
    for (i, block) in columns.as_chunks::<BLOCK>().0.iter().enumerate().rev() {
        for first in (0..L).step_by(BLOCK) {
            let mut rows = [u8x16::splat(simd, 0); BLOCK];
            for (row, column) in rows.iter_mut().zip(block) {
                *row = u8x16::from_slice(simd, &column[first..][..BLOCK]);
            }
            let target = &mut flat[first * stride + i * BLOCK..];
            for (lane, vector) in transpose(rows).iter().enumerate() {
                vector.store_slice(&mut target[lane * stride..][..BLOCK]);
            }
        }
    }
}

/// A perfect shuffle rotates each byte's 8-bit address by one, so four swap its row and column.
#[inline(always)]
fn transpose<S: Simd>(rows: [u8x16<S>; BLOCK]) -> [u8x16<S>; BLOCK] {
    shuffle(shuffle(shuffle(shuffle(rows))))
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [u8x16<S>; BLOCK]) -> [u8x16<S>; BLOCK] {
    let mut out = rows;
    for i in 0..BLOCK / 2 {
        out[2 * i] = rows[i].zip_low(rows[i + BLOCK / 2]);
        out[2 * i + 1] = rows[i].zip_high(rows[i + BLOCK / 2]);
    }
    out
}
