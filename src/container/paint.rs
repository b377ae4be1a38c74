//! Decodes tiles straight into a caller's image, or the part of them that a region covers.

use std::ops::Range;

use rayon::prelude::*;

use super::grid::{Grid, Place};
use super::tile::Entry;
use crate::parts::RowOrder;
use crate::{Error, Limits, Region, Result};

/// The columns and rows of a tile that lie within a region, counted from the tile's corner.
fn overlap(place: Place, region: Region) -> Option<(Range<usize>, Range<usize>)> {
    let cut = |tile: Range<usize>, start: u32, len: u32| {
        let (from, to) = (tile.start.max(start as usize), tile.end.min(start as usize + len as usize));
        (from < to).then(|| from - tile.start..to - tile.start)
    };
    cut(place.columns(), region.x, region.width).zip(cut(place.band.rows(), region.y, region.height))
}

/// Whether a tile holds any pixel of a region, which is measured from the top.
pub(super) fn touches(place: Place, region: Region) -> bool {
    overlap(place, place.band.grid.oriented(region)).is_some()
}

/// Decodes tiles into `samples`, which hold `region` from the top down. The tiles are, in order, those of
/// some bands that the region touches. Returns the ones that failed, whose pixels are zero.
pub(super) fn paint(
    grid: Grid,
    region: Region,
    samples: &mut [u8],
    tiles: &[(Entry, &[u8])],
) -> Vec<(Place, Error)> {
    let region = grid.oriented(region);
    let pixel_bytes = grid.layout.pixel_bytes();
    let mut unpainted: Vec<_> = samples.chunks_exact_mut(region.width as usize * pixel_bytes).collect();
    if grid.order == RowOrder::BottomUp {
        unpainted.reverse();
    }
    let mut jobs = Vec::with_capacity(tiles.len());
    for &(entry, coded) in tiles {
        let Some((columns, rows)) = overlap(entry.place, region) else { continue };
        let top = entry.place.band.rows().start + rows.start - region.y as usize;
        let targets = unpainted[top..][..rows.len()].iter_mut();
        let targets: Vec<_> =
            targets.filter_map(|row| row.split_off_mut(..columns.len() * pixel_bytes)).collect();
        jobs.push((entry, coded, (columns.start * pixel_bytes, rows.start), targets));
    }
    let run = |(entry, coded, corner, mut targets): (Entry, &[u8], _, Vec<&mut [u8]>)| {
        let error = paint_tile(entry, coded, corner, &mut targets).err()?;
        targets.iter_mut().for_each(|row| row.fill(0));
        Some((entry.place, error))
    };
    if jobs.len() == 1 || rayon::current_num_threads() == 1 {
        jobs.into_iter().filter_map(run).collect()
    } else {
        jobs.into_par_iter().with_max_len(1).filter_map(run).collect()
    }
}

/// As [`paint`], where a tile that fails is an error.
pub(super) fn paint_all(
    grid: Grid,
    region: Region,
    samples: &mut [u8],
    tiles: &[(Entry, &[u8])],
) -> Result<()> {
    paint(grid, region, samples, tiles).into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
}

fn paint_tile(
    entry: Entry,
    coded: &[u8],
    (left, top): (usize, usize),
    targets: &mut [&mut [u8]],
) -> Result<()> {
    let shape = entry.place.shape();
    if targets.len() == shape.height && targets[0].len() == shape.row_bytes() {
        return entry.decode(coded, targets);
    }
    let mut whole = Limits::default().buffer(shape.bytes() as u64)?;
    entry.decode_packed(coded, &mut whole)?;
    for (target, row) in targets.iter_mut().zip(whole.chunks_exact(shape.row_bytes()).skip(top)) {
        target.copy_from_slice(&row[left..][..target.len()]);
    }
    Ok(())
}
