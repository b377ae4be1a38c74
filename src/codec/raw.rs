//! The raw mode: samples as they are, for a tile that coding would grow.

use super::{Tile, TileMut};
use crate::{Error, Result};

pub(super) fn encode(tile: Tile, out: &mut Vec<u8>) {
    for row in tile.rows {
        out.extend_from_slice(row);
    }
}

pub(super) fn decode(bytes: &[u8], tile: TileMut) -> Result<()> {
    if bytes.len() != tile.shape.bytes() {
        return Err(Error::damaged(format!("{} raw bytes for {}", bytes.len(), tile.shape.bytes())));
    }
    for (row, stored) in tile.rows.iter_mut().zip(bytes.chunks_exact(tile.shape.row_bytes())) {
        row.copy_from_slice(stored);
    }
    Ok(())
}
