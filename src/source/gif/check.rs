//! Whether a GIF file is whole.

use crate::parts::Input;
use crate::parts::side::{skip, take};
use crate::source::entry::Warnings;
use crate::{Error, Options, Result};

/// Extensions and frames. Many files lack the byte that should follow the last.
pub(super) fn check(input: &mut dyn Input, _: u64, _: &Options) -> Result<Warnings> {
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
            _ if has_frame => return Ok(Vec::new()),
            _ => return Err(Error::damaged("the GIF file has no frame")),
        }
        while let [len @ 1..=u8::MAX] = take(input)? {
            skip(input, len.into())?;
        }
    }
    Ok(vec!["the GIF file lacks its end mark, so frames may be missing after the last".into()])
}
