//! A file to .imgz: pixel-coded where that works and pays, and otherwise stored.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::input::{BUFFER, identify, spool, watch};
use crate::container::{Preamble, Writer, stored};
use crate::parts::Input;
use crate::source::{intact, png};
use crate::{Error, ErrorKind, Format, Info, Level, Options, Result, Stored};

/// A writer that can start over, as it must when pixel-coding turns out not to pay.
pub trait Output: Write {
    /// Discards all that was written.
    fn restart(&mut self) -> io::Result<()>;
}

impl Output for Vec<u8> {
    fn restart(&mut self) -> io::Result<()> {
        self.clear();
        Ok(())
    }
}

impl Output for File {
    fn restart(&mut self) -> io::Result<()> {
        self.set_len(0)?;
        self.rewind()
    }
}

struct Spool(SpooledTempFile);

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Output for Spool {
    fn restart(&mut self) -> io::Result<()> {
        self.0 = spool();
        Ok(())
    }
}

/// Compresses a whole image file, in bounded memory, to an output that starts empty.
///
/// The result is at most 64 bytes larger than the input, unless [`Options::store`] is off. After an error the
/// output holds nothing of use.
pub fn compress(mut input: impl Read + Seek, output: &mut impl Output, options: &Options) -> Result<Info> {
    let mut unwatched = BufReader::new(&mut input);
    let (format, len) = identify(&mut unwatched)?;
    let exact = options.exact || (format == Format::Png && png::is_signed(&mut unwatched)?);
    input.rewind()?;
    compress_as(format, &mut watch(input, len, options), len, output, &Options { exact, ..options.clone() })
}

/// As [`compress`], for pipes. What does not fit in 16 MiB passes through temporary files, and nothing is
/// written until compression has succeeded.
pub fn compress_stream(mut input: impl Read, mut output: impl Write, options: &Options) -> Result<Info> {
    let (mut original, mut compressed) = (spool(), Spool(spool()));
    io::copy(&mut input, &mut original)?;
    let info = compress(original, &mut compressed, options)?;
    compressed.0.rewind()?;
    io::copy(&mut compressed.0, &mut output)?;
    output.flush()?;
    Ok(info)
}

/// Why a file is not pixel-coded, in a word and in detail.
type Refusal = (Stored, Option<String>);

fn pixel_code(
    format: Format,
    input: &mut dyn Input,
    len: u64,
    output: &mut dyn Output,
    options: &Options,
) -> Result<Result<Info, Refusal>> {
    let Some(source) = format.source() else {
        let refused = Error::unsupported(format!("{} is not pixel-coded", format.name()));
        return if options.store { Ok(Err((Stored::Format, None))) } else { Err(refused) };
    };
    let mut buffered = BufWriter::with_capacity(BUFFER, &mut *output);
    let mut writer = Writer::new(&mut buffered, &Preamble::new(format, false, options), len, options);
    match (source.split)(input, len, &mut writer, options).and_then(|()| writer.finish()) {
        Ok(Some(info)) => Ok(Ok(info)),
        // Dithered and bilevel PNGs can beat `fast`. Storing is the last resort, so a stronger level gets a try.
        Ok(None) if options.level == Level::Fast && !writer.saw_only_noise() => {
            drop(writer);
            drop(buffered);
            input.rewind()?;
            output.restart()?;
            pixel_code(format, input, len, output, &Options { level: Level::Default, ..options.clone() })
        }
        Ok(None) => Ok(Err((Stored::NoGain, None))),
        Err(error) if options.store && error.kind() == ErrorKind::Unsupported => {
            Ok(Err((Stored::Variant, Some(error.to_string()))))
        }
        Err(error) => Err(error),
    }
}

fn compress_as(
    format: Format,
    mut input: &mut dyn Input,
    len: u64,
    output: &mut dyn Output,
    options: &Options,
) -> Result<Info> {
    let (reason, stored_detail) = match pixel_code(format, input, len, output, options)? {
        Ok(info) => return Ok(info),
        Err(refusal) => refusal,
    };
    // Only a file that did not shrink has been read to its end, and damage must not be stored in silence.
    if reason != Stored::NoGain {
        intact::check(format, input, len, options)?;
    }
    let preamble = Preamble::new(format, true, options);
    let mut header = stored::Header { reason, packed: true, len };
    loop {
        input.rewind()?;
        output.restart()?;
        match stored::write(&mut input, &mut &mut *output, &preamble, header)? {
            Some(info) => return Ok(Info { stored_detail, ..info }),
            None => header.packed = false,
        }
    }
}
