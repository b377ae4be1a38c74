//! A search for photos: one look for a long match, at ever fewer places while there is none.
//!
//! In a photo a short match saves almost nothing over its literals, and general encoders spend most of their
//! time finding those.

use super::matches::{LONGEST, Match, SHORTEST, common_len, hash};
use crate::source::alphabet::WINDOW;

/// The hash table's size: matches found, against cache misses.
const HASH_BITS: u32 = 13;
/// The steps between looks: matches missed, against time. The longest is odd, so that it visits every channel.
const STEPS: std::ops::RangeInclusive<usize> = 4..=61;
/// The step grows by one for each so many bytes without a match.
const PATIENCE: usize = 8;

/// The sixteen bytes that must match.
#[inline(always)]
fn probe(plain: &[u8], at: usize) -> u128 {
    u128::from_le_bytes(plain[at..at + 16].try_into().unwrap_or_default())
}

/// `pixel` is the bytes in a pixel.
pub(super) fn search(plain: &[u8], pixel: usize) -> Vec<Match> {
    let (mut table, mut found, mut at, mut matched) = ([0u16; 1 << HASH_BITS], Vec::new(), pixel, 0);
    while at + 16 <= plain.len() {
        let here = probe(plain, at);
        let slot = &mut table[hash(here as u64 ^ ((here >> 64) as u64).rotate_left(29), HASH_BITS)];
        // Positions are kept modulo 2^16. A stale one names other earlier bytes, which are compared anyway.
        let hashed = usize::from((at as u16).wrapping_sub(std::mem::replace(slot, at as u16)));
        let distance = if probe(plain, at - pixel) == here {
            if probe(plain, at - 1) == here { 1 } else { pixel }
        } else if probe(plain, at - hashed) == here && (1..=WINDOW).contains(&hashed) {
            hashed
        } else {
            at += (STEPS.start() + (at - matched) / PATIENCE).min(*STEPS.end());
            continue;
        };
        while at > matched.max(distance) && plain[at - 1] == plain[at - 1 - distance] {
            at -= 1;
        }
        while let len @ SHORTEST.. = common_len(plain, at, distance) {
            found.push(Match::new(at, len, distance));
            at += len;
            if len < LONGEST {
                break;
            }
        }
        matched = at;
    }
    found
}
