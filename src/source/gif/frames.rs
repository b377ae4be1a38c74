//! A GIF file to and from its frames, each the rectangle of indices that the file holds.

use std::io::Write;
use std::ops::Range;

use super::blocks::{Block, Colours, Descriptor, TRAILER, block, starts_block, sub_blocks};
use super::check::NO_TRAILER;
use super::lzw::Lzw;
use super::recipe::Recipe;
use crate::parts::side::read_exact;
use crate::parts::{Described, Input, Parts, Sink};
use crate::{Error, Limits, Metadata, Options, Result, memory};

const COMMENT: u8 = 0xfe;
const APPLICATION: u8 = 0xff;

/// Moves bytes from the file to the side bytes.
fn keep(input: &mut dyn Input, sink: &mut dyn Sink, bytes: &mut [u8]) -> Result<()> {
    read_exact(input, bytes).and_then(|()| sink.side(bytes))
}

pub(super) fn split(input: &mut dyn Input, len: u64, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    // It is told of no transparent index, so that frames which differ only in that share their palette.
    let mut colours = Colours::read(&mut |bytes| keep(input, sink, bytes))?;
    let (mut lzw, mut frames, mut checksum) = (Lzw::new(), 0, crc32fast::Hasher::new());
    while let Some(&start) = input.fill_buf()?.first().filter(|&&start| starts_block(start)) {
        keep(input, sink, &mut [0])?;
        if let Block::Frame(frame) = block(start, &mut |bytes| keep(input, sink, bytes))? {
            sink.palette(&colours.take(&frame));
            split_frame(&frame, input, sink, &mut lzw, &mut checksum, &options.limits)
                .map_err(|error| error.within(format_args!("frame {frames}")))?;
            frames += 1;
        }
    }
    if frames == 0 {
        return Err(Error::unsupported("none of its frames has a pixel"));
    }
    sink.side(&[TRAILER])?;
    sink.side(&checksum.finalize().to_le_bytes())?;
    let rest = len.saturating_sub(input.stream_position()?);
    if rest == 0 {
        sink.warn(NO_TRAILER);
    }
    sink.copy(input, rest)
}

fn split_frame(
    frame: &Descriptor,
    input: &mut dyn Input,
    sink: &mut dyn Sink,
    lzw: &mut Lzw,
    checksum: &mut crc32fast::Hasher,
    limits: &Limits,
) -> Result<()> {
    limits.check_layout(frame.layout)?;
    let (mut data, mut sizes, mut original) = (Vec::new(), Vec::new(), crc32fast::Hasher::new());
    let mut read = |bytes: &mut [u8]| read_exact(input, bytes).map(|()| original.update(bytes));
    sub_blocks(&mut read, |bytes| {
        limits.check_memory((data.len() + bytes.len()) as u64)?;
        memory::append(&mut sizes, &[bytes.len() as u8])?;
        memory::append(&mut data, bytes)
    })?;
    let mut indices = limits.buffer(frame.layout.bytes())?;
    let mut recipe = lzw.analyse(&data, frame.index_bits, &mut indices)?;
    recipe.set_cuts(&sizes);
    checksum.combine(&original);
    if crc32fast::hash(&recipe.cut(&data)?) != original.finalize() {
        return Err(Error::unsupported("its sub-blocks cannot be reproduced"));
    }
    recipe.write(sink)?;
    if frame.interlaced {
        let (mut upright, width) = (limits.buffer(frame.layout.bytes())?, frame.layout.row_bytes());
        for (row, y) in indices.chunks_exact(width).zip(frame.rows()) {
            upright[y * width..][..width].copy_from_slice(row);
        }
        indices = upright;
    }
    sink.whole_image(frame.layout, &indices)
}

/// Moves bytes from the side bytes to the file.
fn give(parts: &mut dyn Parts, out: &mut dyn Write, bytes: &mut [u8]) -> Result<()> {
    parts.side(bytes).and_then(|()| Ok(out.write_all(bytes)?))
}

/// The byte that starts the next block, or none after the last.
fn next_start(parts: &mut dyn Parts) -> Result<Option<u8>> {
    let mut start = [0];
    parts.side(&mut start)?;
    match start {
        [TRAILER] => Ok(None),
        [start] if starts_block(start) => Ok(Some(start)),
        [start] => Err(Error::newer(format_args!("GIF block {start}"))),
    }
}

pub(super) fn restore(parts: &mut dyn Parts, out: &mut dyn Write, options: &Options) -> Result<()> {
    Colours::read(&mut |bytes| give(parts, out, bytes))?;
    let (mut lzw, mut checksum) = (Lzw::new(), crc32fast::Hasher::new());
    while let Some(start) = next_start(parts)? {
        out.write_all(&[start])?;
        if let Block::Frame(frame) = block(start, &mut |bytes| give(parts, out, bytes))? {
            let blocks = restore_frame(&frame, parts, &mut lzw, &options.limits)?;
            checksum.update(&blocks);
            out.write_all(&blocks)?;
        }
    }
    let mut expected = [0; 4];
    parts.side(&mut expected)?;
    if checksum.finalize().to_le_bytes() != expected && !parts.has_lost_pixels() {
        return Err(Error::damaged("the rebuilt GIF file does not match its checksum"));
    }
    parts.copy(out)
}

/// The frame's sub-blocks.
fn restore_frame(
    frame: &Descriptor,
    parts: &mut dyn Parts,
    lzw: &mut Lzw,
    limits: &Limits,
) -> Result<Vec<u8>> {
    let mut recipe = Recipe::read(parts)?;
    if parts.image()? != frame.layout {
        return Err(Error::damaged("an image does not fit its GIF frame"));
    }
    let (mut indices, width) = (limits.buffer(frame.layout.bytes())?, frame.layout.row_bytes());
    let mut places = vec![0; frame.layout.height as usize];
    frame.rows().enumerate().for_each(|(place, y)| places[y] = place);
    places.into_iter().try_for_each(|place| parts.rows(&mut indices[place * width..][..width]))?;
    // Clears and cuts suit any pixels, but these choices hold only for the original ones.
    if parts.has_lost_pixels() {
        (recipe.exceptions, recipe.tail) = (Vec::new(), None);
    }
    let data =
        lzw.rebuild(&indices, frame.index_bits, &recipe).map_err(|error| error.within("a GIF frame"))?;
    recipe.cut(&data)
}

/// What reports call an extension that is no part of a frame.
fn name_of(label: u8, first: &[u8]) -> Option<&'static str> {
    match (label, first) {
        (COMMENT, _) => Some("comment"),
        (APPLICATION, b"XMP DataXMP") => Some("XMP"),
        (APPLICATION, b"ICCRGBG1012") => Some("ICC profile"),
        (APPLICATION, b"NETSCAPE2.0" | b"ANIMEXTS1.0") => Some("loop count"),
        (APPLICATION, _) => Some("application data"),
        _ => None,
    }
}

pub(super) fn describe(
    side: &mut dyn Parts,
    wanted: Range<usize>,
    options: &Options,
    each: &mut Described,
) -> Result<()> {
    let mut colours = Colours::read(&mut |bytes| side.side(bytes))?;
    let (mut palettes, mut names, mut frames) = (Vec::new(), Vec::new(), 0);
    while let Some(start) = next_start(side)? {
        match block(start, &mut |bytes| side.side(bytes))? {
            Block::Frame(frame) => {
                Recipe::read(side)?;
                let palette = colours.take(&frame);
                if wanted.contains(&frames) {
                    options.limits.check_memory((palettes.len() * size_of::<[[u8; 4]; 256]>()) as u64)?;
                    palettes.push(Some(palette).filter(|palette| !palette.is_empty()));
                }
                frames += 1;
            }
            Block::Extension(label, first) => {
                colours.note(label, &first);
                names.extend(name_of(label, &first).filter(|name| !names.contains(name)));
            }
            Block::EmptyFrame | Block::Padding => {}
        }
    }
    names.extend((frames > 1).then_some("frame timing"));
    let other: Vec<String> = names.into_iter().map(Into::into).collect();
    palettes
        .into_iter()
        .try_for_each(|palette| each(Metadata { palette, other: other.clone(), ..Metadata::default() }))
}
