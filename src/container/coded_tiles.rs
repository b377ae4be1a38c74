//! The tiles of a file as they are coded, for tests that decode them in other ways.

use super::batches::Batches;
use super::record::open;
use crate::codec::Shape;
use crate::{Error, Limits, Result};

/// The shape and bytes of each tile of a pixel-coded file.
pub fn coded_tiles(mut file: &[u8]) -> Result<Vec<(Shape, &[u8])>> {
    let (mut batches, mut tiles) = (Batches::new(open(&mut file)?, Limits::default()), Vec::new());
    while let Some(batch) = batches.next(&mut file)? {
        batch.read_side(&mut file)?;
        for entry in batch.entries {
            let coded = file.split_off(..entry.len).ok_or_else(|| Error::damaged("the file is truncated"))?;
            tiles.push((entry.place.shape(), coded));
        }
    }
    Ok(tiles)
}
