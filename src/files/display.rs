//! Paths and text in messages, safe to send to a terminal.

use std::path::Path;

/// Spells out whatever would steer a terminal or reorder its line.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_steering(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe
}

pub fn is_steering(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A path for a message. Bytes that are not UTF-8 appear as `\xNN`.
pub fn name(path: &Path) -> String {
    let chunks = path.as_os_str().as_encoded_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", printable(chunk.valid()), chunk.invalid().escape_ascii())).collect()
}
