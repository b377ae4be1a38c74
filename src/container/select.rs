//! Random access: hops from index to index, and reads only the tiles that are wanted.

use std::io::{Read, Seek};
use std::ops::Range;

use super::batches::Batches;
use super::grid::Grid;
use super::paint::{Window, paint_all, touches};
use super::tile::{Entry, count_mode};
use crate::parts::side::read_exact;
use crate::{Error, Image, Info, Limits, Region, Result};

/// Checks all the indexes and side bytes, and reads the mode of each tile.
pub(crate) fn survey(input: &mut (impl Read + Seek), mut batches: Batches) -> Result<Info> {
    while let Some(batch) = batches.next(input)? {
        batch.read_side(input)?;
        for entry in batch.entries {
            let mut mode = [0];
            read_exact(input, &mut mode).map_err(|error| error.within(entry.place))?;
            count_mode(&mode, &mut batches.info);
            skip(input, &entry, entry.len - 1)?;
        }
    }
    Ok(batches.info)
}

/// Passes over the last `len` bytes of a tile. Seeking alone would not notice the end of the file.
fn skip(input: &mut (impl Read + Seek), entry: &Entry, len: usize) -> Result<()> {
    if len > 0 {
        input.seek_relative(len as i64 - 1)?;
        read_exact(input, &mut [0]).map_err(|error| error.within(entry.place))?;
    }
    Ok(())
}

/// The region of each of some frames, without metadata. The side bytes are only checked.
pub(crate) fn pick(
    input: &mut (impl Read + Seek),
    mut batches: Batches,
    frames: Range<usize>,
    region: Option<Region>,
    limits: &Limits,
) -> Result<Vec<Image>> {
    let (mut images, mut held) = (Vec::new(), 0u64);
    let region_of = |grid: Grid| region.unwrap_or(grid.layout.whole());
    while let Some(batch) = batches.next(input)? {
        batch.read_side(input)?;
        for entries in batch.entries.chunk_by(|a, b| a.place.band.image == b.place.band.image) {
            let band = entries[0].place.band;
            let picked = band.image.max(frames.start)..band.frames().end.min(frames.end);
            let (is_picked, region) = (!picked.is_empty(), region_of(band.grid));
            for _ in picked.clone().filter(|_| band.index == 0) {
                let layout = band.grid.layout.cropped(region)?;
                held = held.saturating_add(layout.bytes());
                limits.check_memory(held)?;
                images.push(Image::new(layout, limits.buffer(layout.bytes())?)?);
            }
            let mut wanted = Vec::new();
            for entry in entries {
                if is_picked && touches(entry.place, region) {
                    let mut coded = Vec::new();
                    input.take(entry.len as u64).read_to_end(&mut coded)?;
                    wanted.push((entry.clone(), coded));
                } else {
                    skip(input, entry, entry.len)?;
                }
            }
            if !wanted.is_empty() {
                let images = images[picked.start - frames.start..].iter_mut().zip(picked);
                let windows =
                    images.map(|(image, frame)| Window { frame, region, samples: &mut image.samples });
                paint_all(&mut windows.collect::<Vec<_>>(), &wanted)?;
            }
        }
    }
    if images.is_empty() {
        return Err(Error::no_frame(frames.start, batches.info.images.len()));
    }
    Ok(images)
}
