//! Looks into a file: its summary, one frame, or a region.

use std::io::{BufReader, Read, Seek};

use super::input::{identify, measure, spool};
use crate::container::frame::{Picker, survey};
use crate::container::{self, Batches, stored};
use crate::source::{Fill, Input, RowOrder, Sink};
use crate::{Error, Format, Image, Info, Layout, Limits, Options, Region, Result, Salvaged};

/// Summarises an .imgz file from its indexes and metadata. Tiles are neither decoded nor checked.
pub fn inspect(input: impl Read + Seek, options: &Options) -> Result<Info> {
    let mut input = BufReader::new(input);
    let len = measure(&mut input)?;
    let opened = container::open(&mut input)?;
    if opened.preamble.stored {
        return stored::inspect(&opened, len);
    }
    let (mut info, side) = survey(&mut input, Batches::new(opened, options.limits))?;
    let metadata = info.format.describe(&side, 0, options)?;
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
    pick(&mut BufReader::new(input), frame, region, false, options).map(|salvaged| salvaged.image)
}

/// Decodes the intact tiles of one frame of a damaged file, and lists what was lost.
pub fn salvage_frame(input: impl Read + Seek, frame: usize, options: &Options) -> Result<Salvaged> {
    pick(&mut BufReader::new(input), frame, None, true, options)
}

fn pick(
    mut input: &mut dyn Input,
    frame: usize,
    region: Option<Region>,
    salvage: bool,
    options: &Options,
) -> Result<Salvaged> {
    input.rewind()?;
    let opened = container::open(&mut input)?;
    let format = opened.preamble.format;
    if opened.preamble.stored {
        let mut original = spool();
        stored::restore(input, &opened, &mut original)?;
        let images = read_images(original, options)?;
        let missing = Error::no_frame(frame, images.len());
        let image = images.into_iter().nth(frame).ok_or(missing)?;
        return Ok(Salvaged { image: image.cropped(region)?, losses: Vec::new() });
    }
    let mut picker = Picker::new(frame, region, options.limits, salvage);
    let mut image = picker.pick(&mut input, Batches::new(opened, options.limits))?;
    let losses = picker.losses.unwrap_or_default();
    match format.describe(&picker.side, frame, options) {
        Ok(metadata) => image.metadata = metadata,
        // The losses name the section that the metadata went with.
        Err(_) if !losses.is_empty() => {}
        Err(error) => return Err(error),
    }
    Ok(Salvaged { image, losses })
}

/// Reads every frame or page of a file that imgz can pixel-code, with the samples just as the file has them.
pub fn read_images(input: impl Read + Seek, options: &Options) -> Result<Vec<Image>> {
    let options = &Options { exact: false, ..options.clone() };
    let (format, side, mut images) = collect(&mut BufReader::new(input), options)?;
    for (frame, image) in images.iter_mut().enumerate() {
        image.metadata = format.describe(&side, frame, options)?;
    }
    Ok(images)
}

/// The format, side bytes and images of a file.
pub(super) fn collect(input: &mut dyn Input, options: &Options) -> Result<(Format, Vec<u8>, Vec<Image>)> {
    let (format, len) = identify(input)?;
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
        self.side.extend_from_slice(bytes);
        Ok(())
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
