//! Stacks whose first directory stands for many planes, as ImageJ, tifffile and MetaMorph write them.

use super::chunking::{Chunk, Page, Span};
use super::ifd::{Directory, tag};

/// The planes that a directory says are in the file, its own included.
#[derive(Clone, Copy)]
pub(super) struct Stack {
    pub planes: u64,
    /// Whether it says that no other directory is for any of them.
    pub has_one_directory: bool,
}

impl Stack {
    pub(super) fn read(directory: &mut Directory) -> Option<Self> {
        if let Some(entry) = directory.find(tag::STK_PLANES) {
            return Some(Self { planes: entry.count, has_one_directory: true });
        }
        let text = directory.find(tag::DESCRIPTION).and_then(|entry| directory.bytes(entry).ok())?;
        let text = String::from_utf8_lossy(&text);
        if text.starts_with("ImageJ=") {
            let count = text.lines().find_map(|line| line.strip_prefix("images="))?;
            return Some(Self {
                planes: count.trim_end_matches('\0').parse().ok()?,
                has_one_directory: false,
            });
        }
        // tifffile gives the shape of the whole array, in JSON.
        let text: String = text.strip_prefix('{')?.split_whitespace().collect();
        let (shape, _) = text.split_once("\"shape\":[")?.1.split_once(']')?;
        let samples =
            shape.split(',').try_fold(1u64, |product, side| product.checked_mul(side.parse().ok()?))?;
        let mut sides = [tag::WIDTH, tag::HEIGHT, tag::CHANNELS, tag::DEPTH].into_iter();
        let in_plane =
            sides.try_fold(1u64, |product, tag| product.checked_mul(directory.number(tag, 1).ok()?))?;
        let has_one_directory = text.contains("\"truncated\":true");
        Some(Self { planes: samples.checked_div(in_plane)?, has_one_directory })
    }
}

/// The bytes of a plane whose chunks follow each other. None may be absent, since every plane repeats their list.
pub(super) fn extent(chunks: &[Span]) -> Option<Span> {
    let (first, last) = (chunks.first()?, chunks.last()?);
    let is_whole = chunks.iter().all(|chunk| chunk.len > 0)
        && chunks.windows(2).all(|pair| pair[0].end() == pair[1].offset);
    is_whole.then(|| Span { offset: first.offset, len: last.end() - first.offset })
}

/// The plane that lies `distance` bytes after a page.
pub(super) fn shifted(page: &Page, distance: u64) -> Page {
    let shift = |chunk: &Chunk| Span { offset: chunk.span.offset + distance, ..chunk.span }.into();
    Page { chunks: page.chunks.iter().map(shift).collect(), ..*page }
}
