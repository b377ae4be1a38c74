//! One frame's image data: rewritten from its samples, or rebuilt byte for byte.

use std::io::Write;

use super::chunk::{self, Framing, IDAT, Kind, Run};
use super::deflate::Deflater;
use super::filter::Filter;
use super::inflate::Inflater;
use super::raster::Raster;
use crate::parts::side::read_exact;
use crate::parts::{Parts, Sink};
use crate::source::preflate;
use crate::{Color, Error, Options, Result, memory};

/// Rewritten IDAT chunks are cut at this size, so that a huge image streams.
const IDAT_BYTES: usize = 1 << 20;
/// An fdAT frame comes back in as many chunks as it had. These bounds make sure that it can.
const MOST_FDAT_CHUNKS: u64 = 1 << 22;
const LARGEST_FDAT_FRAME: u64 = 1 << 30;

/// The side bytes that let a frame's chunks be rebuilt exactly.
struct Original {
    framing: Framing,
    /// The filter of each row.
    filters: Vec<u8>,
    recipe: Vec<u8>,
}

impl Original {
    fn write(&self, sink: &mut dyn Sink) -> Result<()> {
        self.framing.sequence.map_or(Ok(()), |first| sink.number(first.into()))?;
        sink.blob(&self.framing.lengths.iter().flat_map(|len| len.to_le_bytes()).collect::<Vec<_>>())?;
        sink.blob(&self.filters)?;
        sink.blob(&self.recipe)
    }

    fn read(parts: &mut dyn Parts, kind: Kind) -> Result<Self> {
        let sequence = if kind == IDAT { None } else { Some(parts.number()? as u32) };
        let lengths = parts.blob()?.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        let framing = Framing { sequence, lengths };
        Ok(Self { framing, filters: parts.blob()?, recipe: parts.blob()? })
    }
}

pub(super) fn split(mut run: Run, raster: Raster, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    options.limits.check_layout(raster.layout)?;
    if options.exact {
        return split_exact(run, raster, sink, options);
    }
    let mut inflater = Inflater::new(&mut run);
    raster.split(&mut |bytes| inflater.read(bytes), sink, false, &options.limits)?;
    inflater.finish()?;
    let Some(first) = run.framing.sequence else { return Ok(()) };
    let count = run.framing.lengths.len() as u64;
    if count > MOST_FDAT_CHUNKS || raster.stream_bytes() > LARGEST_FDAT_FRAME {
        return Err(Error::unsupported("an animation frame is too large to rewrite"));
    }
    sink.number(first.into())?;
    sink.number(count)
}

fn split_exact(mut run: Run, raster: Raster, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    let plain_len = options.limits.check_memory(raster.stream_bytes())?;
    let (mut stream, mut piece) = (Vec::new(), vec![0; 64 << 10]);
    while let len @ 1.. = run.read(&mut piece)? {
        options.limits.check_memory((stream.len() + len) as u64)?;
        memory::append(&mut stream, &piece[..len])?;
    }
    let (plain, recipe) = preflate::analyse(&stream, plain_len)?;
    if plain.len() != plain_len {
        return Err(Error::unsupported("its image data is not the size of its rows"));
    }
    let (mut filters, mut start) = (Vec::new(), 0);
    for pass in raster.passes() {
        for _ in 0..pass.layout.height {
            filters.push(plain[start]);
            start += 1 + pass.row_bytes();
        }
    }
    Original { framing: run.framing, filters, recipe }.write(sink)?;
    let mut unread = &plain[..];
    raster.split(&mut |bytes| read_exact(&mut unread, bytes), sink, true, &options.limits)
}

/// Passes over the side bytes of a frame.
pub(super) fn skip(parts: &mut dyn Parts, kind: Kind, exact: bool) -> Result<()> {
    match (exact, kind) {
        (true, _) => Original::read(parts, kind).map(drop),
        (false, IDAT) => Ok(()),
        (false, _) => parts.number().and_then(|_| parts.number()).map(drop),
    }
}

/// A run of IDAT or fdAT chunks that is to be written from the next image.
pub(super) struct Frame {
    pub kind: Kind,
    pub raster: Raster,
}

impl Frame {
    /// Filters and deflates the rows anew.
    pub(super) fn rewrite(self, parts: &mut dyn Parts, out: &mut dyn Write, options: &Options) -> Result<()> {
        let Self { kind, raster } = self;
        let mut deflater = Deflater::new(options.png_effort);
        let (mut stream, mut current) = (Vec::new(), None);
        raster.restore(parts, &options.limits, &mut |pass, rows| {
            if current.replace(pass) != Some(pass) {
                let plain = pass.layout.color == Color::Indexed || pass.layout.bits < 8;
                deflater.start_pass(pass.row_bytes(), pass.layout.pixel_bytes(), plain);
            }
            deflater.rows(rows, &mut stream);
            if kind == IDAT && stream.len() >= IDAT_BYTES {
                chunk::write(out, IDAT, &[&stream])?;
                stream.clear();
            }
            options.limits.check_memory(stream.len() as u64).map(drop)
        })?;
        deflater.finish(&mut stream);
        if kind == IDAT {
            return chunk::write(out, IDAT, &[&stream]);
        }
        // With as many chunks as before, the sequence numbers of the later fcTL chunks stay right.
        let (first, count) = (parts.number()? as u32, parts.number()?);
        if !(1..=MOST_FDAT_CHUNKS).contains(&count) {
            return Err(Error::damaged(format!("a frame of {count} chunks")));
        }
        Framing::even(Some(first), count, stream.len()).write(&stream, out)
    }

    /// Gives the original's very bytes.
    pub(super) fn rebuild(self, parts: &mut dyn Parts, out: &mut dyn Write, options: &Options) -> Result<()> {
        let Self { kind, raster } = self;
        let original = Original::read(parts, kind)?;
        options.limits.check_memory(raster.stream_bytes())?;
        let mut filters = original.filters.iter();
        let (mut plain, mut above, mut current) = (Vec::new(), Vec::new(), None);
        raster.restore(parts, &options.limits, &mut |pass, rows| {
            if current.replace(pass) != Some(pass) {
                above = vec![0; pass.row_bytes()];
            }
            for row in rows.chunks_exact(pass.row_bytes()) {
                let &filter = filters.next().ok_or_else(|| Error::damaged("a row has no filter"))?;
                memory::append(&mut plain, &[filter])?;
                let start = plain.len();
                memory::append(&mut plain, row)?;
                Filter::from_byte(filter)?.apply(pass.layout.pixel_bytes(), &above, row, &mut plain[start..]);
                above.copy_from_slice(row);
            }
            Ok(())
        })?;
        if parts.has_lost_pixels() {
            let (stream, Framing { sequence, lengths }) =
                (fdeflate::compress_to_vec(&plain), original.framing);
            return Framing::even(sequence, lengths.len() as u64, stream.len()).write(&stream, out);
        }
        original.framing.write(&preflate::rebuild(&plain, &original.recipe)?, out)
    }
}
