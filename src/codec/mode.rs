//! What every way of coding a tile provides.

use super::ledger::Ledger;
use super::tile::{Shape, Tile, TileMut};
use crate::simd::cpu::Cpu;
use crate::simd::rounding::with_default_rounding;
use crate::{Error, Result};

/// A tile mode. Each defines its own, and is listed once in `table.rs`, or in `photo.rs` if graphics tiles may
/// hold it. Its methods are the only ways into it, since they hold the rounding that the float models need.
pub struct Mode {
    /// A coded tile's first byte.
    pub code: u8,
    /// The name that reports use.
    pub name: &'static str,
    /// Whether it can code a tile of this shape.
    pub supports: fn(Shape) -> bool,
    /// Appends what follows the first byte.
    pub(super) write: fn(Tile, Cpu, &mut Vec<u8>),
    /// Decodes what follows the first byte, and tells a ledger where its bits went.
    pub(super) read: fn(&[u8], Cpu, TileMut, Option<&mut Ledger>) -> Result<()>,
}

impl Mode {
    /// Appends a tile whose shape is supported.
    pub fn encode(&self, tile: Tile, cpu: Cpu, out: &mut Vec<u8>) {
        self.encode_with(out, |out| (self.write)(tile, cpu, out));
    }

    /// As [`Mode::encode`], for a mode with choices: `write` appends what follows the first byte.
    pub(super) fn encode_with(&self, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        out.push(self.code);
        with_default_rounding(|| write(out));
    }

    /// The one among `modes` that coded a tile.
    pub(super) fn find(
        bytes: &[u8],
        modes: impl IntoIterator<Item = &'static Self>,
    ) -> Result<&'static Self> {
        let &code = bytes.first().ok_or_else(|| Error::damaged("empty tile"))?;
        modes
            .into_iter()
            .find(|mode| mode.code == code)
            .ok_or_else(|| Error::newer(format_args!("tile mode {code}")))
    }

    /// Decodes a tile in which [`Mode::find`] found this mode.
    pub(super) fn decode(
        &self,
        bytes: &[u8],
        cpu: Cpu,
        tile: TileMut,
        ledger: Option<&mut Ledger>,
    ) -> Result<()> {
        if !(self.supports)(tile.shape) {
            return Err(Error::damaged(format!("the {} mode cannot hold a tile of this shape", self.name)));
        }
        with_default_rounding(|| (self.read)(&bytes[1..], cpu, tile, ledger))
    }
}

/// Of the two codings that begin at `start` and at `rival`, drops the longer. The first may be missing.
pub(super) fn keep_smaller(out: &mut Vec<u8>, start: usize, rival: usize) {
    let rival_wins = rival == start || out.len() - rival < rival - start;
    out.drain(if rival_wins { start..rival } else { rival..out.len() });
}
