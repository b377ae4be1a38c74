//! An .imgz file back to its original, front to back.

use std::io::{self, BufWriter, Read, Write};

use super::input::{BUFFER, watch};
use crate::container::{self, Opened, Reader, stored};
use crate::source::{Parts, pnm};
use crate::{Error, ErrorKind, Format, Info, Loss, Options, Result};

/// Restores the original file, in bounded memory. Bare samples come out as PNM or PAM.
///
/// Output is written as it is decoded, so after an error it is incomplete and must be discarded.
pub fn decompress(input: impl Read, output: impl Write, options: &Options) -> Result<Info> {
    let mut output = BufWriter::with_capacity(BUFFER, output);
    let info = restore(&mut watch(input, u64::MAX, options), Some(&mut output), options)?;
    output.flush()?;
    Ok(info)
}

/// Does all that [`decompress`] does, with every check, and writes nothing.
pub fn verify(input: impl Read, options: &Options) -> Result<Info> {
    restore(&mut watch(input, u64::MAX, options), None, options)
}

/// Restores as much of a damaged file as it can, with zeros for lost tiles, and lists what was lost.
///
/// Where metadata is lost the output ends early, and [`salvage_frame`](crate::salvage_frame) may recover more.
/// A damaged header, or damage to a stored file, is an error.
pub fn salvage(input: impl Read, output: impl Write, options: &Options) -> Result<Vec<Loss>> {
    let mut output = BufWriter::with_capacity(BUFFER, output);
    let mut input = watch(input, u64::MAX, options);
    let opened = container::open(&mut input)?;
    let mut losses = Vec::new();
    if opened.preamble.stored {
        stored::restore(input, &opened, &mut output)?;
    } else {
        let format = opened.preamble.format;
        let mut reader = Reader::new(&mut input as &mut dyn Read, opened, options.limits, true);
        let result = write_parts(&mut reader, format, Some(&mut output), options);
        losses = reader.into_losses();
        match result {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                losses.push(Loss { pixels: None, message: format!("the output ends early: {error}") });
            }
            other => drop(other?),
        }
    }
    output.flush()?;
    Ok(losses)
}

fn restore(mut input: &mut dyn Read, output: Option<&mut dyn Write>, options: &Options) -> Result<Info> {
    let opened = container::open(&mut input)?;
    restore_opened(input, opened, output, options)
}

pub(super) fn restore_opened(
    input: &mut dyn Read,
    opened: Opened,
    output: Option<&mut dyn Write>,
    options: &Options,
) -> Result<Info> {
    if opened.preamble.stored {
        return stored::restore(input, &opened, output.unwrap_or(&mut io::sink()));
    }
    let format = opened.preamble.format;
    write_parts(&mut Reader::new(input, opened, options.limits, false), format, output, options)
}

fn write_parts(
    reader: &mut Reader<&mut dyn Read>,
    format: Format,
    output: Option<&mut dyn Write>,
    options: &Options,
) -> Result<Info> {
    let (mut nowhere, is_kept) = (io::sink(), output.is_some());
    let output: &mut dyn Write = match output {
        Some(output) => output,
        None => &mut nowhere,
    };
    if format == Format::Samples {
        let layout = reader.image()?;
        if reader.discard_side() && is_kept {
            return Err(Error::unsupported(
                "it has no original file, and PNM would lose its metadata: convert it",
            ));
        }
        pnm::write_bare(reader, layout, output)?;
    } else {
        (format.coded_source()?.restore)(reader, output, options)?;
    }
    reader.finish()
}
