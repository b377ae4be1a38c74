//! A batch: a record that indexes some side bytes and some bands, then those.

use std::io::Read;

use super::grid::{Band, Grid, LARGEST_TILE};
use super::record::{Chain, Opened, Preamble, check, expect_end};
use super::tile::{Entry, take_le};
use crate::bits::{BitReader, BitWriter};
use crate::golomb::{Code, ExpGolomb};
use crate::source::RowOrder;
use crate::{Color, Error, Format, Info, Layout, Limits, Result};

/// A batch ends once it has this many bytes of samples. Larger costs memory; smaller costs index bytes.
pub(super) const BATCH_BYTES: u64 = 4 << 20;
/// The format's bound on the side bytes of one batch.
pub(super) const LARGEST_SIDE: usize = 4 << 20;
/// Side bytes up to this many are few enough for a slow zstd level to take no time.
const SMALL_SIDE: usize = 16 << 10;

const COUNT: ExpGolomb = ExpGolomb::new(0);
const SIZE: ExpGolomb = ExpGolomb::new(8);
const COLORS: [Color; 6] =
    [Color::Gray, Color::GrayAlpha, Color::Rgb, Color::Rgba, Color::Indexed, Color::Other];

fn write_grid(grid: Grid, fields: &mut BitWriter) {
    let Grid { layout, order, tile_width, tile_height } = grid;
    for (side, tile) in [(layout.width, tile_width), (layout.height, tile_height)] {
        SIZE.write(fields, side - 1);
        COUNT.write(fields, if tile == side { 0 } else { tile });
    }
    COUNT.write(fields, u32::from(layout.channels) - 1);
    fields.write(u32::from(layout.bits) - 1, 4);
    COUNT.write(fields, COLORS.iter().take_while(|&&color| color != layout.color).count() as u32);
    fields.write(u32::from(order == RowOrder::BottomUp), 1);
}

fn read_grid(fields: &mut BitReader, limits: &Limits) -> Result<Grid> {
    let [(width, tile_width), (height, tile_height)] = [(); 2].map(|()| {
        let side = SIZE.read(fields).wrapping_add(1);
        (side, Some(COUNT.read(fields)).filter(|&tile| tile != 0).unwrap_or(side))
    });
    let channels = u16::try_from(COUNT.read(fields).wrapping_add(1)).unwrap_or(0);
    let bits = fields.read(4) as u8 + 1;
    let color = COUNT.read(fields);
    let order = if fields.read(1) == 1 { RowOrder::BottomUp } else { RowOrder::TopDown };
    if fields.is_damaged() {
        return Err(Error::damaged("an image's fields are malformed"));
    }
    let color = *COLORS.get(color as usize).ok_or_else(|| Error::newer(format_args!("colour {color}")))?;
    let layout = Layout { width, height, channels, bits, color };
    limits.check_layout(layout)?;
    let tile = Layout { width: tile_width, height: tile_height, ..layout };
    if tile_width > width || tile_height > height || tile.bytes() > LARGEST_TILE {
        return Err(Error::damaged(format!("impossible tiles of {tile_width} x {tile_height}")));
    }
    Ok(Grid { layout, order, tile_width, tile_height })
}

/// A batch whose tiles are yet to be indexed.
pub(super) struct Draft {
    body: Vec<u8>,
    /// The size of the record, once sealed.
    pub record_len: usize,
    /// The side bytes, as they follow the record.
    pub side: Vec<u8>,
}

/// Makes the records of a file, in order.
pub(super) struct Indexer {
    chain: Chain,
    previous: Option<Grid>,
    pub info: Info,
}

impl Indexer {
    /// Appends the preamble.
    pub fn new(preamble: &Preamble, original_bytes: u64, out: &mut Vec<u8>) -> Self {
        Self { chain: preamble.write(out), previous: None, info: Info { original_bytes, ..preamble.info() } }
    }

    pub fn draft(&mut self, side: &[u8], bands: &[Band], last: bool) -> Result<Draft> {
        let mut fields = BitWriter::new();
        fields.write(last.into(), 1);
        if last && self.info.format != Format::Samples {
            COUNT.write(&mut fields, (self.info.original_bytes >> 32) as u32);
            SIZE.write(&mut fields, self.info.original_bytes as u32);
        }
        COUNT.write(&mut fields, side.len() as u32);
        let mut written = Vec::new();
        if !side.is_empty() {
            written = zstd::bulk::compress(side, if side.len() <= SMALL_SIDE { 12 } else { 6 })?;
            if written.len() >= side.len() {
                written = side.to_vec();
            }
            COUNT.write(&mut fields, (side.len() - written.len()) as u32);
        }
        COUNT.write(&mut fields, bands.len() as u32);
        for band in bands.iter().filter(|band| band.index == 0) {
            let repeats = self.previous.replace(band.grid) == Some(band.grid);
            fields.write(repeats.into(), 1);
            if !repeats {
                write_grid(band.grid, &mut fields);
            }
            self.info.images.push(band.grid.layout);
        }
        let mut body = fields.finish();
        if !side.is_empty() {
            body.extend(crc32fast::hash(&written).to_le_bytes());
        }
        let index_len: usize = bands.iter().flat_map(|band| band.places()).map(Entry::size).sum();
        Ok(Draft { record_len: Chain::record_len(body.len() + index_len), body, side: written })
    }

    /// The record of a batch, given an entry for each of its tiles.
    pub fn seal(&mut self, draft: &mut Draft, entries: impl Iterator<Item = Entry>) -> Result<Vec<u8>> {
        entries.for_each(|entry| entry.write(&mut draft.body));
        self.chain.write(&draft.body)
    }
}

/// What a record says of its batch.
pub(super) struct Batch {
    number: u64,
    side_len: usize,
    side_written: usize,
    side_checksum: u32,
    /// The tiles, band by band and left to right.
    pub entries: Vec<Entry>,
}

impl Batch {
    /// Reads and checks the side bytes, which follow the record.
    pub fn read_side(&self, input: &mut impl Read) -> Result<Vec<u8>> {
        let mut written = Vec::new();
        input.take(self.side_written as u64).read_to_end(&mut written)?;
        self.unpack(written)
            .map_err(|error| error.within(format_args!("metadata of section {}", self.number)))
    }

    fn unpack(&self, written: Vec<u8>) -> Result<Vec<u8>> {
        if written.len() < self.side_written {
            return Err(Error::damaged("the file is truncated"));
        }
        check(crc32fast::hash(&written), self.side_checksum)?;
        if written.len() == self.side_len {
            return Ok(written);
        }
        let side = zstd::bulk::decompress(&written, self.side_len).ok();
        side.filter(|side| side.len() == self.side_len).ok_or_else(|| Error::damaged("a bad zstd frame"))
    }
}

/// Reads the records of a file in order. Between calls, the caller reads or skips the batch's bytes.
pub(crate) struct Batches {
    chain: Chain,
    first: Option<Vec<u8>>,
    limits: Limits,
    count: u64,
    side_bytes: u64,
    ended: bool,
    /// The last band that a sound record named.
    pub(super) band: Option<Band>,
    pub(super) info: Info,
}

impl Batches {
    pub fn new(opened: Opened, limits: Limits) -> Self {
        let info = Info { compressed_bytes: opened.len, ..opened.preamble.info() };
        let (chain, first) = (opened.chain, Some(opened.record));
        Self { chain, first, limits, count: 0, side_bytes: 0, ended: false, band: None, info }
    }

    /// The next batch, or none if the file has ended where it should.
    pub(super) fn next(&mut self, input: &mut impl Read) -> Result<Option<Batch>> {
        if self.ended {
            return expect_end(input).map(|()| None);
        }
        let body = self.first.take().map(Ok).unwrap_or_else(|| {
            let body = self.chain.read(input)?;
            self.info.compressed_bytes += Chain::record_len(body.len()) as u64;
            Ok(body)
        });
        let batch = body.and_then(|body| self.parse(&body));
        let batch = batch.map_err(|error| error.within(format_args!("index of section {}", self.count)))?;
        self.count += 1;
        Ok(Some(batch))
    }

    fn parse(&mut self, body: &[u8]) -> Result<Batch> {
        let mut fields = BitReader::new(body);
        let last = fields.read(1) == 1;
        if last && self.info.format != Format::Samples {
            let high = u64::from(COUNT.read(&mut fields));
            self.info.original_bytes = high << 32 | u64::from(SIZE.read(&mut fields));
        }
        let side_len = COUNT.read(&mut fields) as usize;
        let saved = if side_len > 0 { COUNT.read(&mut fields) as usize } else { 0 };
        let band_count = COUNT.read(&mut fields) as usize;
        // Every band has an entry of nine bytes or more.
        if side_len > LARGEST_SIDE || saved > side_len || band_count > body.len() / 9 {
            return Err(Error::damaged("impossible sizes"));
        }
        self.side_bytes += side_len as u64;
        self.limits.check_metadata(self.side_bytes)?;
        let bands = (0..band_count).map(|_| self.next_band(&mut fields)).collect::<Result<Vec<_>>>()?;
        if last && self.band.and_then(Band::next).is_some() {
            return Err(Error::damaged("the last image is incomplete"));
        }

        let mut index = &body[fields.finish()?..];
        let side_checksum = if side_len > 0 { take_le(&mut index, 4)? } else { 0 };
        let places = bands.iter().flat_map(|band| band.places());
        let entries = places.map(|place| Entry::read(place, &mut index)).collect::<Result<Vec<_>>>()?;
        if !index.is_empty() {
            return Err(Error::newer("index field"));
        }
        let side_written = side_len - saved;
        self.info.compressed_bytes +=
            entries.iter().fold(side_written as u64, |sum, tile| sum + tile.len as u64);
        self.ended = last;
        Ok(Batch { number: self.count, side_len, side_written, side_checksum, entries })
    }

    fn next_band(&mut self, fields: &mut BitReader) -> Result<Band> {
        let band = match self.band.and_then(Band::next) {
            Some(band) => band,
            None => {
                let grid = match (fields.read(1), self.band) {
                    (0, _) => read_grid(fields, &self.limits)?,
                    (_, Some(previous)) => previous.grid,
                    (_, None) => return Err(Error::damaged("the first image repeats none")),
                };
                let image = self.info.images.len();
                self.limits.check_frames(image as u64 + 1)?;
                self.info.images.push(grid.layout);
                if self.info.format == Format::Samples {
                    self.info.original_bytes = grid.layout.bytes();
                }
                Band { grid, image, index: 0 }
            }
        };
        self.band = Some(band);
        Ok(band)
    }
}
