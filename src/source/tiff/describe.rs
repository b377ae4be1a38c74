//! What a page's directory says beyond the layout.

use std::collections::BTreeMap;
use std::ops::Range;

use super::fields::{Builder, EXIF_TAGS, exif_fields};
use super::ifd::{Dialect, Directory, Random, tag};
use super::notes::{Kind, Offsets};
use crate::parts::Parts;
use crate::types::Meaning;
use crate::{Error, Metadata, Options, Result};

/// The bytes of a file that are in no chunk, by offset.
struct Gaps {
    gaps: BTreeMap<u64, Vec<u8>>,
    /// Bytes that may still be read, so that tags which share their values cannot exhaust memory.
    budget: u64,
}

impl Random for Gaps {
    fn read(&mut self, offset: u64, len: u64) -> Result<Vec<u8>> {
        let gap = self.gaps.range(..=offset).next_back().filter(|_| len <= self.budget);
        let bytes = gap.and_then(|(start, gap)| gap.get((offset - start) as usize..)?.get(..len as usize));
        let bytes = bytes.ok_or_else(|| Error::damaged("a TIFF tag points outside the metadata"))?;
        self.budget -= len;
        Ok(bytes.to_vec())
    }
}

pub(super) fn describe(mut side: &[u8], frames: Range<usize>, options: &Options) -> Result<Vec<Metadata>> {
    let budget = side.len() as u64 * 4;
    let mut file = Gaps { gaps: BTreeMap::new(), budget };
    let (parts, mut offsets, mut directories) = (&mut side as &mut dyn Parts, Offsets::default(), Vec::new());
    loop {
        match Kind::read(parts)? {
            Kind::End => break,
            Kind::Gap => drop(file.gaps.insert(offsets.read_gap(parts)?, parts.blob()?)),
            Kind::Page => directories.push(offsets.read_page(parts, &options.limits)?.0.directory),
        }
    }
    let directories = directories.get(frames).ok_or_else(|| Error::damaged("a TIFF page has no record"))?;
    let mut held = 0;
    let describe = |&directory| {
        file.budget = budget;
        let metadata = metadata(&mut file, directory);
        held += metadata.bytes();
        options.limits.check_memory(held).map(|_| metadata)
    };
    directories.iter().map(describe).collect()
}

/// The metadata of a directory. What cannot be read is only named, since the samples do not depend on it.
pub(super) fn metadata(file: &mut dyn Random, offset: u64) -> Metadata {
    let directory = Dialect::read(file).and_then(|(dialect, _)| Directory::read(file, dialect, offset));
    let Ok(mut directory) = directory else {
        return Metadata { other: vec!["unreadable TIFF tags".into()], ..Metadata::default() };
    };
    let mut metadata = Metadata {
        palette: palette(&mut directory),
        icc: directory.find(tag::ICC).and_then(|entry| directory.bytes(entry).ok()),
        exif: exif(&mut directory),
        meaning: Meaning::read(&mut directory).ok(),
        ..Metadata::default()
    };
    for entry in &directory.entries {
        let name = match entry.tag {
            254..=259 | 262 | 266 | 273 | 277..=279 | 284 | 317 | 322..=325 | 338 | 339 => continue,
            tag::COLOR_MAP if metadata.palette.is_some() => continue,
            tag::ICC if metadata.icc.is_some() => continue,
            tag if metadata.exif.is_some() && EXIF_TAGS.contains(&tag) => continue,
            tag::COLOR_MAP => "16-bit palette".into(),
            330 => "sub-images".into(),
            700 => "XMP".into(),
            33723 => "IPTC".into(),
            34377 => "Photoshop resources".into(),
            33550 | 33922 | 34264 | 34735..=34737 => "GeoTIFF".into(),
            50838 | 50839 => "ImageJ metadata".into(),
            tag => format!("TIFF tag {tag}"),
        };
        metadata.other.push(name);
    }
    metadata.other.dedup();
    metadata
}

/// The colour map, if its colours are 8-bit ones widened in either usual way.
fn palette(directory: &mut Directory) -> Option<Vec<[u8; 4]>> {
    let map = directory.numbers(tag::COLOR_MAP).ok()?;
    let count = map.len() / 3;
    let widened = [256, 257].into_iter().any(|scale| map.iter().all(|value| value % scale == 0));
    let color =
        |index| [0, 1, 2, 3].map(|channel| map.get(channel * count + index).map_or(255, |v| (v >> 8) as u8));
    (widened && count > 0 && map.len() == count * 3).then(|| (0..count).map(color).collect())
}

fn exif(directory: &mut Directory) -> Option<Vec<u8>> {
    let fields = exif_fields(directory, 0).ok().filter(|fields| !fields.is_empty())?;
    let mut builder = Builder::new(Dialect { big_tiff: false, ..directory.dialect });
    builder.page(fields);
    Some(builder.bytes)
}
