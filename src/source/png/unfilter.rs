//! Undoes the row filters.
//!
//! A byte needs its western neighbour, so one row is serial. But each row of a group can take a vector lane, a
//! few bytes behind the row above. The group is held skewed by that much, so that such a front is a column.

use fearless_simd::{mask8x16, prelude::*, u8x16};

use super::filter::Filter;
use crate::parts::Fill;
use crate::simd::cpu::{Cpu, kernel};
use crate::simd::transpose::{BLOCK, transpose};
use crate::{Limits, Result};

/// The rows that are undone together. One more lane holds the row above them.
const GROUP: usize = BLOCK - 1;
/// The bytes by which a row lags the one above: steps that can overlap, against idle lanes at a row's ends.
const SKEW: usize = 4;
/// Shorter rows would mostly idle, and a group of longer ones would take too much memory.
const GROUPED_ROW_BYTES: std::ops::Range<usize> = 32..256 << 10;

/// Reads the rows of a pass from its inflated stream.
pub(super) struct Unfilter {
    cpu: Cpu,
    /// The row above, then the rows of a group. Each has its filter's byte before it, and zeros around that.
    lanes: Vec<u8>,
    stride: usize,
    row_bytes: usize,
    distance: usize,
    unread: usize,
    /// The lanes that are still to be handed out.
    ready: std::ops::Range<usize>,
}

impl Unfilter {
    /// `distance` is the bytes in a pixel.
    pub(super) fn new(
        cpu: Cpu,
        row_bytes: usize,
        rows: usize,
        distance: usize,
        limits: &Limits,
    ) -> Result<Self> {
        let stride = (1 + limits.check_memory(row_bytes as u64)? + GROUP * SKEW).next_multiple_of(BLOCK);
        let (cpu, held) =
            if GROUPED_ROW_BYTES.contains(&row_bytes) { (cpu, BLOCK) } else { (Cpu::Scalar, 2) };
        // The limit is on one row, as it is for the row of tiles that this one goes into.
        let lanes = Limits { memory: u64::MAX, ..*limits }.buffer(stride as u64 * held as u64)?;
        Ok(Self { cpu, lanes, stride, row_bytes, distance, unread: rows, ready: 1..1 })
    }

    fn start(&self, lane: usize) -> usize {
        lane * (self.stride + SKEW) + 1
    }

    /// The next row, packed as in the PNG.
    pub(super) fn next(&mut self, stream: &mut Fill) -> Result<&[u8]> {
        if self.ready.is_empty() {
            self.read_group(stream)?;
        }
        self.ready.start += 1;
        Ok(&self.lanes[self.start(self.ready.start - 1)..][..self.row_bytes])
    }

    fn read_group(&mut self, stream: &mut Fill) -> Result<()> {
        let (last, len) = (self.start(self.ready.end - 1), self.row_bytes);
        self.lanes.copy_within(last..last + len, 1);
        let rows = self.unread.min(self.lanes.len() / self.stride - 1);
        let mut filters = [Filter::None; BLOCK];
        for (lane, filter) in filters.iter_mut().enumerate().skip(1).take(rows) {
            let start = self.start(lane);
            stream(&mut self.lanes[start - 1..start + len])?;
            *filter = Filter::from_byte(std::mem::take(&mut self.lanes[start - 1]))?;
        }
        (self.unread, self.ready) = (self.unread - rows, 1..rows + 1);
        match self.distance {
            1 => self.undo::<1>(filters),
            2 => self.undo::<2>(filters),
            3 => self.undo::<3>(filters),
            4 => self.undo::<4>(filters),
            6 => self.undo::<6>(filters),
            _ => self.undo::<8>(filters),
        }
        Ok(())
    }

    fn undo<const DISTANCE: usize>(&mut self, filters: [Filter; BLOCK]) {
        kernel!(self.cpu, simd => undo_lanes::<_, DISTANCE>(simd, &mut self.lanes, filters), {
            for lane in self.ready.clone() {
                let (above, start) = (self.start(lane - 1), self.start(lane));
                let (before, row) = self.lanes.split_at_mut(start);
                undo_row::<DISTANCE>(filters[lane], &before[above..], &mut row[..self.row_bytes]);
            }
        })
    }
}

fn undo_row<const DISTANCE: usize>(filter: Filter, above: &[u8], row: &mut [u8]) {
    let (mut w, mut nw) = ([0; DISTANCE], [0; DISTANCE]);
    for (pixel, &n) in row.as_chunks_mut::<DISTANCE>().0.iter_mut().zip(above.as_chunks().0) {
        *pixel = std::array::from_fn(|at| pixel[at].wrapping_add(filter.predict([w[at], n[at], nw[at]])));
        (w, nw) = (*pixel, n);
    }
}

/// The lanes whose filter is one of `kinds`.
#[inline(always)]
fn lanes_with<S: Simd>(simd: S, filters: [Filter; BLOCK], kinds: &[Filter]) -> u8x16<S> {
    u8x16::from_fn(simd, |lane| if kinds.contains(&filters[lane]) { 0xff } else { 0 })
}

#[inline(always)]
fn undo_lanes<S: Simd, const DISTANCE: usize>(simd: S, lanes: &mut [u8], filters: [Filter; BLOCK]) {
    // With zeros for the neighbours that it ignores, every filter but Average is Paeth's.
    let uses_w = lanes_with(simd, filters, &[Filter::Sub, Filter::Paeth]);
    let uses_n = lanes_with(simd, filters, &[Filter::Up, Filter::Paeth]);
    let averages: mask8x16<S> = lanes_with(simd, filters, &[Filter::Average]).simd_eq(0xff);
    let (zero, lanes) = (u8x16::splat(simd, 0), lanes.as_chunks_mut::<BLOCK>().0);
    let blocks = lanes.len() / BLOCK;
    // The columns of the block before, then those of this one.
    let mut done = [zero; 2 * BLOCK];
    for block in 0..blocks {
        let mut columns = [zero; BLOCK];
        for (lane, row) in columns.iter_mut().enumerate() {
            *row = u8x16::load_array(simd, lanes[lane * blocks + block]);
        }
        columns = transpose(columns);
        for (at, column) in (BLOCK..).zip(&mut columns) {
            let w = done[at - DISTANCE];
            let (n, nw) =
                (zero.slide::<GROUP>(done[at - SKEW]), zero.slide::<GROUP>(done[at - SKEW - DISTANCE]));
            let paeth = Filter::Paeth.predict_lanes(simd, [w & uses_w, n & uses_n, nw & uses_w & uses_n]);
            *column += averages.select(Filter::Average.predict_lanes(simd, [w, n, nw]), paeth);
            done[at] = *column;
        }
        done[..BLOCK].copy_from_slice(&columns);
        for (lane, row) in transpose(columns).iter().enumerate() {
            row.store_array(&mut lanes[lane * blocks + block]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::filter::Row;
    use super::*;
    use crate::parts::side::read_exact;
    use crate::simd::cpu::Backend;

    #[test]
    fn every_backend_undoes_any_mix_of_filters() {
        let mut rng = fastrand::Rng::with_seed(5);
        for distance in [1, 2, 3, 4, 6, 8] {
            for (width, height) in [(1, 3), (35, 15), (67, 16), (200, 47), (300_000 / distance, 2)] {
                let len = width * distance;
                let rows: Vec<u8> =
                    (0..len * (height + 1)).map(|at| if at < len { 0 } else { rng.u8(..) }).collect();
                let mut stream = vec![0; (len + 1) * height];
                for (y, out) in stream.chunks_exact_mut(len + 1).enumerate() {
                    out[0] = rng.u8(..5);
                    let row = Row {
                        bytes: &rows[(y + 1) * len..][..len],
                        above: &rows[y * len..][..len],
                        distance,
                    };
                    Filter::ALL[usize::from(out[0])].apply(Cpu::Scalar, row, &mut out[1..]);
                }
                for backend in [Backend::Scalar, Backend::Portable, Backend::Native] {
                    let mut unfilter =
                        Unfilter::new(backend.cpu(), len, height, distance, &Limits::default()).unwrap();
                    let mut unread = &stream[..];
                    for row in rows.chunks_exact(len).skip(1) {
                        let found = unfilter.next(&mut |bytes| read_exact(&mut unread, bytes)).unwrap();
                        assert!(found == row, "{backend:?}, {width} pixels of {distance} bytes");
                    }
                }
            }
        }
    }
}
