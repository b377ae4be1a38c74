//! A file to .imgz: pixel-coded where that works and pays, and otherwise stored.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::input::{BUFFER, identify, spool, watch};
use crate::container::{Preamble, Writer, stored};
use crate::source::side::in_steps;
use crate::source::{Fill, Input, RowOrder, Sink, png};
use crate::{Error, ErrorKind, Format, Info, Layout, Level, Limits, Options, Result, Stored};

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

/// Reads the parts of a file only to see that they are sound.
struct Discard<'a>(&'a Limits);

impl Sink for Discard<'_> {
    fn side(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn image(&mut self, layout: Layout, _: RowOrder, fill: &mut Fill) -> Result<()> {
        self.0.check_layout(layout)?;
        in_steps(layout.bytes(), layout.row_bytes(), fill)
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

fn compress_as(
    format: Format,
    mut input: &mut dyn Input,
    len: u64,
    output: &mut dyn Output,
    options: &Options,
) -> Result<Info> {
    let (reason, stored_detail) = match format.source() {
        None if options.store => (Stored::Format, None),
        None => return Err(Error::unsupported(format!("{} is not pixel-coded", format.name()))),
        Some(source) => {
            let mut buffered = BufWriter::with_capacity(BUFFER, &mut *output);
            let mut writer =
                Writer::new(&mut buffered, &Preamble::new(format, false, options), len, options)?;
            match (source.split)(input, len, &mut writer, options).and_then(|()| writer.finish()) {
                Err(_) if writer.is_over_budget() => (Stored::NoGain, None),
                Err(error) if options.store && error.kind() == ErrorKind::Unsupported => {
                    (Stored::Variant, Some(error.to_string()))
                }
                result => return result,
            }
        }
    };
    if reason == Stored::NoGain && options.level == Level::Fast {
        // Dithered and bilevel PNGs can beat `fast`. Storing is the last resort, so the stronger level gets a try.
        input.rewind()?;
        output.restart()?;
        return compress_as(
            format,
            input,
            len,
            output,
            &Options { level: Level::Default, ..options.clone() },
        );
    }
    if format == Format::Png {
        // Pixel-coding gave up early, perhaps before it met damage, which must not be stored in silence.
        input.rewind()?;
        let plain = Options { exact: false, ..options.clone() };
        match (format.coded_source()?.split)(input, len, &mut Discard(&options.limits), &plain) {
            Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
            _ => {}
        }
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
