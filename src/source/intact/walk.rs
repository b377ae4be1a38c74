//! The outer structure of the formats that are only ever stored.

use crate::parts::Input;
use crate::parts::side::read_exact;
use crate::{Error, Result};

fn take<const N: usize>(input: &mut dyn Input) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    read_exact(input, &mut bytes).map(|()| bytes)
}

/// Passes over bytes. Seeking alone would not notice the end of the file.
fn skip(input: &mut dyn Input, mut len: u64) -> Result<()> {
    while len > 0 {
        let step = len.min(input.fill_buf()?.len() as u64);
        if step == 0 {
            return Err(Error::damaged("the file is truncated"));
        }
        input.consume(step as usize);
        len -= step;
    }
    Ok(())
}

/// Segments and scans, up to the end-of-image marker. JPEG-LS has the same markers.
pub(super) fn jpeg(input: &mut dyn Input) -> Result<()> {
    let mut has_scan = false;
    loop {
        input.skip_until(0xff)?;
        let mut marker = 0xff;
        while marker == 0xff {
            [marker] = take(input)?;
        }
        match marker {
            // Stuffing within a scan, restarts, and the start of the image.
            ..0xc0 | 0xd0..=0xd8 => {}
            0xd9 if has_scan => return Ok(()),
            0xd9 => return Err(Error::damaged("the JPEG file has no scan")),
            _ => {
                has_scan |= marker == 0xda;
                let len = u16::from_be_bytes(take(input)?);
                skip(input, len.saturating_sub(2).into())?;
            }
        }
    }
}

/// Extensions and frames. Many files lack the byte that should follow the last.
pub(super) fn gif(input: &mut dyn Input) -> Result<()> {
    let palette_len = |flags: u8| if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) };
    let [.., flags, _, _] = take::<13>(input)?;
    skip(input, palette_len(flags))?;
    let mut has_frame = false;
    while !(has_frame && input.fill_buf()?.is_empty()) {
        match take(input)? {
            [b'!'] => skip(input, 1)?,
            [b','] => {
                let [.., flags] = take::<9>(input)?;
                skip(input, palette_len(flags) + 1)?;
                has_frame = true;
            }
            [0] => continue,
            // Viewers take anything else for the end.
            _ if has_frame => break,
            _ => return Err(Error::damaged("the GIF file has no frame")),
        }
        while let [len @ 1..=u8::MAX] = take(input)? {
            skip(input, len.into())?;
        }
    }
    Ok(())
}

/// Chunks that fill the length in the header.
pub(super) fn webp(input: &mut dyn Input, len: u64) -> Result<()> {
    let chunk_len = |input: &mut dyn Input| take(input).map(|header| u64::from_le_bytes(header) >> 32);
    let end = 8 + chunk_len(input)?;
    // The byte that pads the last chunk is often left out.
    if end > len.next_multiple_of(2) {
        return Err(Error::damaged("the file is truncated"));
    }
    skip(input, 4)?;
    let mut offset = 12;
    while offset + 8 <= end {
        let body = chunk_len(input)?;
        if offset + 8 + body > end {
            return Err(Error::damaged("a WebP chunk is longer than its file"));
        }
        offset += 8 + body.next_multiple_of(2);
        skip(input, if offset < end { body.next_multiple_of(2) } else { body })?;
    }
    Ok(())
}

/// Operations for every pixel, then the end marker.
pub(super) fn qoi(input: &mut dyn Input) -> Result<()> {
    skip(input, 4)?;
    let mut left = u64::from(u32::from_be_bytes(take(input)?)) * u64::from(u32::from_be_bytes(take(input)?));
    skip(input, 2)?;
    while left > 0 {
        let [operation] = take(input)?;
        let (pixels, operands) = match operation {
            0xff => (1, 4),
            0xfe => (1, 3),
            0xc0.. => (operation - 0xbf, 0),
            0x80.. => (1, 1),
            _ => (1, 0),
        };
        skip(input, operands)?;
        left = left.saturating_sub(pixels.into());
    }
    match u64::from_be_bytes(take(input)?) {
        1 => Ok(()),
        _ => Err(Error::damaged("the QOI file does not end after its last pixel")),
    }
}
