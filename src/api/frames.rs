//! Looks into a file: its summary, one frame, or a region.

use std::io::{BufReader, Read, Seek};
use std::ops::Range;

use super::input::{measure, open_image, spool};
use crate::container::select::{pick, survey};
use crate::container::{self, Batches, stored};
use crate::parts::{Fill, Input, RowOrder, Sink};
use crate::{Error, Format, Image, Info, Layout, Limits, Options, Region, Result, memory};

/// Summarises an .imgz file from its indexes and metadata. Tiles are neither decoded nor checked.
pub fn inspect(input: impl Read + Seek, options: &Options) -> Result<Info> {
    let mut input = BufReader::new(input);
    let len = measure(&mut input)?;
    let opened = container::open(&mut input)?;
    if opened.preamble.stored {
        return stored::inspect(&opened, len);
    }
    let (mut info, side) = survey(&mut input, Batches::new(opened, options.limits))?;
    let metadata = info.format.describe_one(&side, 0, options)?;
    let known = [
        ("palette", metadata.palette.is_some()),
        ("transparent colour", metadata.transparent.is_some()),
        ("maxval", metadata.max_value.is_some()),
        ("ICC profile", metadata.icc.is_some()),
        ("EXIF", metadata.exif.is_some()),
    ];
    info.metadata = known.iter().filter(|(_, kept)| *kept).map(|(name, _)| name.to_string()).collect();
    info.metadata.extend(metadata.other);
    Ok(info)
}

/// Decodes one frame or page, counted from 0, or a region of it, reading only the tiles that it needs.
///
/// An APNG frame is the rectangle that the file holds, not the picture composed from the frames before it. A
/// stored file is read whole, and only if its format is one that imgz pixel-codes.
pub fn decode_frame(
    input: impl Read + Seek,
    frame: usize,
    region: Option<Region>,
    options: &Options,
) -> Result<Image> {
    let frames = frame..frame.saturating_add(1);
    decode_frames(&mut BufReader::new(input), frames, region, options).map(|mut images| images.remove(0))
}

/// As [`decode_frame`], for several frames in one pass. It is an error if there is not one of them.
pub(crate) fn decode_frames(
    mut input: &mut dyn Input,
    frames: Range<usize>,
    region: Option<Region>,
    options: &Options,
) -> Result<Vec<Image>> {
    input.rewind()?;
    let opened = container::open(&mut input)?;
    let format = opened.preamble.format;
    if opened.preamble.stored {
        let mut original = spool();
        stored::restore(input, &opened, &mut original)?;
        let images = read_images(original, options)?;
        if frames.start >= images.len() {
            return Err(Error::no_frame(frames.start, images.len()));
        }
        return images
            .into_iter()
            .take(frames.end)
            .skip(frames.start)
            .map(|image| image.cropped(region))
            .collect();
    }
    let batches = Batches::new(opened, options.limits);
    let (mut images, side) = pick(&mut input, batches, frames.clone(), region, &options.limits)?;
    format.describe_each(&side, frames.start, &mut images, options).map(|()| images)
}

/// Reads every frame or page of a file that imgz can pixel-code, with the samples just as the file has them.
pub fn read_images(input: impl Read + Seek, options: &Options) -> Result<Vec<Image>> {
    let options = &Options { exact: false, ..options.clone() };
    let (format, side, mut images) = collect(&mut BufReader::new(input), options)?;
    format.describe_each(&side, 0, &mut images, options).map(|()| images)
}

/// The format, side bytes and images of a file.
pub(super) fn collect(input: &mut dyn Input, options: &Options) -> Result<(Format, Vec<u8>, Vec<Image>)> {
    let (format, len) = open_image(input, options)?;
    let source =
        format.source().ok_or_else(|| Error::unsupported(format!("{} is not pixel-coded", format.name())))?;
    let mut all = Collector { limits: options.limits, side: Vec::new(), images: Vec::new(), bytes: 0 };
    (source.split)(input, len, &mut all, options)?;
    Ok((format, all.side, all.images))
}

struct Collector {
    limits: Limits,
    side: Vec<u8>,
    images: Vec<Image>,
    bytes: u64,
}

impl Sink for Collector {
    fn side(&mut self, bytes: &[u8]) -> Result<()> {
        self.limits.check_metadata((self.side.len() + bytes.len()) as u64)?;
        memory::append(&mut self.side, bytes)
    }

    fn image(&mut self, layout: Layout, order: RowOrder, fill: &mut Fill) -> Result<()> {
        self.limits.check_layout(layout)?;
        self.limits.check_frames(self.images.len() as u64 + 1)?;
        self.bytes = self.bytes.saturating_add(layout.bytes());
        self.limits.check_memory(self.bytes)?;
        let mut samples = self.limits.buffer(layout.bytes())?;
        match order {
            RowOrder::TopDown => fill(&mut samples)?,
            RowOrder::BottomUp => samples.rchunks_exact_mut(layout.row_bytes()).try_for_each(fill)?,
        }
        self.images.push(Image::new(layout, samples)?);
        Ok(())
    }
}
