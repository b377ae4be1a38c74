//! The memory that the photo modes keep for each plane, where a tile's shape puts it out of proportion.
//!
//! No other mode needs counting: the graphics modes and `network` take only shapes for which their state is bounded.

use super::tile::Shape;
use super::{fixed, folded, linear, rice};
use crate::simd::strips::Strips;
use crate::simd::{real, word};
use crate::{Limits, Result};

/// State up to the first, in bytes, or the second, in multiples of the tile's samples, is not held against the limit.
/// Today's encoder stays within that, so that a file restores under the limits that it was written under.
const UNCOUNTED: (u64, u64) = (32 << 20, 5);
/// The rows that all planes share take about as much as this many planes.
const SHARED_PLANES: u64 = 2;

/// About the bytes that decoding a tile takes beside its samples, if every channel is a plane.
fn estimate(coded: &[u8], shape: Shape) -> u64 {
    let size = shape.sample_bytes as u64;
    let [narrow_steps, wide_steps] = [
        Strips::<{ real::LANES }>::new(shape.width).steps,
        Strips::<{ word::LANES }>::new(shape.width).steps,
    ];
    // What a plane has once, and for each step along a row.
    let (once, each_step, steps) = match *coded {
        [code, ..] if code == rice::MODE.code => (200, 32 + 96 * size, wide_steps),
        [code, ..] if code == linear::MODE.code => (3500, 384 + 32 * size, narrow_steps),
        [code, ..] if code == fixed::MODE.code => (2500, 224, narrow_steps),
        [code, bands, inner, ..] if code == folded::MODE.code => {
            return estimate(&[inner], Shape { width: shape.width * usize::from(bands), ..shape });
        }
        _ => return 0,
    };
    (shape.channels as u64 + SHARED_PLANES) * (once + each_step * steps as u64)
}

/// Checks that a coded tile can be decoded within the limit on memory.
pub fn check(coded: &[u8], shape: Shape, limits: &Limits) -> Result<()> {
    let state = estimate(coded, shape);
    if state > UNCOUNTED.0.max(UNCOUNTED.1 * shape.bytes() as u64) {
        limits.check_memory(state).map_err(|error| error.within("the models of its channels"))?;
        crate::memory::probe(state)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tile_of_release_1_passes_the_default_limit_and_every_one_that_is_not_unrolled_passes_any() {
        for (channels, sample_bytes) in
            [1, 1024, 1025, 16_384, 65_535].into_iter().flat_map(|n| [(n, 1), (n, 2)])
        {
            for (width, height) in [(1, 1), (16, 1), (1024, 1), (1, 4096), (16, 256), (1024, 4)] {
                let shape = Shape { width, height, channels, sample_bytes };
                let is_unrolled = channels > 1024 && width * height < 4096;
                let memory = if is_unrolled { Limits::default().memory } else { 0 };
                let default = if sample_bytes == 1 && !is_unrolled { &fixed::MODE } else { &linear::MODE };
                for mode in [&rice::MODE, default] {
                    let state = estimate(&[mode.code], shape);
                    let most = memory.max(UNCOUNTED.0).max(UNCOUNTED.1 * shape.bytes() as u64);
                    assert!(state <= most, "{} takes {state} for {shape:?}", mode.name);
                }
            }
        }
    }
}
