//! A page among the side bytes: its grid, its chunks and their notes, then gaps of the file.

use super::chunks::{Coding, Grid, Span};
use super::coding::Note;
use super::page::Page;
use crate::parts::{Parts, Sink};
use crate::{Error, Layout, Limits, Result};

/// What comes next among the side bytes.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    End,
    /// The offset and the blob of bytes that are in no chunk.
    Gap,
    Page,
}

impl Kind {
    pub(super) fn read(parts: &mut dyn Parts) -> Result<Self> {
        let kind = parts.number()?;
        let known = [Self::End, Self::Gap, Self::Page].get(kind as usize).copied();
        known.ok_or_else(|| Error::newer(format_args!("TIFF record {kind}")))
    }
}

/// The last offsets of each kind. The next is written as its distance from them, which repeats in a stack.
#[derive(Default)]
pub(super) struct Offsets {
    directory: u64,
    chunk: u64,
    gap: u64,
}

fn write_offset(sink: &mut dyn Sink, last: &mut u64, offset: u64) -> Result<()> {
    sink.number(offset.wrapping_sub(std::mem::replace(last, offset)))
}

fn read_offset(parts: &mut dyn Parts, last: &mut u64) -> Result<u64> {
    *last = last.wrapping_add(parts.number()?);
    Ok(*last)
}

fn read_small<T: TryFrom<u64>>(parts: &mut dyn Parts) -> Result<T> {
    parts.number()?.try_into().map_err(|_| Error::damaged("an impossible TIFF page"))
}

impl Offsets {
    /// Starts a gap. Its blob must follow.
    pub(super) fn write_gap(&mut self, sink: &mut dyn Sink, offset: u64) -> Result<()> {
        sink.number(Kind::Gap as u64)?;
        write_offset(sink, &mut self.gap, offset)
    }

    pub(super) fn read_gap(&mut self, parts: &mut dyn Parts) -> Result<u64> {
        read_offset(parts, &mut self.gap)
    }

    /// Starts a page. Its notes must follow.
    pub(super) fn write_page(&mut self, sink: &mut dyn Sink, page: &Page) -> Result<()> {
        let grid @ Grid { layout, .. } = page.grid;
        let flags = [grid.big_endian, grid.tiled, grid.planar, grid.predictor, grid.flip_top_bit];
        let flags = flags.into_iter().rev().fold(0, |flags, flag| flags << 1 | u32::from(flag));
        let shape = [layout.width, layout.height, layout.channels.into(), layout.bits.into()];
        let cut = [grid.chunk_width, grid.chunk_height, grid.coding as u32, flags];
        sink.number(Kind::Page as u64)?;
        shape.into_iter().chain(cut).try_for_each(|value| sink.number(value.into()))?;
        write_offset(sink, &mut self.directory, page.directory)?;
        for chunk in &page.chunks {
            write_offset(sink, &mut self.chunk, chunk.offset)?;
            sink.number(chunk.len)?;
            self.chunk += chunk.len;
        }
        Ok(())
    }

    /// Reads a page with its notes.
    pub(super) fn read_page(&mut self, parts: &mut dyn Parts, limits: &Limits) -> Result<(Page, Vec<Note>)> {
        let layout =
            Layout::new(read_small(parts)?, read_small(parts)?, read_small(parts)?, read_small(parts)?);
        let (chunk_width, chunk_height) = (read_small(parts)?, read_small(parts)?);
        let (coding, flags) = (parts.number()?, parts.number()?);
        let coding = Coding::from_tag(coding).filter(|_| flags < 1 << 5);
        let coding = coding.ok_or_else(|| Error::newer("TIFF coding"))?;
        let [big_endian, tiled, planar, predictor, flip_top_bit] =
            std::array::from_fn(|bit| flags >> bit & 1 == 1);
        let grid = Grid {
            layout,
            chunk_width,
            chunk_height,
            coding,
            big_endian,
            tiled,
            planar,
            predictor,
            flip_top_bit,
        };
        grid.check(limits)?;
        limits.check_memory(grid.chunks().saturating_mul((size_of::<Span>() + size_of::<Note>()) as u64))?;
        let directory = read_offset(parts, &mut self.directory)?;
        let mut chunks = Vec::new();
        for index in 0..grid.chunks() as usize {
            let (offset, len) = (read_offset(parts, &mut self.chunk)?, parts.number()?);
            let end =
                offset.checked_add(len).filter(|_| coding != Coding::None || len == grid.plain_bytes(index));
            self.chunk = end.ok_or_else(|| Error::damaged("an impossible TIFF strip or tile"))?;
            chunks.push(Span { offset, len });
        }
        let mut notes = Vec::new();
        if grid.needs_notes() {
            for _ in grid.batches(&chunks).flat_map(|batch| batch.pieces) {
                notes.push(Note::read(parts)?);
            }
        }
        Ok((Page { directory, grid, chunks }, notes))
    }
}
