//! The metadata of a pixel-coded file's frames, from its side bytes.

use std::ops::Range;

use super::bare;
use crate::{Error, Format, Image, Metadata, Options, Result};

impl Format {
    fn describe(self, side: &[u8], frames: Range<usize>, options: &Options) -> Result<Vec<Metadata>> {
        let described = match self {
            Self::Samples => vec![bare::describe(side)?],
            _ => (self.coded_source()?.describe)(side, frames, options)?,
        };
        if described.is_empty() { Err(Error::damaged("a frame has no metadata")) } else { Ok(described) }
    }

    /// The metadata of one frame, from all the side bytes of a pixel-coded file.
    pub(crate) fn describe_one(self, side: &[u8], frame: usize, options: &Options) -> Result<Metadata> {
        self.describe(side, frame..frame + 1, options).map(|mut described| described.remove(0))
    }

    /// Gives metadata to images that are the frames from `first` on.
    pub(crate) fn describe_each(
        self,
        side: &[u8],
        first: usize,
        images: &mut [Image],
        options: &Options,
    ) -> Result<()> {
        let described = self.describe(side, first..first + images.len(), options)?;
        let mut held = 0;
        for (image, metadata) in images.iter_mut().zip(described.iter().cycle()) {
            held += metadata.bytes();
            options.limits.check_memory(held)?;
            image.metadata = metadata.clone();
        }
        Ok(())
    }
}
