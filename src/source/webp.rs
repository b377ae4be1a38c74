//! WebP, which is only ever stored.

use super::entry::{Entry, Warnings, has_at};
use crate::parts::Input;
use crate::parts::side::{skip, take};
use crate::{Error, Options, Result};

pub(super) static FORMAT: Entry = Entry {
    code: 8,
    name: "WebP",
    extensions: &["webp"],
    has_signature: |start| has_at(start, 8, b"WEBPVP8"),
    check,
    source: None,
};

/// Chunks that fill the length in the header.
fn check(input: &mut dyn Input, len: u64, _: &Options) -> Result<Warnings> {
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
    Ok(Vec::new())
}
