//! A JPEG file to and from its pictures, as Lepton streams, and the bytes after each. All are side bytes.

use std::io::{Cursor, Read, Write};
use std::ops::Range;

use super::check::{check, check_later_pictures};
use super::lepton::{self, Header};
use super::outline::{APPLICATION, Outline, START, Segments, metadata};
use crate::parts::side::read_exact;
use crate::parts::{Described, Input, Parts, Sink};
use crate::{Error, Layout, Limits, Options, Result, memory};

/// What stands before a picture in the side bytes, and what after the last. Other codes are for later versions.
const LEPTON: u64 = 1;
const END: u64 = 0;
/// A thumbnail or later picture of fewer bytes saves too little for the time that setting up its model takes.
const SMALLEST_FOUND: usize = 2 << 10;

/// The length of the picture at the start of `bytes`, and whether an end marker ends it.
fn measure(bytes: &[u8]) -> (usize, bool) {
    let mut segments = Segments::after_start(bytes);
    segments.by_ref().for_each(drop);
    (bytes.len() - segments.rest.len(), segments.ended)
}

fn outline_of(picture: &[u8]) -> Result<Outline> {
    Outline::new(Segments::after_start(picture))
}

/// A picture within other bytes, and its Lepton stream.
type Found = (Range<usize>, Vec<u8>);

/// The next picture in `bytes`, from `start` on, that is worth coding. What only looks like one is passed over.
fn find(bytes: &[u8], mut start: usize, options: &Options) -> Option<Found> {
    loop {
        start += bytes[start..].windows(3).position(|bytes| bytes == [START[0], START[1], 0xff])?;
        let (len, ended) = measure(&bytes[start..]);
        let picture = &bytes[start..][..len];
        if ended
            && len >= SMALLEST_FOUND
            && let Ok(stream) =
                outline_of(picture).and_then(|outline| lepton::encode(picture, &outline, options))
            && stream.len() < len
        {
            return Some((start..start + len, stream));
        }
        start += len;
    }
}

/// The thumbnails in a picture's application segments, such as those of EXIF and Photoshop.
fn thumbnails(picture: &[u8], options: &Options) -> Vec<Found> {
    let (mut segments, mut found) = (Segments::after_start(picture), Vec::new());
    while let Some((marker, body)) = segments.next() {
        let end = picture.len() - segments.rest.len();
        if APPLICATION.contains(&marker) {
            found.extend(find(&picture[..end], end - body.len(), options));
        }
    }
    found
}

/// A picture as the side bytes hold it.
struct Coded {
    checksum: [u8; 4],
    /// It has zeros in place of the thumbnails.
    stream: Vec<u8>,
    /// The offset and the stream of each.
    thumbnails: Vec<(usize, Vec<u8>)>,
}

impl Coded {
    fn write(&self, sink: &mut dyn Sink) -> Result<()> {
        sink.number(LEPTON)?;
        sink.side(&self.checksum)?;
        sink.blob(&self.stream)?;
        sink.number(self.thumbnails.len() as u64)?;
        self.thumbnails
            .iter()
            .try_for_each(|(start, stream)| sink.number(*start as u64).and_then(|()| sink.blob(stream)))
    }

    /// Gives none after the last picture.
    fn read(parts: &mut dyn Parts, limits: &Limits) -> Result<Option<Self>> {
        match parts.number()? {
            END => Ok(None),
            LEPTON => {
                let mut checksum = [0; 4];
                parts.side(&mut checksum)?;
                let (stream, mut thumbnails) = (parts.blob()?, Vec::new());
                for _ in 0..parts.number()? {
                    let (start, thumbnail) = (parts.number()? as usize, parts.blob()?);
                    // No more are held than the side bytes have streams for.
                    Header::read(&thumbnail, limits)?;
                    memory::push(&mut thumbnails, (start, thumbnail))?;
                }
                Ok(Some(Self { checksum, stream, thumbnails }))
            }
            code => Err(Error::newer(format_args!("JPEG coding {code}"))),
        }
    }

    fn decode(&self, limits: &Limits) -> Result<Vec<u8>> {
        let (mut picture, mut end) = (lepton::decode(&self.stream, limits)?, 0);
        for &(start, ref stream) in &self.thumbnails {
            let thumbnail = lepton::decode(stream, limits)?;
            let place =
                picture.get_mut(start..start.saturating_add(thumbnail.len())).filter(|_| start >= end);
            place
                .ok_or_else(|| Error::damaged("a JPEG thumbnail is out of place"))?
                .copy_from_slice(&thumbnail);
            end = start + thumbnail.len();
        }
        if checksum(&picture) != self.checksum {
            return Err(Error::damaged("the rebuilt JPEG picture does not match its checksum"));
        }
        Ok(picture)
    }
}

fn checksum(picture: &[u8]) -> [u8; 4] {
    crc32fast::hash(picture).to_le_bytes()
}

pub(super) fn split(input: &mut dyn Input, len: u64, sink: &mut dyn Sink, options: &Options) -> Result<()> {
    let mut file = options.limits.buffer(len)?;
    read_exact(input, &mut file)?;
    let (first_len, ended) = measure(&file);
    let first_len = if ended { first_len } else { file.len() };
    let outline = outline_of(&file[..first_len])?;
    // Lepton fails on a scan that a marker cuts short, which spares most files a second pass over their blocks.
    // It does take a file that just ends, or that has no scan for some component.
    let check = if ended && outline.starts_with_every_component { check_later_pictures } else { check };
    check(&mut Cursor::new(&file), len, options)?.iter().for_each(|warning| sink.warn(warning));
    let (first, rest) = file.split_at_mut(first_len);
    let (whole, thumbnails) = (checksum(first), thumbnails(first, options));
    thumbnails.iter().for_each(|(place, _)| first[place.clone()].fill(0));
    sink.untiled_image(outline.layout);
    let thumbnails = thumbnails.into_iter().map(|(place, stream)| (place.start, stream)).collect();
    Coded { checksum: whole, stream: lepton::encode(first, &outline, options)?, thumbnails }.write(sink)?;

    // Previews, depth maps and gain maps follow as pictures of their own.
    let mut done = 0;
    while let Some((place, stream)) = find(rest, done, options) {
        sink.blob(&rest[done..place.start])?;
        done = place.end;
        Coded { checksum: checksum(&rest[place]), stream, thumbnails: Vec::new() }.write(sink)?;
    }
    sink.blob(&rest[done..])?;
    sink.number(END)
}

/// The first picture, which is the one that viewers show, with its header.
fn first_picture(parts: &mut dyn Parts, limits: &Limits) -> Result<(Coded, Header)> {
    let picture = Coded::read(parts, limits)?.ok_or_else(|| Error::damaged("the JPEG picture is missing"))?;
    let header = Header::read(&picture.stream, limits)?;
    parts.untiled_image(header.outline()?.layout);
    Ok((picture, header))
}

pub(super) fn restore(parts: &mut dyn Parts, out: &mut dyn Write, options: &Options) -> Result<()> {
    let mut next = Some(first_picture(parts, &options.limits)?.0);
    while let Some(picture) = next {
        out.write_all(&picture.decode(&options.limits)?)?;
        parts.copy(out)?;
        next = Coded::read(parts, &options.limits)?;
    }
    Ok(())
}

pub(super) fn describe(
    side: &mut dyn Parts,
    _: Range<usize>,
    options: &Options,
    each: &mut Described,
) -> Result<()> {
    let mut described = metadata(first_picture(side, &options.limits)?.1.segments());
    if side.number()? > 0 || side.number()? != END {
        described.other.push("trailing bytes".into());
    }
    each(described)
}

/// The size of the first picture, from the start of the side bytes. It fails unless they hold all of that picture.
pub(crate) fn layout(side: &mut dyn Parts, limits: &Limits) -> Result<Layout> {
    Ok(first_picture(side, limits)?.1.outline()?.layout)
}

/// About the memory that compressing a JPEG file of `len` bytes takes.
pub(crate) fn memory_to_split(input: impl Read, len: u64) -> Result<u64> {
    /// Enough to reach the frame header behind all but the largest metadata.
    const HEAD: u64 = 1 << 20;
    let mut head = Vec::new();
    input.take(HEAD).read_to_end(&mut head)?;
    Ok(outline_of(&head)?.memory(len))
}

/// About the memory that restoring one takes.
pub(crate) fn memory_to_restore(parts: &mut dyn Parts, limits: &Limits) -> Result<u64> {
    let (_, header) = first_picture(parts, limits)?;
    Ok(header.outline()?.memory(header.picture_len))
}
