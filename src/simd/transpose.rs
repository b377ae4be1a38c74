//! The transposition of a square of bytes, and the squares that cover a strip.

use fearless_simd::{prelude::*, u8x16};

/// The side of the byte matrix that one transposition handles.
pub const BLOCK: usize = 16;

/// Where the blocks of a strip start. The last overlaps the one before.
#[inline(always)]
pub(super) fn blocks(stride: usize) -> impl Iterator<Item = usize> {
    (0..stride).step_by(BLOCK).map(move |start| start.min(stride - BLOCK))
}

/// A perfect shuffle rotates each byte's 8-bit address by one, so four swap its row and column.
#[inline(always)]
pub fn transpose<S: Simd>(rows: [u8x16<S>; BLOCK]) -> [u8x16<S>; BLOCK] {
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
