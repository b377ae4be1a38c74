//! The predictive mode of each level, for a whole tile or any rectangle of one.

use super::ledger::Ledger;
use super::mode::{Mode, keep_smaller};
use super::tile::{Depth, Tile, TileMut};
use super::{fixed, folded, linear, network, rice};
use crate::simd::cpu::Cpu;
use crate::{Level, Result};

/// The modes that a photo inside a graphics tile may have too.
pub static MODES: [&Mode; 5] = [&rice::MODE, &linear::MODE, &network::MODE, &fixed::MODE, &folded::MODE];

/// The widths that narrow tiles are folded to: wider fills more lanes, and gives each fewer pixels to learn from.
const FAST_FOLD: usize = 256;
const DEFAULT_FOLD: usize = 128;
/// A stack of slices with more rows than this has enough for `fast` to learn from, folded to that width.
const TALL_FOLD: (usize, usize) = (1024, 640);

/// With fewer columns or rows than this, most of the network's lanes would idle and its time is not worth it.
const NETWORK_SIDE: usize = 4;

/// Appends the mode and the coded samples to `out`.
pub fn encode(tile: Tile, level: Level, cpu: Cpu, out: &mut Vec<u8>) {
    let (start, shape) = (out.len(), tile.shape);
    match (level, shape.depth()) {
        (Level::Fast, _) if shape.height > TALL_FOLD.0 => {
            folded::encode(tile, TALL_FOLD.1, &rice::MODE, cpu, out)
        }
        (Level::Fast, _) => folded::encode(tile, FAST_FOLD, &rice::MODE, cpu, out),
        (Level::Default | Level::Max, Depth::Byte) => {
            folded::encode(tile, DEFAULT_FOLD, &fixed::MODE, cpu, out)
        }
        (Level::Default | Level::Max, Depth::Word) => linear::MODE.encode(tile, cpu, out),
    }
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
