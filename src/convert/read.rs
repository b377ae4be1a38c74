//! The selected frames of any file.

use std::io::{Cursor, Read, SeekFrom, Write};
use std::ops::Range;

use super::{Selection, Target, foreign};
use crate::parts::Input;
use crate::source::{self, tiff};
use crate::{Error, ErrorKind, Format, Image, Info, Limits, Options, Result, jpegls};

/// The first bytes of a file, which is left at its start.
pub(super) fn head(input: &mut dyn Input) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    input.rewind()?;
    input.take(256).read_to_end(&mut head)?;
    input.rewind()?;
    Ok(head)
}

/// The file that an .imgz file restores.
pub(super) fn original(input: &mut dyn Input, options: &Options) -> Result<(Vec<u8>, Info)> {
    /// Fails where a vector would pass the limit or abort.
    struct Bounded<'a>(Vec<u8>, &'a Limits);

    impl Write for Bounded<'_> {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.1.check_memory((self.0.len() + bytes.len()) as u64).map_err(std::io::Error::other)?;
            self.0.try_reserve(bytes.len())?;
            self.0.write(bytes)
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    input.rewind()?;
    let mut out = Bounded(Vec::new(), &options.limits);
    let info = crate::decompress(input, &mut out, options)?;
    Ok((out.0, info))
}

/// The frames to take out of `count`.
fn pick(count: usize, target: Target, selection: Selection) -> Result<Range<usize>> {
    match selection.frame {
        None => target.check_frames(count).map(|()| 0..count),
        Some(frame) if frame < count => Ok(frame..frame + 1),
        Some(frame) => Err(Error::no_frame(frame, count)),
    }
}

pub(super) fn read(
    input: &mut dyn Input,
    target: Target,
    selection: Selection,
    options: &Options,
) -> Result<Vec<Image>> {
    if !crate::is_imgz(&head(input)?) {
        return read_source(input, target, selection, options);
    }
    let info = crate::inspect(&mut *input, options)?;
    if info.stored.is_some() {
        return read_source(&mut Cursor::new(original(input, options)?.0), target, selection, options);
    }
    crate::api::decode_frames(input, pick(info.images.len(), target, selection)?, selection.region, options)
}

fn read_source(
    input: &mut dyn Input,
    target: Target,
    selection: Selection,
    options: &Options,
) -> Result<Vec<Image>> {
    let (len, limits) = (input.seek(SeekFrom::End(0))?, &options.limits);
    let whole = |input: &mut dyn Input| -> Result<Vec<u8>> {
        let mut bytes = limits.buffer(len)?;
        input.rewind()?;
        input.read_exact(&mut bytes)?;
        Ok(bytes)
    };
    let keep = |mut images: Vec<Image>| -> Result<Vec<Image>> {
        Ok(images.drain(pick(images.len(), target, selection)?).collect())
    };
    let images = match Format::sniff(&head(input)?) {
        Some(Format::Tiff) => tiff::read(input, len, |count| pick(count, target, selection), limits)?,
        Some(format @ (Format::JpegLs | Format::Jpeg | Format::Gif | Format::WebP | Format::Qoi)) => {
            // Long metadata can hide from the head which kind of JPEG a file is.
            keep(match whole(input)? {
                bytes if jpegls::is_jpegls(&bytes) => vec![source::jpegls::read(&bytes, limits)?],
                bytes => foreign::decode(&bytes, format, limits)?,
            })?
        }
        format => keep(match (crate::read_images(&mut *input, options), format) {
            (Err(error), Some(Format::Bmp)) if error.kind() == ErrorKind::Unsupported => {
                foreign::decode(&whole(input)?, Format::Bmp, limits)?
            }
            (images, _) => images?,
        })?,
    };
    images.into_iter().map(|image| image.cropped(selection.region)).collect()
}
