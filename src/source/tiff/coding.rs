//! A piece's bytes in the file, to and from its plain bytes and a note of how to get them back exactly.

use flate2::{Decompress, FlushDecompress};

use super::chunks::{Coding, Grid, Piece};
use super::{lzw, packbits};
use crate::parts::{Parts, Sink};
use crate::source::preflate;
use crate::{Error, Limits, Result};

/// What a piece holds besides samples.
#[derive(Default)]
pub(super) struct Note {
    /// Plain bytes after the last row.
    surplus: u64,
    /// The bits that pad rows, then the surplus, without the zeros at the end.
    padding: Vec<u8>,
    /// The choices that the encoder made.
    recipe: Vec<u8>,
    /// The last bytes of the stream, from the first that the recipe does not give. It may give none.
    pub tail: Vec<u8>,
}

impl Note {
    pub(super) fn write(&self, sink: &mut dyn Sink) -> Result<()> {
        sink.number(self.surplus)?;
        [&self.padding, &self.recipe, &self.tail].into_iter().try_for_each(|bytes| sink.blob(bytes))
    }

    pub(super) fn read(parts: &mut dyn Parts) -> Result<Self> {
        Ok(Self {
            surplus: parts.number()?,
            padding: parts.blob()?,
            recipe: parts.blob()?,
            tail: parts.blob()?,
        })
    }
}

/// The plain bytes of a compressed piece, and how many coded bytes gave them.
fn expand(grid: &Grid, piece: &Piece, coded: &[u8], limits: &Limits) -> Result<(Vec<u8>, usize)> {
    let mut plain = limits.buffer(grid.capacity())?;
    let (len, used) = match grid.coding {
        Coding::Lzw => (lzw::decode(coded, &mut plain)?, coded.len()),
        Coding::PackBits => (packbits::decode(coded, &mut plain), coded.len()),
        _ => {
            let mut inflate = Decompress::new(true);
            let status = inflate.decompress(coded, &mut plain, FlushDecompress::Finish);
            status.map_err(|_| Error::damaged("a TIFF strip or tile has corrupt deflate data"))?;
            (inflate.total_out() as usize, inflate.total_in() as usize)
        }
    };
    if len < grid.least_bytes(piece) {
        return Err(Error::damaged("a TIFF strip or tile ends early"));
    }
    plain.truncate(len);
    Ok((plain, used))
}

/// The normalised bytes of a piece.
pub(super) fn decode(grid: &Grid, piece: &Piece, coded: Vec<u8>, limits: &Limits) -> Result<Vec<u8>> {
    let mut plain = if grid.coding == Coding::None { coded } else { expand(grid, piece, &coded, limits)?.0 };
    grid.normalise(&mut plain);
    Ok(plain)
}

/// The note for a piece, checked to give its bytes again.
pub(super) fn study(grid: &Grid, piece: &Piece, coded: Vec<u8>, limits: &Limits) -> Result<Note> {
    let mut note = Note::default();
    let mut plain = if grid.coding == Coding::None {
        coded
    } else {
        let (plain, used) = expand(grid, piece, &coded, limits)?;
        let same;
        (note.recipe, same) = match grid.coding {
            Coding::Lzw => matched(grid, &plain, &coded, lzw::recipe(&coded, &plain)),
            Coding::PackBits => {
                matched(grid, &plain, &coded, packbits::recipe(&coded, &plain, grid.stride()))
            }
            _ => match preflate::analyse(&coded[..used], plain.len()) {
                Ok((found, recipe)) if found == plain => (recipe, used),
                _ => (Vec::new(), 0),
            },
        };
        note.tail = coded[same..].to_vec();
        plain
    };
    grid.normalise(&mut plain);
    note.surplus = (plain.len() - grid.least_bytes(piece)) as u64;
    grid.each_padding(piece, &mut plain, |byte, mask| note.padding.push(*byte & mask));
    note.padding.truncate(note.padding.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    Ok(note)
}

/// A recipe, and how many of the first bytes of `coded` it gives.
fn matched(grid: &Grid, plain: &[u8], coded: &[u8], recipe: Vec<u8>) -> (Vec<u8>, usize) {
    let ours = compress(grid, plain, &recipe).unwrap_or_default();
    (recipe, ours.iter().zip(coded).take_while(|(ours, theirs)| ours == theirs).count())
}

fn compress(grid: &Grid, plain: &[u8], recipe: &[u8]) -> Result<Vec<u8>> {
    match grid.coding {
        Coding::Lzw => Ok(lzw::encode(plain, recipe)),
        Coding::PackBits => packbits::encode(plain, recipe, grid.stride()),
        _ => preflate::rebuild(plain, recipe),
    }
}

/// The bytes of a piece in the file, from the samples of its batch.
pub(super) fn encode(
    grid: &Grid,
    piece: &Piece,
    samples: &[u8],
    note: &Note,
    limits: &Limits,
) -> Result<Vec<u8>> {
    if note.tail.len() as u64 == piece.span.len {
        return Ok(note.tail.clone());
    }
    let misfit = || Error::damaged("a TIFF strip or tile does not fit its place");
    let len = note.surplus.saturating_add(grid.least_bytes(piece) as u64);
    if len > grid.capacity() {
        return Err(misfit());
    }
    let mut bytes = limits.buffer(len)?;
    grid.gather(piece, samples, &mut bytes);
    let mut padding = note.padding.iter();
    grid.each_padding(piece, &mut bytes, |byte, mask| *byte |= padding.next().unwrap_or(&0) & mask);
    grid.denormalise(&mut bytes);
    if grid.coding != Coding::None {
        bytes = compress(grid, &bytes, &note.recipe)?;
        bytes.truncate((piece.span.len as usize).saturating_sub(note.tail.len()));
        bytes.extend_from_slice(&note.tail);
    }
    if bytes.len() as u64 == piece.span.len { Ok(bytes) } else { Err(misfit()) }
}
