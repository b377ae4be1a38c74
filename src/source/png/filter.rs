//! The five row filters of PNG, applied or undone as a file chose them.

use crate::{Error, Result};

/// The Paeth predictor, as two comparisons against one threshold.
#[inline(always)]
fn paeth(left: i16, above: i16, corner: i16) -> i16 {
    let threshold = 3 * corner - left - above;
    let (low, high) = (left.min(above), left.max(above));
    let inner = if high <= threshold { low } else { corner };
    if threshold <= low { high } else { inner }
}

#[inline(always)]
fn along<const N: usize, const UNDO: bool>(
    row: &mut [u8],
    above: &[u8],
    predict: impl Fn(i16, i16, i16) -> i16,
) {
    let (mut left, mut corner) = ([0; N], [0; N]);
    for (pixel, above) in row.as_chunks_mut::<N>().0.iter_mut().zip(above.as_chunks::<N>().0) {
        let (given, above) = (pixel.map(i16::from), above.map(i16::from));
        let result: [i16; N] = std::array::from_fn(|i| {
            let prediction = predict(left[i], above[i], corner[i]);
            (if UNDO { given[i] + prediction } else { given[i] - prediction }) & 0xff
        });
        *pixel = result.map(|value| value as u8);
        (left, corner) = (if UNDO { result } else { given }, above);
    }
}

fn of_width<const N: usize, const UNDO: bool>(filter: u8, row: &mut [u8], above: &[u8]) -> Result<()> {
    match filter {
        0 => {}
        1 => along::<N, UNDO>(row, above, |left, _, _| left),
        2 => along::<1, UNDO>(row, above, |_, above, _| above),
        3 => along::<N, UNDO>(row, above, |left, above, _| (left + above) >> 1),
        4 => along::<N, UNDO>(row, above, paeth),
        _ => return Err(Error::damaged(format!("unknown PNG row filter {filter}"))),
    }
    Ok(())
}

/// Filters a row in place, or undoes that. `above` is the unfiltered row before it.
pub(super) fn run<const UNDO: bool>(
    filter: u8,
    pixel_bytes: usize,
    row: &mut [u8],
    above: &[u8],
) -> Result<()> {
    match pixel_bytes {
        1 => of_width::<1, UNDO>(filter, row, above),
        2 => of_width::<2, UNDO>(filter, row, above),
        3 => of_width::<3, UNDO>(filter, row, above),
        4 => of_width::<4, UNDO>(filter, row, above),
        6 => of_width::<6, UNDO>(filter, row, above),
        _ => of_width::<8, UNDO>(filter, row, above),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn paeth_picks_the_nearest_neighbour_as_the_standard_orders_them() {
        for index in 0..1 << 24 {
            let [left, above, corner, _] = u32::to_le_bytes(index).map(i16::from);
            let nearest = [left, above, corner].into_iter().min_by_key(|n| (left + above - corner - n).abs());
            assert_eq!(Some(super::paeth(left, above, corner)), nearest);
        }
    }
}
