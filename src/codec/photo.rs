//! The predictive mode of each level, for a whole tile or any rectangle of one.

use super::ledger::Ledger;
use super::mode::{Mode, keep_smaller};
use super::tile::{Tile, TileMut};
use super::{linear, network, rice};
use crate::simd::cpu::Cpu;
use crate::{Level, Result};

/// The predictive modes.
pub static MODES: [&Mode; 3] = [&rice::MODE, &linear::MODE, &network::MODE];

/// With fewer columns or rows than this, most of the network's lanes would idle and its time is not worth it.
const NETWORK_SIDE: usize = 4;

/// Appends the mode and the coded samples to `out`.
pub fn encode(tile: Tile, level: Level, cpu: Cpu, out: &mut Vec<u8>) {
    let (start, shape) = (out.len(), tile.shape);
    let mode = match level {
        Level::Fast => &rice::MODE,
        Level::Default | Level::Max => &linear::MODE,
    };
    mode.encode(tile, cpu, out);
    if level == Level::Max && (network::MODE.supports)(shape) && shape.width.min(shape.height) >= NETWORK_SIDE
    {
        let rival = out.len();
        network::MODE.encode(tile, cpu, out);
        keep_smaller(out, start, rival);
    }
}

/// Decodes exactly the bytes that [`encode`] appended.
pub fn decode(bytes: &[u8], cpu: Cpu, tile: TileMut, ledger: Option<&mut Ledger>) -> Result<()> {
    Mode::find(bytes, MODES)?.decode(bytes, cpu, tile, ledger)
}
