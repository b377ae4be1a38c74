//! The choice of a filter for each row.

/// The filters that rows may take.
#[derive(Clone, Copy)]
pub(super) enum Filters {
    None,
    Sub,
    /// For each row, the one that leaves the least sum of magnitudes.
    Best,
}

impl Filters {
    /// Filters all rows but the first, which is the one above them, and puts its type before each.
    pub(super) fn apply(self, rows: &[u8], row_bytes: usize, pixel_bytes: usize) -> Vec<u8> {
        let kinds: &[u8] = match self {
            Self::None => &[0],
            Self::Sub => &[1],
            Self::Best => &[2, 1, 3, 4],
        };
        let mut out = Vec::with_capacity(rows.len() + rows.len() / row_bytes);
        let (mut best, mut trial) = (vec![0; row_bytes], vec![0; row_bytes]);
        for (above, row) in rows.chunks_exact(row_bytes).zip(rows.chunks_exact(row_bytes).skip(1)) {
            let (mut least, mut chosen) = (u64::MAX, 0);
            for &kind in kinds {
                filter(kind, pixel_bytes, above, row, &mut trial);
                let cost = magnitude(&trial);
                if cost < least {
                    (least, chosen) = (cost, kind);
                    std::mem::swap(&mut best, &mut trial);
                }
                if cost == 0 {
                    break;
                }
            }
            out.push(chosen);
            out.extend_from_slice(&best);
        }
        out
    }
}

fn magnitude(residuals: &[u8]) -> u64 {
    // 256 magnitudes fit 16 bits, which keeps the vectors narrow.
    let sum = |part: &[u8]| part.iter().map(|&r| u16::from(r.min(r.wrapping_neg()))).sum::<u16>();
    residuals.chunks(256).map(|part| u64::from(sum(part))).sum()
}

fn filter(kind: u8, distance: usize, above: &[u8], row: &[u8], out: &mut [u8]) {
    match kind {
        0 => out.copy_from_slice(row),
        1 => subtract(distance, above, row, out, |w, _, _| w),
        2 => subtract(distance, above, row, out, |_, n, _| n),
        3 => subtract(distance, above, row, out, |w, n, _| (w & n) + ((w ^ n) >> 1)),
        _ => subtract(distance, above, row, out, paeth),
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
