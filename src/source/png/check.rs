//! Whether a PNG that cannot be pixel-coded has all its rows, whatever is wrong around them.

use flate2::{Decompress, FlushDecompress, Status};

use super::chunk::{Chunks, FDAT, IDAT, IEND};
use super::filter::Filter;
use super::raster::{Pass, Raster};
use crate::parts::{Input, MOST_WARNINGS};
use crate::source::entry::Warnings;
use crate::{Color, Error, ErrorKind, Limits, Options, Result};

/// Bytes inflated at a time.
const STEP: usize = 64 << 10;

/// One frame's image data, inflated only to be counted.
struct Rows {
    inflater: Decompress,
    /// The passes that are not complete, last first, each with the rows that it has yet to start.
    passes: Vec<(Pass, u32)>,
    left_in_row: usize,
    has_ended: bool,
    has_surplus: bool,
}

impl Rows {
    fn new(raster: Raster, has_zlib_header: bool, limits: &Limits) -> Result<Self> {
        limits.check_layout(raster.layout)?;
        let mut passes: Vec<_> = raster.passes().map(|pass| (pass, pass.layout.height)).collect();
        passes.reverse();
        Ok(Self {
            inflater: Decompress::new(has_zlib_header),
            passes,
            left_in_row: 0,
            has_ended: false,
            has_surplus: false,
        })
    }

    fn is_complete(&self) -> bool {
        self.passes.is_empty() && self.left_in_row == 0
    }

    fn count(&mut self, mut plain: &[u8]) -> Result<()> {
        while let Some(&first) = plain.first() {
            if self.left_in_row == 0 {
                let Some((pass, rows)) = self.passes.pop() else { break };
                self.passes.extend((rows > 1).then_some((pass, rows - 1)));
                self.left_in_row = 1 + pass.row_bytes();
                Filter::from_byte(first)?;
            }
            let len = self.left_in_row.min(plain.len());
            (plain, self.left_in_row) = (&plain[len..], self.left_in_row - len);
        }
        self.has_surplus |= !plain.is_empty();
        Ok(())
    }

    fn inflate(&mut self, mut coded: &[u8], plain: &mut [u8]) -> Result<()> {
        while !self.has_ended && !self.has_surplus {
            let before = (self.inflater.total_in(), self.inflater.total_out());
            let status = self.inflater.decompress(coded, plain, FlushDecompress::None);
            let status = status.map_err(|_| Error::damaged("the PNG image data is corrupt"))?;
            let made = (self.inflater.total_out() - before.1) as usize;
            coded = &coded[(self.inflater.total_in() - before.0) as usize..];
            self.has_ended = status == Status::StreamEnd;
            self.count(&plain[..made])?;
            if coded.is_empty() && made < plain.len() {
                break;
            }
        }
        self.has_surplus |= !coded.is_empty();
        Ok(())
    }
}

/// What the chunks so far hold.
#[derive(Default)]
struct Progress {
    canvas: Option<Raster>,
    is_apple: bool,
    has_palette: bool,
    /// The frames that acTL promises, less those that fcTL has announced.
    frames_to_come: u32,
    /// The frame whose data is next or under way.
    rows: Option<Rows>,
    has_image: bool,
    /// Whether another chunk has come since the first IDAT.
    is_past_idat: bool,
    warnings: Warnings,
}

impl Progress {
    fn warn(&mut self, message: String) {
        if !self.warnings.contains(&message) && self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(message);
        }
    }

    fn end_frame(&mut self) -> Result<()> {
        match self.rows.take() {
            None => return Err(Error::damaged("the PNG has no IDAT chunk")),
            Some(rows) if !rows.is_complete() => {
                return Err(Error::damaged("the PNG image data has too few rows"));
            }
            Some(rows) if rows.has_surplus => {
                self.warn("the PNG image data goes on after its last row".into())
            }
            Some(rows) if !rows.has_ended => {
                self.warn("the PNG image data has all its rows, but no end".into())
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Takes the start of a chunk that is no image data.
    fn note(&mut self, kind: &[u8; 4], body: &[u8], limits: &Limits) -> Result<()> {
        match (kind, self.canvas) {
            (b"CgBI", None) => self.is_apple = true,
            (b"IHDR", None) => {
                let canvas = *self.canvas.insert(Raster::from_ihdr(body)?);
                self.rows = Some(Rows::new(canvas, !self.is_apple, limits)?);
            }
            (_, None) => self.warn("the PNG does not start with IHDR".into()),
            (b"IHDR", _) => self.warn("the PNG has two IHDR chunks".into()),
            (b"PLTE", Some(canvas)) => {
                if self.has_image && !self.has_palette && canvas.layout.color == Color::Indexed {
                    self.warn("the PNG has its palette after its image data".into());
                }
                self.has_palette = true;
            }
            (b"acTL", _) => self.frames_to_come = body.first_chunk().copied().map_or(0, u32::from_be_bytes),
            (b"fcTL", Some(canvas)) => {
                let frame = canvas.resized(body)?;
                self.frames_to_come = self.frames_to_come.saturating_sub(1);
                if self.has_image {
                    self.end_frame()?;
                    self.rows = Some(Rows::new(frame, !self.is_apple, limits)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads a chunk's body. Returns false if the file ends in it.
    fn read_body(&mut self, chunks: &mut Chunks, mut in_file: u64, limits: &Limits) -> Result<bool> {
        let (kind, mut is_first) = (chunks.kind, true);
        if kind == IDAT && self.is_past_idat {
            self.warn("the PNG has other chunks between its IDAT chunks".into());
        }
        self.is_past_idat |= self.has_image && kind != IDAT;
        let mut coded = vec![0; chunks.left.min(STEP)];
        let mut plain = vec![0; if matches!(kind, IDAT | FDAT) { STEP } else { 0 }];
        while is_first || (chunks.left > 0 && in_file > 0) {
            let piece = &mut coded[..(chunks.left.min(STEP) as u64).min(in_file) as usize];
            chunks.read(piece)?;
            in_file -= piece.len() as u64;
            match (kind, &mut self.rows) {
                (IDAT | FDAT, None) => return Err(Error::damaged("the PNG does not start with IHDR")),
                (IDAT | FDAT, Some(rows)) => {
                    let sequence_bytes = if kind == FDAT && is_first { 4 } else { 0 };
                    rows.inflate(piece.get(sequence_bytes..).unwrap_or_default(), &mut plain)?;
                    self.has_image = true;
                }
                _ if is_first && (in_file > 0 || chunks.left == 0) => self.note(&kind, piece, limits)?,
                _ => {}
            }
            is_first = false;
        }
        Ok(in_file >= 4)
    }

    /// Reads the chunks, and says why they do not end with a sound IEND, if they do not.
    fn read(&mut self, input: &mut dyn Input, len: u64, limits: &Limits) -> Result<Option<Error>> {
        let (mut chunks, mut offset) = (Chunks::new(input)?, 16);
        loop {
            let in_file = len.saturating_sub(offset);
            offset += chunks.left as u64 + 12;
            if !self.read_body(&mut chunks, in_file, limits)? {
                return Ok(Some(Error::damaged("the file is truncated")));
            }
            match chunks.end() {
                Err(error) if error.kind() == ErrorKind::Unsupported => self.warn(error.to_string()),
                Err(error) if error.kind() == ErrorKind::Damaged && chunks.kind == IEND => {
                    return Ok(Some(error));
                }
                outcome => outcome?,
            }
            if chunks.kind == IEND {
                return Ok(None);
            }
            match chunks.start() {
                Err(error) if error.kind() == ErrorKind::Damaged => return Ok(Some(error)),
                outcome => outcome?,
            }
        }
    }
}

pub(super) fn check(input: &mut dyn Input, len: u64, options: &Options) -> Result<Warnings> {
    let mut progress = Progress::default();
    if let Some(flaw) = progress.read(input, len, &options.limits)? {
        if progress.frames_to_come > 0 || !progress.rows.as_ref().is_some_and(Rows::is_complete) {
            return Err(flaw);
        }
        progress.warn("the PNG has all its rows, but no sound IEND chunk after them".into());
    }
    if progress.canvas.is_some_and(|canvas| canvas.layout.color == Color::Indexed) && !progress.has_palette {
        return Err(Error::damaged("the indexed PNG has no palette"));
    }
    progress.end_frame().map(|()| progress.warnings)
}
