//! The five row filters of PNG.
//!
//! Applying one is independent from byte to byte, and undoing it goes pixel by pixel, so each direction has
//! the loop and the form of Paeth's predictor that vectorise for it.

use crate::{Error, Result};

/// What a byte is predicted from. The numbers are PNG's.
#[derive(Clone, Copy)]
pub(super) enum Filter {
    None,
    Sub,
    Up,
    Average,
    Paeth,
}

impl Filter {
    pub(super) fn from_byte(byte: u8) -> Result<Self> {
        let known =
            [Self::None, Self::Sub, Self::Up, Self::Average, Self::Paeth].get(usize::from(byte)).copied();
        known.ok_or_else(|| Error::damaged(format!("unknown PNG row filter {byte}")))
    }

    /// Filters a row into `out`. `above` is the row before it, and `distance` the bytes in a pixel.
    pub(super) fn apply(self, distance: usize, above: &[u8], row: &[u8], out: &mut [u8]) {
        match self {
            Self::None => out.copy_from_slice(row),
            Self::Sub => subtract(distance, above, row, out, |w, _, _| w),
            Self::Up => subtract(distance, above, row, out, |_, n, _| n),
            Self::Average => subtract(distance, above, row, out, |w, n, _| (w & n) + ((w ^ n) >> 1)),
            Self::Paeth => subtract(distance, above, row, out, paeth),
        }
    }

    /// The reverse of [`Self::apply`], in place.
    pub(super) fn undo(self, distance: usize, above: &[u8], row: &mut [u8]) {
        match distance {
            1 => self.undo_at::<1>(above, row),
            2 => self.undo_at::<2>(above, row),
            3 => self.undo_at::<3>(above, row),
            4 => self.undo_at::<4>(above, row),
            6 => self.undo_at::<6>(above, row),
            _ => self.undo_at::<8>(above, row),
        }
    }

    fn undo_at<const N: usize>(self, above: &[u8], row: &mut [u8]) {
        match self {
            Self::None => {}
            Self::Sub => add::<N>(above, row, |w, _, _| w),
            Self::Up => add::<1>(above, row, |_, n, _| n),
            Self::Average => add::<N>(above, row, |w, n, _| (w + n) >> 1),
            Self::Paeth => add::<N>(above, row, paeth_by_threshold),
        }
    }
}

fn subtract(distance: usize, above: &[u8], row: &[u8], out: &mut [u8], predict: impl Fn(u8, u8, u8) -> u8) {
    let first = distance.min(row.len());
    for at in 0..first {
        out[at] = row[at].wrapping_sub(predict(0, above[at], 0));
    }
    let neighbours = row.iter().zip(&above[first..]).zip(above);
    for ((out, value), ((&w, &n), &nw)) in out[first..].iter_mut().zip(&row[first..]).zip(neighbours) {
        *out = value.wrapping_sub(predict(w, n, nw));
    }
}

/// Paeth's predictor in bytes alone, so that it vectorises.
fn paeth(w: u8, n: u8, nw: u8) -> u8 {
    let (from_w, from_n) = (n.abs_diff(nw), w.abs_diff(nw));
    // With both on one side of the corner, the corner is the furthest from the gradient.
    let from_nw = if (w < nw) == (n < nw) { u8::MAX } else { from_w.abs_diff(from_n) };
    let side = if from_w <= from_n { w } else { n };
    if from_w.min(from_n) <= from_nw { side } else { nw }
}

#[inline(always)]
fn add<const N: usize>(above: &[u8], row: &mut [u8], predict: impl Fn(i16, i16, i16) -> i16) {
    let (mut w, mut nw) = ([0; N], [0; N]);
    for (pixel, above) in row.as_chunks_mut::<N>().0.iter_mut().zip(above.as_chunks::<N>().0) {
        let (given, n) = (pixel.map(i16::from), above.map(i16::from));
        (w, nw) = (std::array::from_fn(|i| (given[i] + predict(w[i], n[i], nw[i])) & 0xff), n);
        *pixel = w.map(|value| value as u8);
    }
}

/// Paeth's predictor as two comparisons against one threshold, which is the shortest path from `w`.
#[inline(always)]
fn paeth_by_threshold(w: i16, n: i16, nw: i16) -> i16 {
    let threshold = 3 * nw - w - n;
    let (low, high) = (w.min(n), w.max(n));
    let inner = if high <= threshold { low } else { nw };
    if threshold <= low { high } else { inner }
}

#[cfg(test)]
mod tests {
    #[test]
    fn paeth_picks_the_nearest_neighbour_as_the_standard_orders_them() {
        for index in 0..1 << 24 {
            let bytes = u32::to_le_bytes(index);
            let [w, n, nw, _] = bytes.map(i16::from);
            let nearest = [w, n, nw].into_iter().min_by_key(|one| (w + n - nw - one).abs());
            assert_eq!(Some(super::paeth_by_threshold(w, n, nw)), nearest);
            assert_eq!(Some(super::paeth(bytes[0], bytes[1], bytes[2]).into()), nearest);
        }
    }
}
