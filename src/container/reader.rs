//! Streams the parts of a file out of its batches, decoding ahead of what is asked for.

use std::collections::VecDeque;
use std::io::Read;

use super::batch::Batches;
use super::crew::{Crew, Ticket};
use super::grid::{Band, Place};
use super::record::Opened;
use super::tile::{count_mode, loss};
use crate::source::Parts;
use crate::{Error, ErrorKind, Info, Layout, Limits, Loss, Result};

/// A tile's two buffers, which go round between the reader and the jobs.
#[derive(Default)]
struct Buffers {
    coded: Vec<u8>,
    samples: Vec<u8>,
}

/// The band whose rows are being handed out.
struct Current {
    band: Band,
    /// The buffers of each tile, or none if it is lost.
    tiles: Vec<(Place, Option<Buffers>)>,
    row: usize,
}

pub(crate) struct Reader<R> {
    input: R,
    limits: Limits,
    batches: Batches,
    crew: Crew,
    side: VecDeque<u8>,
    tiles: VecDeque<(Place, Ticket<Result<Buffers>>)>,
    /// Bytes of samples in `tiles`.
    queued: u64,
    current: Option<Current>,
    spare: Vec<Buffers>,
    ended: bool,
    /// What was lost so far, if damage is to be passed over.
    losses: Option<Vec<Loss>>,
    side_is_lost: bool,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R, opened: Opened, limits: Limits, salvage: bool) -> Self {
        Self {
            input,
            limits,
            batches: Batches::new(opened, limits),
            crew: Crew::new(),
            side: VecDeque::new(),
            tiles: VecDeque::new(),
            queued: 0,
            current: None,
            spare: Vec::new(),
            ended: false,
            losses: salvage.then(Vec::new),
            side_is_lost: false,
        }
    }

    /// Checks that every part was used and that the file ends there.
    pub fn finish(&mut self) -> Result<Info> {
        while self.side.is_empty() && self.tiles.is_empty() && self.load()? {}
        if !self.side.is_empty() || !self.tiles.is_empty() || self.has_rows() {
            return Err(Error::damaged("the file holds more than its metadata accounts for"));
        }
        Ok(self.batches.info.clone())
    }

    /// Drops the side bytes read so far, and returns whether there were any.
    pub fn discard_side(&mut self) -> bool {
        !std::mem::take(&mut self.side).is_empty()
    }

    pub fn into_losses(self) -> Vec<Loss> {
        self.losses.unwrap_or_default()
    }

    /// Notes damage when salvaging, and otherwise fails with it.
    fn pass_over(&mut self, place: Option<Place>, error: Error) -> Result<()> {
        let Some(losses) = self.losses.as_mut().filter(|_| error.kind() == ErrorKind::Damaged) else {
            return Err(error);
        };
        losses.push(
            place.map_or_else(|| Loss { pixels: None, message: error.to_string() }, |p| loss(p, &error)),
        );
        Ok(())
    }

    /// Reads one more batch and starts its tiles. Returns false at the end of the file.
    fn load(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        let batch = self.batches.next(&mut self.input).or_else(|e| self.pass_over(None, e).map(|()| None))?;
        let Some(batch) = batch else {
            self.ended = true;
            return Ok(false);
        };
        match batch.read_side(&mut self.input) {
            Ok(_) if self.side_is_lost => {}
            Ok(side) => self.side.extend(side),
            Err(error) => {
                self.pass_over(None, error)?;
                self.side_is_lost = true;
            }
        }
        self.queued += batch.entries.iter().map(|entry| entry.place.shape().bytes() as u64).sum::<u64>();
        self.limits.check_memory(self.queued)?;
        for entry in batch.entries {
            let (len, limits) = (entry.place.shape().bytes(), self.limits);
            let spare = self.spare.pop().filter(|spare| (len..=len * 2).contains(&spare.samples.len()));
            let mut buffers = spare.unwrap_or_default();
            buffers.coded.clear();
            // Reserving saves the copies of growing. If it fails, reading reports that.
            let _ = buffers.coded.try_reserve_exact(entry.len);
            (&mut self.input).take(entry.len as u64).read_to_end(&mut buffers.coded)?;
            count_mode(&buffers.coded, &mut self.batches.info);
            let job = move || {
                if buffers.samples.is_empty() {
                    buffers.samples = limits.buffer(len as u64)?;
                }
                entry.decode_packed(&buffers.coded, &mut buffers.samples).map(|()| buffers)
            };
            self.tiles.push_back((entry.place, self.crew.submit(job)));
        }
        Ok(true)
    }

    fn has_rows(&self) -> bool {
        self.current.as_ref().is_some_and(|now| now.row < now.band.rows().len() || now.band.next().is_some())
    }

    /// Makes the next band current. `expected` is that band, if it continues an image.
    fn advance(&mut self, expected: Option<Band>) -> Result<&mut Current> {
        let used = self.current.take().into_iter().flat_map(|current| current.tiles);
        self.spare.extend(used.filter_map(|(_, buffers)| buffers));
        while self.tiles.is_empty() && self.load()? {}
        let band = self.tiles.front().map(|(place, _)| place.band).or(expected);
        let band = band.ok_or_else(|| Error::damaged("an image is missing"))?;
        let wanted = band.bytes() + self.crew.lookahead();
        while self.queued < wanted.min(self.limits.memory / 2)
            && self.side.len() as u64 <= wanted
            && self.load()?
        {}

        let mut tiles = Vec::new();
        for place in band.places() {
            let decoded = match self.tiles.pop_front() {
                Some((_, ticket)) => {
                    self.queued -= place.shape().bytes() as u64;
                    self.crew.wait(ticket)
                }
                None => Err(Error::damaged("its index is lost").within(place)),
            };
            tiles
                .push((place, decoded.map(Some).or_else(|e| self.pass_over(Some(place), e).map(|()| None))?));
        }
        Ok(self.current.insert(Current { band, tiles, row: 0 }))
    }
}

impl<R: Read> Parts for Reader<R> {
    fn side(&mut self, bytes: &mut [u8]) -> Result<()> {
        while self.side.len() < bytes.len() {
            if self.side_is_lost || !self.load()? {
                return Err(Error::damaged("metadata is missing"));
            }
        }
        Ok(self.side.read_exact(bytes)?)
    }

    fn image(&mut self) -> Result<Layout> {
        if self.has_rows() {
            return Err(Error::damaged("an image is larger than its metadata says"));
        }
        Ok(self.advance(None)?.band.grid.layout)
    }

    fn rows(&mut self, mut rows: &mut [u8]) -> Result<()> {
        let mismatch = || Error::damaged("an image is smaller than its metadata says");
        while !rows.is_empty() {
            let mut current = self.current.as_mut().ok_or_else(mismatch)?;
            if current.row == current.band.rows().len() {
                let next = current.band.next().ok_or_else(mismatch)?;
                current = self.advance(Some(next))?;
            }
            for (place, buffers) in &current.tiles {
                let len = place.shape().row_bytes();
                let piece = rows.split_off_mut(..len).ok_or_else(mismatch)?;
                match buffers {
                    Some(buffers) => piece.copy_from_slice(&buffers.samples[current.row * len..][..len]),
                    None => piece.fill(0),
                }
            }
            current.row += 1;
        }
        Ok(())
    }
}
