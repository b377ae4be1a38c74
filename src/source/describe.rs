//! The metadata of a pixel-coded file's frames, from its side bytes.

use std::ops::Range;

use super::bare;
use crate::parts::{Described, Parts};
use crate::{Error, Format, Image, Metadata, Options, Result};

fn missing() -> Error {
    Error::damaged("a frame has no metadata")
}

impl Format {
    /// Passes on the metadata of some frames. The last that it gives holds for any further ones.
    pub(crate) fn describe(
        self,
        side: &mut dyn Parts,
        frames: Range<usize>,
        options: &Options,
        each: &mut Described,
    ) -> Result<()> {
        match self {
            Self::Samples => each(bare::describe(side)?),
            _ => (self.coded_source()?.describe)(side, frames, options, each),
        }
    }

    /// The metadata of one frame, from the side bytes of a pixel-coded file.
    pub(crate) fn describe_one(
        self,
        side: &mut dyn Parts,
        frame: usize,
        options: &Options,
    ) -> Result<Metadata> {
        let mut found = None;
        self.describe(side, frame..frame + 1, options, &mut |metadata| {
            found = Some(metadata);
            Ok(())
        })?;
        found.ok_or_else(missing)
    }

    /// Gives metadata to images that are the frames from `first` on, and passes them to `each` one at a time.
    pub(crate) fn describe_each(
        self,
        side: &mut dyn Parts,
        first: usize,
        images: Vec<Image>,
        options: &Options,
        each: &mut dyn FnMut(Image) -> Result<()>,
    ) -> Result<()> {
        let (frames, mut images, mut last) = (first..first + images.len(), images.into_iter(), None);
        self.describe(side, frames, options, &mut |metadata| {
            let metadata = last.insert(metadata).clone();
            images.next().map_or(Ok(()), |image| each(Image { metadata, ..image }))
        })?;
        images.try_for_each(|image| each(Image { metadata: last.clone().ok_or_else(missing)?, ..image }))
    }
}
