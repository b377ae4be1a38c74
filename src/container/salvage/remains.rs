//! The parts of a damaged file, with zeros for the tiles that are lost.

use std::io::Read;
use std::ops::Range;

use super::scan::Scan;
use super::search::read_at;
use crate::container::grid::{Band, Grid};
use crate::container::paint::paint;
use crate::container::record::Opened;
use crate::parts::{Input, Parts, RowOrder};
use crate::{Error, ErrorKind, Image, Layout, Limits, Loss, Region, Result};

/// The image whose rows are being handed out.
struct Current {
    grid: Grid,
    image: usize,
    /// The bands that are not decoded yet.
    bands: Range<u32>,
    /// The samples of one band from the top down, and its rows that are not handed out yet.
    samples: Vec<u8>,
    rows: Range<usize>,
}

pub(crate) struct Remains<'a> {
    input: &'a mut dyn Input,
    limits: Limits,
    scan: Scan,
    side_used: usize,
    current: Option<Current>,
    /// Whether rows pass from the top down, whatever their order in the original.
    upright: bool,
    lost_pixels: Vec<Loss>,
}

fn next<T>(items: &mut impl DoubleEndedIterator<Item = T>, backward: bool) -> Option<T> {
    if backward { items.next_back() } else { items.next() }
}

impl<'a> Remains<'a> {
    /// Finds what is left of a file, whose header may be lost. `losses` are those of opening it.
    pub fn find(
        input: &'a mut dyn Input,
        opened: Option<Opened>,
        losses: Vec<Loss>,
        limits: Limits,
    ) -> Result<Self> {
        let scan = Scan::run(input, opened, losses, &limits)?;
        Ok(Self { input, limits, scan, side_used: 0, current: None, upright: false, lost_pixels: Vec::new() })
    }

    /// The number of frames, up to the last of which anything is known.
    pub fn frames(&self) -> usize {
        self.scan.frames.last_key_value().map_or(0, |(last, _)| last + 1)
    }

    /// The side bytes, up to the first that is lost.
    pub fn side_bytes(&self) -> &[u8] {
        &self.scan.side
    }

    /// Whether any pixels are yet to be handed out.
    pub fn has_pixels(&self) -> bool {
        self.current.as_ref().map_or(self.frames() > 0, |now| {
            now.image + 1 < self.frames() || !now.bands.is_empty() || !now.rows.is_empty()
        })
    }

    /// Goes back to the first image, and hands out rows from the top down from now on.
    pub fn start_over_upright(&mut self) {
        (self.current, self.upright) = (None, true);
        self.lost_pixels.clear();
    }

    /// One frame, without metadata.
    pub fn frame(&mut self, frame: usize) -> Result<Image> {
        if !self.scan.frames.contains_key(&frame) {
            return Err(match self.scan.losses.first() {
                Some(loss) => Error::damaged(format!("nothing is left of frame {frame}: {}", loss.message)),
                None => Error::no_frame(frame, self.frames()),
            });
        }
        self.start_over_upright();
        let layout = self.enter(frame)?;
        let mut samples = self.limits.buffer(layout.bytes())?;
        self.rows(&mut samples)?;
        Image::new(layout, samples)
    }

    pub fn into_losses(self) -> Vec<Loss> {
        [self.scan.losses, self.lost_pixels].concat()
    }

    /// Starts an image. One that is wholly lost takes the size of the next, so that frames keep their numbers.
    fn enter(&mut self, image: usize) -> Result<Layout> {
        let known = self.scan.frames.range(image..).next();
        let (&number, frame) = known.ok_or_else(|| Error::damaged("an image is missing"))?;
        let (grid, bands) = (frame.grid, 0..frame.grid.band_count());
        let indexed = frame.tiles.iter().map(|(entry, _)| entry.place.band.index);
        let mut expected = 0;
        for index in indexed.chain([bands.end]).filter(|_| number == image) {
            if index > expected {
                let region = grid.region_of(expected..index);
                self.lost_pixels
                    .push(Loss { pixels: Some((image, region)), message: "its index is lost".into() });
            }
            expected = index.saturating_add(1);
        }
        self.current = Some(Current { grid, image, bands, samples: Vec::new(), rows: 0..0 });
        Ok(grid.layout)
    }

    /// The samples of a band, from the top down.
    fn decode(&mut self, band: Band) -> Result<Vec<u8>> {
        let mut samples = self.limits.buffer(band.bytes())?;
        let all = self.scan.frames.get(&band.image).map_or(&[][..], |frame| &frame.tiles);
        let first = all.partition_point(|(entry, _)| entry.place.band.index < band.index);
        let mut coded = Vec::new();
        for &(entry, offset) in all[first..].iter().take_while(|(entry, _)| entry.place.band == band) {
            coded.push((entry, read_at(self.input, offset, entry.len)?));
        }
        let tiles: Vec<_> = coded.iter().map(|(entry, coded)| (*entry, &coded[..])).collect();
        let region: Region = band.grid.region_of(band.index..band.index + 1);
        for (place, error) in paint(band.grid, region, &mut samples, &tiles) {
            if error.kind() != ErrorKind::Damaged {
                return Err(error);
            }
            self.lost_pixels
                .push(Loss { pixels: Some((band.image, place.region())), message: error.to_string() });
        }
        Ok(samples)
    }
}

impl Parts for Remains<'_> {
    fn side(&mut self, bytes: &mut [u8]) -> Result<()> {
        let mut unused = &self.scan.side[self.side_used..];
        unused.read_exact(bytes).map_err(|_| Error::damaged("metadata is missing"))?;
        self.side_used += bytes.len();
        Ok(())
    }

    fn image(&mut self) -> Result<Layout> {
        self.enter(self.current.as_ref().map_or(0, |now| now.image + 1))
    }

    fn rows(&mut self, rows: &mut [u8]) -> Result<()> {
        let mismatch = || Error::damaged("an image is smaller than its metadata says");
        let mut now = self.current.take().ok_or_else(mismatch)?;
        let (len, bottom_up) = (now.grid.layout.row_bytes(), now.grid.order == RowOrder::BottomUp);
        for row in rows.chunks_exact_mut(len) {
            if now.rows.is_empty() {
                let index = next(&mut now.bands, bottom_up && self.upright).ok_or_else(mismatch)?;
                now.samples = self.decode(Band { grid: now.grid, image: now.image, index })?;
                now.rows = 0..now.samples.len() / len;
            }
            let at = next(&mut now.rows, bottom_up && !self.upright).ok_or_else(mismatch)?;
            row.copy_from_slice(&now.samples[at * len..][..len]);
        }
        self.current = Some(now);
        Ok(())
    }

    fn has_lost_pixels(&self) -> bool {
        !self.lost_pixels.is_empty()
    }
}
