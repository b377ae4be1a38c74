//! Conversion between image formats that never changes a sample or drops a frame.
//!
//! ```
//! use imgz::convert::{Selection, Target, convert};
//!
//! let (ppm, mut png) = (b"P6 1 1 255 rgb", Vec::new());
//! let input = std::io::Cursor::new(ppm);
//! let left_behind = convert(input, &mut png, Target::Png, Selection::default(), &Default::default())?;
//! assert!(png.starts_with(b"\x89PNG") && left_behind.is_empty());
//! # Ok::<(), imgz::Error>(())
//! ```

mod bmp;
mod draft;
mod fit;
mod foreign;
mod gif;
mod mend;
mod npy;
mod plain;
mod png;
mod pnm;
mod read;
mod target;
#[cfg(test)]
mod tests;
mod tiff;

use std::borrow::Cow;
use std::io::{BufReader, Read, Seek, Write};

use draft::Draft;
pub use read::Selection;
pub use target::Target;

use crate::{Format, Image, Options, Result};

/// Converts an image file or an .imgz file, and gives the names of what is left behind.
///
/// # Errors
///
/// [`Unsupported`](crate::ErrorKind::Unsupported) where samples would change, and
/// [`Misuse`](crate::ErrorKind::Misuse) where frames would be dropped or the selection is outside the file.
pub fn convert(
    input: impl Read + Seek,
    output: impl Write,
    target: Target,
    selection: Selection,
    options: &Options,
) -> Result<Vec<String>> {
    let mut input = BufReader::new(input);
    if target == Target::Npy
        && selection == Selection::default()
        && let Some(reader) = read::open_array(&mut input, Format::has_arrays, options)?
    {
        let left_behind = reader.metadata().other.clone();
        return npy::write(reader, output, options).map(|()| left_behind);
    }
    if target != Target::Imgz || selection != Selection::default() {
        let mut draft = Draft::new(target, options);
        read::read(&mut input, target, selection, options, &mut |image| draft.add(Cow::Owned(image)))?;
        return draft.write(output);
    }
    if crate::is_imgz(&read::head(&mut input)?) {
        let (original, info) = read::original(&mut input, options)?;
        let exact = options.exact || info.exact;
        let options = Options { exact, extension: info.extension, ..options.clone() };
        crate::compress_stream(original, output, &options)?;
    } else {
        crate::compress_stream(input, output, options)?;
    }
    Ok(Vec::new())
}

/// Writes images as one file, and gives the names of the metadata left behind.
///
/// Nothing is written if the images are refused, which they are for the same reasons as in [`convert`].
pub fn write(images: &[Image], output: impl Write, target: Target, options: &Options) -> Result<Vec<String>> {
    target.check_frames(images.len())?;
    let mut draft = Draft::new(target, options);
    images.iter().try_for_each(|image| draft.add(Cow::Borrowed(image)))?;
    draft.write(output)
}
