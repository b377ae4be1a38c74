//! JPEG.

pub(super) mod check;

use super::entry::Entry;

pub(super) static FORMAT: Entry = Entry {
    code: 6,
    name: "JPEG",
    extensions: &["jpg", "jpeg", "jpe", "jfif"],
    has_signature: |start| start.starts_with(b"\xff\xd8\xff"),
    check: check::check,
    source: None,
};
