//! The frames of any file: one that is pixel-coded, one that is stored, or an original.

use std::io::{BufReader, Read, Seek};

use tempfile::SpooledTempFile;

use crate::api::input::open_image;
use crate::container::{self, Batches, Window, stored, windows};
use crate::parts::side::in_steps;
use crate::parts::{Fill, Input, RowOrder, Sink};
use crate::{Error, Format, Layout, Limits, Options, Result, is_imgz, memory};

pub(super) enum Frames<R> {
    Coded(BufReader<R>),
    Original(BufReader<R>),
    /// The original that a file stores whole.
    Stored(BufReader<SpooledTempFile>),
}

/// All of a file but its samples.
pub(super) struct Outline {
    pub format: Format,
    pub layouts: Vec<Layout>,
    pub side: Vec<u8>,
    /// The names of what an original has beyond its parts.
    pub left_behind: Vec<String>,
}

impl<R: Read + Seek> Frames<R> {
    pub fn open(input: R, limits: &Limits) -> Result<Self> {
        let (mut input, mut start) = (BufReader::new(input), Vec::new());
        input.rewind()?;
        (&mut input).take(container::MAGIC.len() as u64).read_to_end(&mut start)?;
        input.seek_relative(-(start.len() as i64))?;
        if !is_imgz(&start) {
            return Ok(Self::Original(input));
        }
        let opened = container::open(&mut input)?;
        if !opened.preamble.stored {
            return Ok(Self::Coded(input));
        }
        let mut original = stored::spool_for(&opened, limits)?;
        stored::restore(&mut input, &opened, &mut original)?;
        Ok(Self::Stored(BufReader::new(original)))
    }

    pub fn outline(&mut self, options: &Options) -> Result<Outline> {
        match self {
            Self::Coded(input) => {
                let (format, batches) = start(input, options)?;
                windows::outline(input, batches).map(|(layouts, side)| Outline {
                    format,
                    layouts,
                    side,
                    left_behind: Vec::new(),
                })
            }
            Self::Original(input) => split(input, &mut [], options),
            Self::Stored(input) => split(input, &mut [], options),
        }
    }

    /// Fills windows, which are in the order of their frames.
    pub fn fill(&mut self, windows: &mut [Window], options: &Options) -> Result<()> {
        match self {
            Self::Coded(input) => {
                start(input, options).and_then(|(_, batches)| windows::fill(input, batches, windows))
            }
            Self::Original(input) => split(input, windows, options).map(drop),
            Self::Stored(input) => split(input, windows, options).map(drop),
        }
    }
}

fn start(mut input: &mut dyn Input, options: &Options) -> Result<(Format, Batches)> {
    input.rewind()?;
    let opened = container::open(&mut input)?;
    Ok((opened.preamble.format, Batches::new(opened, options.limits)))
}

/// Reads through an original, and keeps of its samples only those in the windows.
fn split(input: &mut dyn Input, windows: &mut [Window], options: &Options) -> Result<Outline> {
    let (format, len) = open_image(input, options)?;
    format.check_has_samples()?;
    let source = format.source().ok_or_else(|| format.not_pixel_coded())?;
    let outline = Outline { format, layouts: Vec::new(), side: Vec::new(), left_behind: Vec::new() };
    let mut sieve = Sieve { outline, frames: usize::MAX, windows, limits: &options.limits };
    (source.split)(input, len, &mut sieve, &Options { exact: false, ..options.clone() })?;
    sieve.outline.layouts.truncate(sieve.frames);
    sieve.windows.first().map_or(Ok(sieve.outline), |_| Err(Error::damaged("an image is missing")))
}

struct Sieve<'a, 'window> {
    outline: Outline,
    /// At most this many images are frames, and the rest are sub-images.
    frames: usize,
    /// Those that are not filled yet.
    windows: &'a mut [Window<'window>],
    limits: &'a Limits,
}

impl Sink for Sieve<'_, '_> {
    fn side(&mut self, bytes: &[u8]) -> Result<()> {
        self.limits.check_metadata((self.outline.side.len() + bytes.len()) as u64)?;
        memory::append(&mut self.outline.side, bytes)
    }

    fn image(&mut self, layout: Layout, order: RowOrder, fill: &mut Fill) -> Result<()> {
        let (frame, row_bytes) = (self.outline.layouts.len(), layout.row_bytes());
        self.limits.check_layout(layout)?;
        self.limits.check_frames(frame as u64 + 1)?;
        self.limits.check_memory(row_bytes as u64)?;
        self.outline.layouts.push(layout);
        let is_wanted = self.windows.first().is_some_and(|window| window.frame == frame);
        let Some(Window { region, samples, .. }) =
            is_wanted.then(|| self.windows.split_off_first_mut()).flatten()
        else {
            return in_steps(layout.bytes(), row_bytes, fill);
        };
        let part = layout.cropped(*region)?;
        part.check_buffer(samples.len())?;
        let (left, len, mut passed) =
            (region.x as usize * layout.pixel_bytes(), part.row_bytes(), 0..layout.height);
        in_steps(layout.bytes(), row_bytes, |rows| {
            fill(rows)?;
            for (row, passed) in rows.chunks_exact(row_bytes).zip(&mut passed) {
                let y = if order == RowOrder::BottomUp { layout.height - 1 - passed } else { passed };
                if let Some(y) = y.checked_sub(region.y).filter(|&y| y < region.height) {
                    samples[y as usize * len..][..len].copy_from_slice(&row[left..][..len]);
                }
            }
            Ok(())
        })
    }

    fn count_frames(&mut self, frames: usize) {
        self.frames = frames;
    }

    fn left_behind(&mut self) -> Option<&mut Vec<String>> {
        Some(&mut self.outline.left_behind)
    }
}
