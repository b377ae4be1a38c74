//! Whether a JPEG file is whole.

use crate::parts::Input;
use crate::parts::side::{skip, take};
use crate::source::entry::Warnings;
use crate::{Error, Options, Result};

/// Segments and scans, up to the end-of-image marker. JPEG-LS has the same markers.
pub(crate) fn check(input: &mut dyn Input, _: u64, _: &Options) -> Result<Warnings> {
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
            0xd9 if has_scan => return Ok(Vec::new()),
            0xd9 => return Err(Error::damaged("the JPEG file has no scan")),
            _ => {
                has_scan |= marker == 0xda;
                let len = u16::from_be_bytes(take(input)?);
                skip(input, len.saturating_sub(2).into())?;
            }
        }
    }
}
