//! TIFF and BigTIFF: each page's strips or tiles become one image, and all other bytes are kept as they are.

mod chunks;
mod coding;
mod describe;
pub(crate) mod fields;
pub(crate) mod ifd;
mod lzw;
mod notes;
mod packbits;
mod page;
#[cfg(test)]
mod tests;
mod weave;

use std::io::Write;

use rayon::prelude::*;

use super::entry::{Entry, Warnings};
use crate::parts::side::in_steps;
use crate::parts::{Input, Parts, RowOrder, Sink, Source};
use crate::{Error, Image, Layout, Limits, Options, Result};
pub(crate) use chunks::flip_top_bits;
use chunks::{Batch, Grid, Piece, Span};
use coding::Note;
use ifd::{File, Random};
use notes::{Kind, Offsets};
use page::Page;
use weave::Weaver;

pub(super) static FORMAT: Entry = Entry {
    code: 4,
    name: "TIFF",
    extensions: &["tif", "tiff", "btf", "tf8"],
    has_signature: |start| {
        [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|&text| start.starts_with(text))
    },
    check,
    source: Some(Source { split, restore, describe: describe::describe }),
};

/// Compressed bytes that cannot be reproduced are kept beside their samples. Past one in this many of the file's
/// bytes, that is unlikely to pay for the time, and the file is stored.
const UNREPRODUCED_SHARE: u64 = 4;
/// As many such bytes as cost no time worth saving.
const UNREPRODUCED_FLOOR: u64 = 64 << 10;

/// The spans of a file that are in no chunk, in order.
fn gaps(pages: &[Page], len: u64) -> Result<Vec<Span>> {
    let mut chunks: Vec<_> = pages.iter().flat_map(|page| page.chunks.iter().copied()).collect();
    chunks.sort_unstable();
    let (mut gaps, mut offset) = (Vec::new(), 0);
    for chunk in chunks.into_iter().chain([Span { offset: len, len: 0 }]) {
        match chunk.offset.checked_sub(offset) {
            None => return Err(Error::unsupported("a TIFF whose strips or tiles overlap")),
            Some(0) => {}
            Some(len) => gaps.push(Span { offset, len }),
        }
        offset = chunk.offset + chunk.len;
    }
    Ok(gaps)
}

/// Reads a batch's pieces, and works on them in parallel.
fn each_piece<T: Send>(
    file: &mut File,
    grid: &Grid,
    batch: &Batch,
    limits: &Limits,
    work: fn(&Grid, &Piece, Vec<u8>, &Limits) -> Result<T>,
) -> Result<Vec<T>> {
    limits.check_memory(batch.pieces.iter().fold(0, |sum, piece| piece.span.len.saturating_add(sum)))?;
    limits.check_memory(
        batch.pieces.iter().fold(0, |sum, piece| (grid.least_bytes(piece) as u64).saturating_add(sum)),
    )?;
    let coded = batch.pieces.iter().map(|piece| file.read(piece.span.offset, piece.span.len));
    let coded = coded.collect::<Result<Vec<_>>>()?;
    let done = batch.pieces.par_iter().zip(coded).map(|(piece, coded)| work(grid, piece, coded, limits));
    // The first error in the file's order, whichever thread met one first.
    done.collect::<Vec<_>>().into_iter().collect()
}

/// A function that fills its argument with the next rows of a page.
fn rows_of<'a>(
    file: &'a mut File,
    page: &'a Page,
    limits: &'a Limits,
) -> impl FnMut(&mut [u8]) -> Result<()> {
    let grid = &page.grid;
    let (mut batches, mut samples, mut used) = (grid.batches(&page.chunks), Vec::new(), 0);
    move |mut rows| {
        while !rows.is_empty() {
            if used == samples.len() {
                let batch = batches.next().ok_or_else(|| Error::misuse("more rows than the page has"))?;
                let plain = each_piece(file, grid, &batch, limits, coding::decode)?;
                if samples.len() as u64 != grid.batch_bytes(&batch) {
                    samples = limits.buffer(grid.batch_bytes(&batch))?;
                }
                batch
                    .pieces
                    .iter()
                    .zip(plain)
                    .for_each(|(piece, plain)| grid.scatter(piece, &plain, &mut samples));
                if grid.flip_top_bit {
                    flip_top_bits(grid.layout, &mut samples);
                }
                used = 0;
            }
            used += rows.write(&samples[used..])?;
        }
        Ok(())
    }
}

fn split(input: &mut dyn Input, len: u64, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    let (mut file, limits) = (File::new(input, len), &options.limits);
    let pages = page::read_pages(&mut file, limits)?;
    let mut gaps = gaps(&pages, len)?.into_iter().peekable();
    let (mut offsets, mut spare) =
        (Offsets::default(), (len / UNREPRODUCED_SHARE).max(UNREPRODUCED_FLOOR).min(limits.metadata / 2));
    for page in pages.iter().map(Some).chain([None]) {
        // The gaps among a page's chunks go before it, so that each chunk can be written when it is rebuilt.
        let end = page.and_then(|page| page.chunks.iter().max()).map_or(len, |chunk| chunk.offset);
        while let Some(gap) = gaps.next_if(|gap| gap.offset < end) {
            offsets.write_gap(sink, gap.offset)?;
            sink.copy(file.span(gap.offset, gap.len)?, gap.len)?;
        }
        let Some(page @ Page { grid, chunks, .. }) = page else { break };
        offsets.write_page(sink, page)?;
        for batch in grid.batches(chunks).take_while(|_| grid.needs_notes()) {
            for note in each_piece(&mut file, grid, &batch, limits, coding::study)? {
                let spent = || Error::unsupported("a TIFF whose compressed bytes cannot be reproduced");
                spare = spare.checked_sub(note.tail.len() as u64).ok_or_else(spent)?;
                note.write(sink)?;
            }
        }
        sink.image(grid.layout, RowOrder::TopDown, &mut rows_of(&mut file, page, limits))?;
    }
    sink.number(Kind::End as u64)
}

/// Checks a file that is to be stored: that its pages are within it, and that they decode if their kind is known.
fn check(input: &mut dyn Input, len: u64, options: &Options) -> Result<Warnings> {
    let limits = &options.limits;
    page::check_bounds(&mut File::new(input, len), limits)?;
    input.rewind()?;
    let mut file = File::new(input, len);
    for page in page::read_pages(&mut file, limits)? {
        let layout = page.grid.layout;
        in_steps(layout.bytes(), layout.row_bytes(), rows_of(&mut file, &page, limits))?;
    }
    Ok(Vec::new())
}

fn restore(parts: &mut dyn Parts, out: &mut dyn Write, options: &Options) -> Result<()> {
    let limits = &options.limits;
    let (mut weaver, mut offsets) = (Weaver::new(out, limits), Offsets::default());
    loop {
        match Kind::read(parts)? {
            Kind::End => return weaver.finish(),
            Kind::Gap => weaver.put_blob(offsets.read_gap(parts)?, parts)?,
            Kind::Page => {
                let (page, notes) = offsets.read_page(parts, limits)?;
                restore_page(&page, notes, parts, &mut weaver, limits)?;
            }
        }
    }
}

fn restore_page(
    page: &Page,
    notes: Vec<Note>,
    parts: &mut dyn Parts,
    weaver: &mut Weaver,
    limits: &Limits,
) -> Result<()> {
    let grid = &page.grid;
    if (Layout { color: grid.layout.color, ..parts.image()? }) != grid.layout {
        return Err(Error::damaged("a TIFF page and its image differ in layout"));
    }
    let (mut notes, mut samples) = (notes.into_iter(), Vec::new());
    for batch in grid.batches(&page.chunks) {
        if samples.len() as u64 != grid.batch_bytes(&batch) {
            samples = limits.buffer(grid.batch_bytes(&batch))?;
        }
        parts.rows(&mut samples)?;
        if grid.flip_top_bit {
            flip_top_bits(grid.layout, &mut samples);
        }
        let noted: Vec<_> =
            batch.pieces.iter().map(|piece| (piece, notes.next().unwrap_or_default())).collect();
        let coded = noted.par_iter().map(|(piece, note)| coding::encode(grid, piece, &samples, note, limits));
        for (piece, coded) in batch.pieces.iter().zip(coded.collect::<Vec<_>>()) {
            weaver.put(piece.span.offset, coded?)?;
        }
    }
    Ok(())
}

/// Reads the pages that `pick` chooses from their number, whether or not their bytes could be reproduced.
pub(crate) fn read(
    input: &mut dyn Input,
    len: u64,
    pick: impl FnOnce(usize) -> Result<std::ops::Range<usize>>,
    limits: &Limits,
    each: &mut dyn FnMut(Image) -> Result<()>,
) -> Result<()> {
    let mut file = File::new(input, len);
    let pages = page::read_pages(&mut file, limits)?;
    let pages = &pages[pick(pages.len())?];
    limits.check_memory(pages.iter().fold(0, |sum, page| page.grid.layout.bytes().saturating_add(sum)))?;
    let read = |page: &Page| {
        let mut samples = limits.buffer(page.grid.layout.bytes())?;
        rows_of(&mut file, page, limits)(&mut samples)?;
        let budget = std::mem::replace(&mut file.budget, len.saturating_mul(4));
        let metadata = describe::metadata(&mut file, page.directory);
        file.budget = budget;
        each(Image { layout: page.grid.layout, samples, metadata })
    };
    pages.iter().try_for_each(read)
}
