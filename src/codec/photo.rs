//! The predictive mode of each level, for a whole tile or any rectangle of one.

use super::ledger::Meter;
use super::{Level, Tile, TileMut, fast, linear};
use crate::Result;
use crate::cpu::Backend;
use crate::predict::trained::TRAINED;

/// Appends the coded samples to `out`.
pub fn encode(tile: Tile, level: Level, backend: Backend, out: &mut Vec<u8>) {
    match (level, tile.shape.sample_bytes) {
        (Level::Fast, 1) => fast::encode::<u8>(tile, backend.cpu(), out),
        (Level::Fast, _) => fast::encode::<u16>(tile, backend.cpu(), out),
        (Level::Default, _) => drop(linear::encode(tile, &TRAINED, backend.cpu(), out)),
    }
}

/// Decodes exactly the bytes that [`encode`] appended.
pub fn decode(
    bytes: &[u8],
    level: Level,
    backend: Backend,
    tile: TileMut,
    meter: &mut impl Meter,
) -> Result<()> {
    match (level, tile.shape.sample_bytes) {
        (Level::Fast, 1) => fast::decode::<u8>(bytes, backend.cpu(), tile, meter),
        (Level::Fast, _) => fast::decode::<u16>(bytes, backend.cpu(), tile, meter),
        (Level::Default, _) => linear::decode(bytes, backend.cpu(), tile, meter),
    }
}
