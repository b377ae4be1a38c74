//! Samples written as decimal text, to and from samples and a *stencil*: the text with a hole for each.

use std::io::Write;

use super::header::Header;
use crate::parts::samples::value;
use crate::parts::{Input, Parts};
use crate::{Error, Limits, Result};

/// Stands in the stencil for a sample's digits, without any zeros before them.
const HOLE: u8 = 0;

fn peek(input: &mut dyn Input) -> Result<Option<u8>> {
    Ok(input.fill_buf()?.first().copied())
}

/// Moves spaces and comments to the stencil, up to the next sample.
fn pass_spaces(input: &mut dyn Input, stencil: &mut Vec<u8>) -> Result<()> {
    let mut in_comment = false;
    loop {
        match peek(input)?.ok_or_else(|| Error::damaged("the file is truncated"))? {
            b'0'..=b'9' if !in_comment => return Ok(()),
            HOLE if in_comment => {
                return Err(Error::unsupported("a comment among its samples holds a zero byte"));
            }
            byte if in_comment || matches!(byte, b'\t'..=b'\r' | b' ' | b'#') => {
                in_comment = (in_comment || byte == b'#') && !matches!(byte, b'\n' | b'\r');
                stencil.push(byte);
                input.consume(1);
            }
            _ => return Err(Error::damaged("a PNM sample is not a number")),
        }
    }
}

/// The stencil and the samples of a raster. The input is left after the last digit.
pub(super) fn read(input: &mut dyn Input, header: &Header, limits: &Limits) -> Result<(Vec<u8>, Vec<u8>)> {
    let size = header.layout.sample_bytes();
    let largest = if header.bitmap { 1 } else { (1 << (8 * size)) - 1 };
    let (mut stencil, mut samples) = (Vec::new(), limits.buffer(header.layout.bytes())?);
    for sample in samples.chunks_exact_mut(size) {
        pass_spaces(input, &mut stencil)?;
        let (mut value, mut is_first) = (0u32, true);
        // In a bitmap each digit is a sample.
        while let Some(digit @ b'0'..=b'9') = peek(input)?.filter(|_| is_first || !header.bitmap) {
            stencil.extend((value == 0 && !is_first).then_some(b'0'));
            (value, is_first) = (value * 10 + u32::from(digit - b'0'), false);
            if value > largest {
                return Err(Error::damaged("a PNM sample is far above the maxval"));
            }
            input.consume(1);
        }
        stencil.push(HOLE);
        sample.copy_from_slice(&(value ^ u32::from(header.bitmap)).to_le_bytes()[..size]);
    }
    Ok((stencil, samples))
}

/// Writes the rows of the current image into the holes of a stencil.
pub(super) fn write(
    parts: &mut dyn Parts,
    header: &Header,
    stencil: &[u8],
    out: &mut dyn Write,
) -> Result<()> {
    let (mut spaces, mut text) = (stencil.split_inclusive(|&byte| byte == HOLE), Vec::new());
    let misfit = || Error::damaged("the text of a PNM does not fit its samples");
    parts.each_rows(header.layout, &mut |rows| {
        text.clear();
        for sample in rows.chunks_exact(header.layout.sample_bytes()) {
            text.extend(spaces.next().and_then(|space| space.strip_suffix(&[HOLE])).ok_or_else(misfit)?);
            write!(text, "{}", value(sample) ^ u16::from(header.bitmap))?;
        }
        Ok(out.write_all(&text)?)
    })?;
    spaces.next().map_or(Ok(()), |_| Err(misfit()))
}
