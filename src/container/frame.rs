//! Random access: hops from index to index, and reads only the tiles that are wanted.

use std::io::{Read, Seek};

use super::batch::Batches;
use super::canvas::{paint, touches};
use super::grid::{Band, Grid};
use super::tile::{Entry, count_mode, loss};
use crate::source::side::read_exact;
use crate::{Error, ErrorKind, Image, Info, Limits, Loss, Region, Result};

/// Reads all the indexes and side bytes, and the mode of each tile.
pub(crate) fn survey(input: &mut (impl Read + Seek), mut batches: Batches) -> Result<(Info, Vec<u8>)> {
    let mut side = Vec::new();
    while let Some(batch) = batches.next(input)? {
        side.extend(batch.read_side(input)?);
        for entry in batch.entries {
            let mut mode = [0];
            read_exact(input, &mut mode).map_err(|error| error.within(entry.place))?;
            count_mode(&mode, &mut batches.info);
            skip(input, entry, entry.len - 1)?;
        }
    }
    Ok((batches.info, side))
}

/// Passes over the last `len` bytes of a tile. Seeking alone would not notice the end of the file.
fn skip(input: &mut (impl Read + Seek), entry: Entry, len: usize) -> Result<()> {
    if len > 0 {
        input.seek_relative(len as i64 - 1)?;
        read_exact(input, &mut [0]).map_err(|error| error.within(entry.place))?;
    }
    Ok(())
}

/// Gathers one frame, or a region of it, and notes what is damaged.
pub(crate) struct Picker {
    frame: usize,
    region: Option<Region>,
    limits: Limits,
    /// The frame's pixels, the region they hold, and the last band painted.
    canvas: Option<(Image, Region, Band)>,
    pub side: Vec<u8>,
    /// What was lost so far, if damage is to be passed over.
    pub losses: Option<Vec<Loss>>,
}

impl Picker {
    pub fn new(frame: usize, region: Option<Region>, limits: Limits, salvage: bool) -> Self {
        Self { frame, region, limits, canvas: None, side: Vec::new(), losses: salvage.then(Vec::new) }
    }

    /// Returns the image, without metadata.
    pub fn pick(&mut self, input: &mut (impl Read + Seek), mut batches: Batches) -> Result<Image> {
        if let Err(error) = self.walk(input, &mut batches) {
            let (Some(losses), Some((.., band)), ErrorKind::Damaged) =
                (&mut self.losses, &self.canvas, error.kind())
            else {
                return Err(error);
            };
            losses.push(Loss { pixels: None, message: error.to_string() });
            let unread = std::iter::successors(band.next(), |band| band.next()).flat_map(Band::places);
            losses
                .extend(unread.map(|place| loss(place, &Error::damaged("its index is lost").within(place))));
        }
        let frames = batches.info.images.len();
        let missing = || Error::no_frame(self.frame, frames);
        self.canvas.take().map(|(image, ..)| image).ok_or_else(missing)
    }

    fn walk(&mut self, input: &mut (impl Read + Seek), batches: &mut Batches) -> Result<()> {
        while let Some(batch) = batches.next(input)? {
            match (batch.read_side(input), &mut self.losses) {
                (Ok(side), _) => self.side.extend(side),
                (Err(error), Some(losses)) => losses.push(Loss { pixels: None, message: error.to_string() }),
                (Err(error), None) => return Err(error),
            }
            let mut wanted = Vec::new();
            let mut skipped = Ok(());
            for entry in batch.entries {
                if entry.place.band.image == self.frame && touches(entry.place, self.enter(entry.place.band)?)
                {
                    let mut coded = Vec::new();
                    input.take(entry.len as u64).read_to_end(&mut coded)?;
                    wanted.push((entry, coded));
                } else {
                    skipped = skipped.and(skip(input, entry, entry.len));
                }
            }
            self.paint(&wanted)?;
            skipped?;
        }
        Ok(())
    }

    /// Notes that a band of the frame is reached, and returns the region wanted.
    fn enter(&mut self, band: Band) -> Result<Region> {
        let (image, region) = match self.canvas.take() {
            Some((image, region, _)) => (image, region),
            None => self.blank(band.grid)?,
        };
        self.canvas = Some((image, region, band));
        Ok(region)
    }

    fn blank(&self, grid: Grid) -> Result<(Image, Region)> {
        let region = self.region.unwrap_or(grid.layout.whole());
        let layout = grid.layout.cropped(region)?;
        Ok((Image::new(layout, self.limits.buffer(layout.bytes())?)?, region))
    }

    fn paint(&mut self, tiles: &[(Entry, Vec<u8>)]) -> Result<()> {
        let Some((image, region, band)) = self.canvas.as_mut().filter(|_| !tiles.is_empty()) else {
            return Ok(());
        };
        let tiles: Vec<_> = tiles.iter().map(|(entry, coded)| (*entry, &coded[..])).collect();
        for (place, error) in paint(band.grid, *region, &mut image.samples, &tiles) {
            match &mut self.losses {
                Some(losses) if error.kind() == ErrorKind::Damaged => losses.push(loss(place, &error)),
                _ => return Err(error),
            }
        }
        Ok(())
    }
}
