//! The choice of a filter for each row.

use crate::source::png::filter::Filter;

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
        let kinds: &[Filter] = match self {
            Self::None => &[Filter::None],
            Self::Sub => &[Filter::Sub],
            Self::Best => &[Filter::Up, Filter::Sub, Filter::Average, Filter::Paeth],
        };
        let mut out = Vec::with_capacity(rows.len() + rows.len() / row_bytes);
        let (mut best, mut trial) = (vec![0; row_bytes], vec![0; row_bytes]);
        for (above, row) in rows.chunks_exact(row_bytes).zip(rows.chunks_exact(row_bytes).skip(1)) {
            let (mut least, mut chosen) = (u64::MAX, 0);
            for &kind in kinds {
                kind.apply(pixel_bytes, above, row, &mut trial);
                let cost = magnitude(&trial);
                if cost < least {
                    (least, chosen) = (cost, kind as u8);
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
