//! JPEG, whose coefficients are coded anew by Lepton. `docs/format/jpeg.md` gives its side bytes.

pub(super) mod check;
mod lepton;
mod outline;
mod pictures;
mod scans;
mod threads;

pub(crate) use pictures::{layout, memory_to_restore, memory_to_split};

use super::entry::Entry;
use crate::parts::Source;

pub(super) static FORMAT: Entry = Entry {
    code: 6,
    name: "JPEG",
    extensions: &["jpg", "jpeg", "jpe", "jfif"],
    has_signature: |start| start.starts_with(b"\xff\xd8\xff"),
    check: check::check,
    source: Some(Source { split: pictures::split, restore: pictures::restore, describe: pictures::describe }),
};
