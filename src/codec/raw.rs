//! The raw mode: samples as they are, for a tile that coding would grow.

use super::ledger::Meter;
use super::{Tile, TileMut};
use crate::{Error, Result};

pub(super) fn encode(tile: Tile, out: &mut Vec<u8>) {
    for row in tile.rows {
        out.extend_from_slice(row);
    }
}

pub(super) fn decode(bytes: &[u8], tile: TileMut, meter: &mut impl Meter) -> Result<()> {
    if bytes.len() != tile.shape.bytes() {
        return Err(Error::damaged(format!("{} raw bytes for {}", bytes.len(), tile.shape.bytes())));
    }
    let (width, row_bytes) = (tile.shape.width, tile.shape.row_bytes());
    for (y, (row, stored)) in tile.rows.iter_mut().zip(bytes.chunks_exact(row_bytes)).enumerate() {
        row.copy_from_slice(stored);
        meter.whole_pixels(y, 0..width, || (8 * (y + 1) * row_bytes) as f64);
    }
    Ok(())
}
