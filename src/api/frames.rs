//! Looks into a file: its summary, one frame, or a region.

use std::io::{BufReader, Read, Seek};
use std::ops::Range;

use super::input::{measure, open_image};
use crate::container::select::{pick, survey};
use crate::container::{self, Batches, Side, stored};
use crate::parts::side::in_steps;
use crate::parts::{Fill, Input, RowOrder, Sink};
use crate::source::jpeg;
use crate::{Error, Format, Image, Info, Layout, Limits, Options, Region, Result, memory};

/// Summarises an .imgz file from its indexes and metadata. Tiles are neither decoded nor checked.
pub fn inspect(input: impl Read + Seek, options: &Options) -> Result<Info> {
    let mut input = BufReader::new(input);
    let len = measure(&mut input)?;
    let opened = container::open(&mut input)?;
    if opened.preamble.stored {
        return stored::inspect(&opened, len);
    }
    let mut info = survey(&mut input, Batches::new(opened, options.limits))?;
    if info.format == Format::Jpeg {
        info.images.push(jpeg::layout(&mut Side::new(&mut input, options.limits)?, &options.limits)?);
    }
    let metadata = info.format.describe_one(&mut Side::new(input, options.limits)?, 0, options)?;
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
    let decode = |each: &mut Each| decode_frames(&mut BufReader::new(input), frames, region, options, each);
    gather(decode, options).map(|mut images| images.remove(0))
}

/// Takes the next frame.
type Each<'a> = dyn FnMut(Image) -> Result<()> + 'a;

/// All the frames that `read` passes on.
fn gather(read: impl FnOnce(&mut Each) -> Result<()>, options: &Options) -> Result<Vec<Image>> {
    let (mut images, mut held) = (Vec::new(), 0);
    read(&mut |image| {
        held += image.metadata.bytes();
        options.check_sample_type(image.layout)?;
        options.limits.check_memory(held).map(|_| images.push(image))
    })?;
    Ok(images)
}

/// As [`decode_frame`], for several frames in one pass. It is an error if there is not one of them.
pub(crate) fn decode_frames(
    mut input: &mut dyn Input,
    frames: Range<usize>,
    region: Option<Region>,
    options: &Options,
    each: &mut Each,
) -> Result<()> {
    input.rewind()?;
    let opened = container::open(&mut input)?;
    let format = opened.preamble.format;
    format.check_has_samples()?;
    if opened.preamble.stored {
        let mut original = stored::spool_for(&opened, &options.limits)?;
        stored::restore(input, &opened, &mut original)?;
        let collected = Collected::read(
            &mut BufReader::new(original),
            Some(frames.start).filter(|_| frames.len() == 1),
            options,
        )?;
        return collected.describe(frames, options, &mut |image| each(image.cropped(region)?));
    }
    let batches = Batches::new(opened, options.limits);
    let images = pick(&mut input, batches, frames.clone(), region)?;
    format.describe_each(&mut Side::new(input, options.limits)?, frames.start, images, options, each)
}

/// Reads every frame or page of a file that imgz can pixel-code, with the samples just as the file has them.
pub fn read_images(input: impl Read + Seek, options: &Options) -> Result<Vec<Image>> {
    let collected = Collected::read(&mut BufReader::new(input), None, options)?;
    let frames = collected.frames;
    gather(|each| collected.describe(0..frames, options, each), options)
}

/// The parts of a file, in memory.
pub(crate) struct Collected {
    pub format: Format,
    pub side: Vec<u8>,
    /// The frames and then any sub-images, as yet without metadata.
    pub images: Vec<Image>,
    /// At most this many of them are frames.
    frames: usize,
    /// The names of what the file has beyond its parts.
    pub left_behind: Vec<String>,
    is_restorable: bool,
    /// The one image whose samples are kept, if not all.
    only: Option<usize>,
    limits: Limits,
    bytes: u64,
}

impl Collected {
    /// Splits a file, which must be one that its parts restore if `is_restorable`.
    pub(super) fn split(
        input: &mut dyn Input,
        is_restorable: bool,
        only: Option<usize>,
        options: &Options,
    ) -> Result<Self> {
        let (format, len) = open_image(input, options)?;
        if !is_restorable {
            format.check_has_samples()?;
        }
        let source = format.source().ok_or_else(|| format.not_pixel_coded())?;
        let (side, images, left_behind) = Default::default();
        let mut all = Self {
            format,
            side,
            images,
            frames: usize::MAX,
            left_behind,
            is_restorable,
            only,
            limits: options.limits,
            bytes: 0,
        };
        (source.split)(input, len, &mut all, options).map(|()| all)
    }

    /// Splits a file for its samples and their metadata. If `only` one frame is wanted, the others are left empty.
    pub(crate) fn read(input: &mut dyn Input, only: Option<usize>, options: &Options) -> Result<Self> {
        Self::split(input, false, only, &Options { exact: false, ..options.clone() })
    }

    /// Passes on those of the given frames that there are. It is an error if there is not one of them.
    pub(crate) fn describe(mut self, frames: Range<usize>, options: &Options, each: &mut Each) -> Result<()> {
        if frames.start >= self.images.len() {
            return Err(Error::no_frame(frames.start, self.images.len()));
        }
        self.images.truncate(frames.end);
        self.images.drain(..frames.start);
        self.format.describe_each(
            &mut &self.side[..],
            frames.start,
            self.images,
            options,
            &mut |mut image| {
                image.metadata.other.extend_from_slice(&self.left_behind);
                each(image)
            },
        )
    }
}

impl Sink for Collected {
    fn side(&mut self, bytes: &[u8]) -> Result<()> {
        self.limits.check_metadata((self.side.len() + bytes.len()) as u64)?;
        memory::append(&mut self.side, bytes)
    }

    fn image(&mut self, layout: Layout, order: RowOrder, fill: &mut Fill) -> Result<()> {
        self.limits.check_layout(layout)?;
        self.limits.check_frames(self.images.len() as u64 + 1)?;
        if self.only.is_some_and(|only| only != self.images.len()) {
            memory::push(
                &mut self.images,
                Image { layout, samples: Vec::new(), metadata: Default::default() },
            )?;
            return in_steps(layout.bytes(), self.limits.check_memory(layout.row_bytes() as u64)?, fill);
        }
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

    fn count_frames(&mut self, frames: usize) {
        self.frames = frames;
    }

    fn left_behind(&mut self) -> Option<&mut Vec<String>> {
        (!self.is_restorable).then_some(&mut self.left_behind)
    }
}
