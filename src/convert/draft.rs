//! A file in the making: frames are fitted as they come, and nothing is written until all are accepted.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::Write;

use super::fit::fit;
use super::target::Target;
use super::{bmp, foreign, npy, png, pnm, tiff};
use crate::jpegls::{self, Interleave};
use crate::{Image, Options, Result, memory};

pub(super) struct Draft<'a> {
    target: Target,
    options: &'a Options,
    /// The frames, unless the target is TIFF.
    images: Vec<Cow<'a, Image>>,
    stack: tiff::Stack<'a>,
    left: BTreeSet<String>,
    sample_bytes: u64,
    held: u64,
}

impl<'a> Draft<'a> {
    pub(super) fn new(target: Target, options: &'a Options) -> Self {
        let (images, stack, left) = Default::default();
        Self { target, options, images, stack, left, sample_bytes: 0, held: 0 }
    }

    pub(super) fn add(&mut self, image: Cow<'a, Image>) -> Result<()> {
        let image = fit(image, self.target, &self.options.limits, &mut self.left)?;
        self.sample_bytes += image.layout.bytes();
        if self.target == Target::Tiff {
            self.held += self.stack.push(image);
        } else {
            self.held += if let Cow::Owned(image) = &image { image.layout.bytes() } else { 0 };
            self.images.push(image);
        }
        self.options.limits.check_memory(self.held).map(drop)
    }

    /// Writes the frames, of which there must be as many as the target takes, and names what is left behind.
    pub(super) fn write(self, mut output: impl Write) -> Result<Vec<String>> {
        let Self { target, options, images, stack, mut left, sample_bytes, .. } = self;
        // The file is made in a vector, which may grow to twice its size.
        memory::probe(2 * sample_bytes)?;
        output.write_all(&match target {
            Target::Png => png::encode(&images[0], options)?,
            Target::Tiff => stack.encode(&mut left),
            Target::Pnm | Target::Pam => pnm::encode(&images, target)?,
            Target::Bmp => bmp::encode(&images[0])?,
            Target::Qoi | Target::WebP => foreign::encode(&images[0], target)?,
            Target::JpegLs => {
                let Image { layout, samples, .. } = &*images[0];
                let frame =
                    jpegls::Frame::new(layout.width, layout.height, layout.channels as u8, layout.bits);
                // CharLS, which most readers use, cannot decode two components that are interleaved.
                let interleave = if layout.channels == 2 { Interleave::None } else { Interleave::default() };
                jpegls::encode(frame, samples, &jpegls::Options { interleave, ..Default::default() })?
            }
            Target::Npy => npy::encode(&images)?,
            Target::Imgz => crate::encode_image(&images[0], options)?,
        })?;
        output.flush()?;
        Ok(left.into_iter().collect())
    }
}
