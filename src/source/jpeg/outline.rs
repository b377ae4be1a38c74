//! What the markers of one JPEG picture say, without decoding its scans.

use std::ops::RangeInclusive;

use crate::{Error, Layout, Metadata, Result};

pub(super) const START: [u8; 2] = [0xff, 0xd8];
pub(super) const APPLICATION: RangeInclusive<u8> = 0xe0..=0xef;
pub(super) const END_OF_IMAGE: u8 = 0xd9;
pub(super) const START_OF_SCAN: u8 = 0xda;
/// The marker and the name of the index of a file's pictures, which CIPA DC-007 defines.
pub(super) const INDEX: (u8, &[u8]) = (0xe2, b"MPF\0");
const PROGRESSIVE: u8 = 0xc2;
/// A block is 64 coefficients of 16 bits.
const BLOCK_BYTES: u64 = 128;
/// Each scan is a pass over all blocks. Encoders write about ten, so this only bounds the time of a crafted file.
pub(super) const MOST_SCANS: usize = 256;

/// The marker segments of a picture, from after its start marker. Scans are passed over.
pub(super) struct Segments<'a> {
    pub rest: &'a [u8],
    /// Whether the end marker was reached.
    pub ended: bool,
}

impl<'a> Segments<'a> {
    pub fn new(rest: &'a [u8]) -> Self {
        Self { rest, ended: false }
    }

    pub fn after_start(picture: &'a [u8]) -> Self {
        Self::new(picture.get(START.len()..).unwrap_or_default())
    }
}

impl<'a> Iterator for Segments<'a> {
    type Item = (u8, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        // Stuffing and restarts belong to a scan.
        let is_marker = |pair: &[u8]| pair[0] == 0xff && matches!(pair[1], 0xc0..=0xcf | 0xd8..=0xfe);
        let rest = std::mem::take(&mut self.rest);
        let from_marker = &rest[rest.windows(2).position(is_marker)?..];
        let (marker, rest) = (from_marker[1], &from_marker[2..]);
        if marker == START[1] || marker == END_OF_IMAGE {
            self.ended = marker == END_OF_IMAGE;
            self.rest = if self.ended { rest } else { from_marker };
            return None;
        }
        let (segment, rest) = rest.split_at_checked(u16::from_be_bytes(*rest.first_chunk()?).into())?;
        self.rest = rest;
        Some((marker, segment.get(2..)?))
    }
}

/// A picture of a kind that Lepton takes.
pub(super) struct Outline {
    pub layout: Layout,
    /// The blocks of all components.
    pub blocks: u64,
    pub starts_with_every_component: bool,
    has_one_scan: bool,
}

impl Outline {
    pub fn new(segments: Segments) -> Result<Self> {
        let unsupported = |why: &str| Err(Error::unsupported(why));
        let (mut frame, mut scans, mut first_dc_scans) = (None, 0, 0);
        let mut first_components = None;
        for (marker, body) in segments {
            match marker {
                0xc0..=PROGRESSIVE if frame.is_some() => return unsupported("it has two frame headers"),
                0xc0..=PROGRESSIVE => frame = Some((marker, body)),
                0xc3 => return unsupported("it is a lossless JPEG"),
                0xc5..=0xc7 => return unsupported("it is a hierarchical JPEG"),
                0xc9..=0xcf => return unsupported("it has arithmetic coding"),
                START_OF_SCAN => {
                    scans += 1;
                    first_components = first_components.or(body.first());
                    first_dc_scans += usize::from(matches!(body, [.., 0, 0, 0..16]));
                }
                _ => {}
            }
        }
        let Some((kind, &[bits, h0, h1, w0, w1, channels, ref components @ ..])) = frame else {
            return unsupported("it has no frame header");
        };
        let [width, height] = [[w0, w1], [h0, h1]].map(|side| u32::from(u16::from_be_bytes(side)));
        let factors = components.chunks_exact(3).take(channels.into());
        let factors: Vec<_> = factors.map(|fields| [fields[1] >> 4, fields[1] & 15].map(u32::from)).collect();
        let refusals = [
            (bits != 8, "its samples are not of 8 bits"),
            (channels > 3, "it has more than three components, as CMYK does"),
            (width == 0 || height == 0 || factors.is_empty(), "its frame header gives no size"),
            (
                factors.as_flattened().iter().any(|factor| !(1..=2).contains(factor)),
                "it is subsampled by more than 2",
            ),
            (kind == PROGRESSIVE && first_dc_scans > 1, "its components start in separate progressive scans"),
            (scans > MOST_SCANS, "it has too many scans"),
        ];
        if let Some((_, why)) = refusals.iter().find(|(applies, _)| *applies) {
            return unsupported(why);
        }
        let units = |side: u32, axis: usize| {
            u64::from(side.div_ceil(8 * factors.iter().fold(1, |most, factor| factor[axis].max(most))))
        };
        let blocks_a_unit: u32 = factors.iter().map(|[across, down]| across * down).sum();
        Ok(Self {
            layout: Layout::new(width, height, channels.into(), bits),
            blocks: units(width, 0) * units(height, 1) * u64::from(blocks_a_unit),
            starts_with_every_component: first_components == Some(&channels),
            has_one_scan: kind != PROGRESSIVE && scans <= 1,
        })
    }

    /// What coding a picture of `len` bytes takes, either way: the coefficients, which are copied once where there
    /// are several scans, and the file in its two forms, each of which is copied once too.
    pub fn memory(&self, len: u64) -> u64 {
        self.blocks * BLOCK_BYTES * if self.has_one_scan { 1 } else { 2 } + 4 * len
    }
}

pub(super) fn metadata(segments: Segments) -> Metadata {
    let mut metadata = Metadata::default();
    for (marker, body) in segments {
        let name = match marker {
            0xe0 if body.starts_with(b"JFIF\0") => "JFIF",
            0xe1 if body.starts_with(b"Exif\0\0") => {
                metadata.exif.get_or_insert_with(|| body[6..].to_vec());
                continue;
            }
            0xe1 if body.starts_with(b"http://ns.adobe.com/") => "XMP",
            0xe2 if body.starts_with(b"ICC_PROFILE\0") => {
                // Each piece has its number and their count first.
                metadata.icc.get_or_insert_default().extend(body.get(14..).unwrap_or_default());
                continue;
            }
            _ if marker == INDEX.0 && body.starts_with(INDEX.1) => "multi-picture index",
            0xed if body.starts_with(b"Photoshop") => "IPTC",
            _ if APPLICATION.contains(&marker) => "application data",
            0xfe => "comment",
            _ => continue,
        };
        if !metadata.other.iter().any(|known| known == name) {
            metadata.other.push(name.into());
        }
    }
    metadata
}
