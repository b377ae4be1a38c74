//! All that imgz knows of one file format.

use crate::parts::{Input, Source};
use crate::{Options, Result};

/// A sentence for each way in which a file departs from its format without lacking any sample.
pub(crate) type Warnings = Vec<String>;

pub(crate) struct Entry {
    /// Stands for the format in a file, so it never changes.
    pub code: u8,
    pub name: &'static str,
    /// The usual one first.
    pub extensions: &'static [&'static str],
    /// Whether a file that starts with these bytes is of this format.
    pub has_signature: fn(&[u8]) -> bool,
    /// Fails if a file of the given length, which is at its start and about to be stored, lacks samples.
    /// A warning vouches for a file in which `split` found damage. `Unsupported` means that it is a variant of which nothing more can be said.
    pub check: fn(&mut dyn Input, u64, &Options) -> Result<Warnings>,
    /// How it is pixel-coded. Without this it is always stored.
    pub source: Option<Source>,
}

/// The check of a format whose structure imgz does not know.
pub(super) fn unchecked(_: &mut dyn Input, _: u64, _: &Options) -> Result<Warnings> {
    Ok(Vec::new())
}

/// Whether a file that starts with `start` has `text` at `offset`.
pub(super) fn has_at(start: &[u8], offset: usize, text: &[u8]) -> bool {
    start.get(offset..).is_some_and(|rest| rest.starts_with(text))
}
