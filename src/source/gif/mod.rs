//! GIF.

mod check;

use super::entry::Entry;

pub(super) static FORMAT: Entry = Entry {
    code: 7,
    name: "GIF",
    extensions: &["gif"],
    has_signature: |start| start.starts_with(b"GIF87a") || start.starts_with(b"GIF89a"),
    check: check::check,
    source: None,
};
