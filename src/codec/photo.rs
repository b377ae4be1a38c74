//! The predictive mode of each level, for a whole tile or any rectangle of one.

use super::ledger::Meter;
use super::{Level, Mode, Tile, TileMut, fast, keep_smaller, linear, network};
use crate::cpu::Backend;
use crate::predict::trained::TRAINED;
use crate::{Error, Result};

/// With fewer columns or rows than this, most of the network's lanes would idle and its time is not worth it.
const NETWORK_SIDE: usize = 4;

/// Appends the mode and the coded samples to `out`.
pub fn encode(tile: Tile, level: Level, backend: Backend, out: &mut Vec<u8>) {
    let (start, cpu, shape) = (out.len(), backend.cpu(), tile.shape);
    out.push(if level == Level::Fast { Mode::Rice } else { Mode::Linear } as u8);
    match (level, shape.sample_bytes) {
        (Level::Fast, 1) => fast::encode::<u8>(tile, cpu, out),
        (Level::Fast, _) => fast::encode::<u16>(tile, cpu, out),
        _ => drop(linear::encode(tile, &TRAINED, cpu, out)),
    }
    if level == Level::Max && network::supports(shape) && shape.width.min(shape.height) >= NETWORK_SIDE {
        let rival = out.len();
        out.push(Mode::Network as u8);
        network::encode(tile, cpu, out);
        keep_smaller(out, start, rival);
    }
}

/// Decodes exactly the bytes that [`encode`] appended.
pub fn decode(bytes: &[u8], backend: Backend, tile: TileMut, meter: &mut impl Meter) -> Result<()> {
    let (mode, cpu) = (Mode::of(bytes)?, backend.cpu());
    match (mode, tile.shape.sample_bytes) {
        (Mode::Rice, 1) => fast::decode::<u8>(&bytes[1..], cpu, tile, meter),
        (Mode::Rice, _) => fast::decode::<u16>(&bytes[1..], cpu, tile, meter),
        (Mode::Linear, _) => linear::decode(&bytes[1..], cpu, tile, meter),
        (Mode::Network, _) => network::decode(&bytes[1..], cpu, tile, meter),
        _ => Err(Error::damaged(format!("a photo in the {} mode", mode.name()))),
    }
}
