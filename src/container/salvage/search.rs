//! Reading at any place of a damaged file.

use std::io::{Read, SeekFrom};

use crate::Result;
use crate::parts::Input;

/// Bytes searched at a time.
const STEP: usize = 32 << 10;

/// Up to `len` bytes from an offset: fewer where the file ends.
pub(super) fn read_at(input: &mut dyn Input, offset: u64, len: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.seek(SeekFrom::Start(offset))?;
    input.take(len as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// What `accept` makes of the first place from `from` on that has the mark and that it takes.
pub(super) fn find<T>(
    input: &mut dyn Input,
    mut from: u64,
    mark: &[u8],
    mut accept: impl FnMut(&mut dyn Input, u64) -> Result<Option<T>>,
) -> Result<Option<T>> {
    loop {
        let window = read_at(input, from, STEP + mark.len() - 1)?;
        if window.len() < mark.len() {
            return Ok(None);
        }
        for (bytes, offset) in window.windows(mark.len()).zip(from..) {
            if bytes[0] == mark[0]
                && bytes == mark
                && let Some(found) = accept(input, offset)?
            {
                return Ok(Some(found));
            }
        }
        from += STEP as u64;
    }
}
