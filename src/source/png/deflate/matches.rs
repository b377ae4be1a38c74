//! Copies of earlier bytes, as both searches find them and as deflate names them.

use super::bits::Code;

pub(super) const SHORTEST: usize = 3;
pub(super) const LONGEST: usize = 258;

/// A copy of the bytes that lie `distance` before `start`.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub start: u32,
    pub len: u16,
    pub distance: u16,
}

/// Splits a value into a symbol and extra bits, with 2^`fine` symbols for each power of two.
#[inline(always)]
fn split(value: u16, fine: u16) -> (usize, Code) {
    let extra = ((u32::from(value) | 1).ilog2() as u16).saturating_sub(fine);
    (((extra << fine) + (value >> extra)).into(), (value & ((1 << extra) - 1), extra))
}

impl Match {
    #[inline(always)]
    pub(super) fn new(start: usize, len: usize, distance: usize) -> Self {
        Self { start: start as u32, len: len as u16, distance: distance as u16 }
    }

    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.start as usize + usize::from(self.len)
    }

    /// The symbol and extra bits of the length.
    #[inline(always)]
    pub(super) fn length_code(self) -> (usize, Code) {
        let (symbol, extra) =
            if usize::from(self.len) == LONGEST { (28, (0, 0)) } else { split(self.len - 3, 2) };
        (257 + symbol, extra)
    }

    #[inline(always)]
    pub(super) fn distance_code(self) -> (usize, Code) {
        split(self.distance - 1, 1)
    }
}

/// A hash of `bits` bits.
#[inline(always)]
pub(super) fn hash(word: u64, bits: u32) -> usize {
    (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize
}

/// How many bytes from `at` on, up to [`LONGEST`], are those `distance` before them.
#[inline(always)]
pub(super) fn common_len(plain: &[u8], at: usize, distance: usize) -> usize {
    let most = LONGEST.min(plain.len() - at);
    let (here, there) = (&plain[at..at + most], &plain[at - distance..][..most]);
    let mut len = 0;
    for (here, there) in here.as_chunks().0.iter().zip(there.as_chunks().0) {
        let differing = u128::from_le_bytes(*here) ^ u128::from_le_bytes(*there);
        if differing != 0 {
            return len + differing.trailing_zeros() as usize / 8;
        }
        len += 16;
    }
    len + here[len..].iter().zip(&there[len..]).take_while(|(here, there)| here == there).count()
}
