//! Files that have all their samples, but in a form that their source cannot split, as files that it can.

use crate::parts::samples::pack;
use crate::{Error, Format, Layout, Limits, Result, memory};

/// A regular file, and the names of what it lacks of the original.
type Mended = (Vec<u8>, Vec<String>);

/// Gives none if the file has no flaw that can be mended.
pub(super) fn mend(format: Format, file: &[u8], limits: &Limits) -> Result<Option<Mended>> {
    if format == Format::Png { png(file) } else { bmp(file, limits) }
}

/// Drops ancillary chunks with a bad CRC, and ends the file at the first chunk that is broken otherwise.
fn png(file: &[u8]) -> Result<Option<Mended>> {
    let (mut mended, mut left) = (Vec::new(), Vec::new());
    let (signature, mut rest) = file.split_at(8);
    memory::probe(file.len() as u64)?;
    mended.extend_from_slice(signature);
    while let Some(([len, kind], after)) =
        rest.split_first_chunk::<8>().map(|(head, after)| ([&head[..4], &head[4..]], after))
        && kind.iter().all(u8::is_ascii_alphabetic)
    {
        let len = len.iter().fold(0, |len, &byte| len << 8 | usize::from(byte));
        let Some((crc, after)) = after.get(len..).and_then(<[u8]>::split_first_chunk) else {
            // The end of the image data may be cut off after its last row.
            if matches!(kind, b"IDAT" | b"fdAT") {
                append_chunk(&rest[4..8 + len.min(after.len())], &mut mended);
            }
            break;
        };
        let is_sound = crc32fast::hash(&rest[4..8 + len]) == u32::from_be_bytes(*crc);
        match (kind, is_sound) {
            (b"IEND", true) if left.is_empty() => return Ok(None),
            (b"IEND", true) => {
                memory::append(&mut mended, rest)?;
                return Ok(Some((mended, left)));
            }
            (b"IEND", false) => break,
            (_, false) if kind[0].is_ascii_lowercase() && !matches!(kind, b"fdAT" | b"fcTL") => {
                left.push(format!("{} (its CRC is bad)", kind.escape_ascii()));
            }
            _ => mended.extend_from_slice(&rest[..12 + len]),
        }
        rest = after;
    }
    append_chunk(b"IEND", &mut mended);
    left.push("any further chunks (the PNG has no sound IEND)".into());
    Ok(Some((mended, left)))
}

fn append_chunk(kind_and_body: &[u8], file: &mut Vec<u8>) {
    file.extend((kind_and_body.len() as u32 - 4).to_be_bytes());
    file.extend_from_slice(kind_and_body);
    file.extend(crc32fast::hash(kind_and_body).to_be_bytes());
}

/// Expands run-length coding, or pads the last row.
fn bmp(file: &[u8], limits: &Limits) -> Result<Option<Mended>> {
    let field = |at: usize| {
        file.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |bytes| u32::from_le_bytes(*bytes))
    };
    let (start, bits, compression) = (field(10) as usize, field(26) >> 16, field(30));
    let indices = Layout::new(field(18), field(22).cast_signed().unsigned_abs(), 1, 8);
    if field(14) < 40 || !(54..=file.len()).contains(&start) {
        return Ok(None);
    }
    limits.check_layout(indices)?;
    let stride = (u64::from(indices.width) * u64::from(bits)).div_ceil(32) * 4;
    let len = stride.saturating_mul(indices.height.into()).saturating_add(start as u64);
    match (compression, bits) {
        (0 | 3, _) if (1..4).contains(&len.saturating_sub(file.len() as u64)) => {
            let mut mended = limits.buffer(len)?;
            mended[..file.len()].copy_from_slice(file);
            Ok(Some((mended, Vec::new())))
        }
        (1, 8) | (2, 4) => {
            let (mut mended, mut samples) = (limits.buffer(len)?, limits.buffer(indices.bytes())?);
            let drawn = draw_runs(&file[start..], bits, indices.row_bytes(), &mut samples)?;
            mended[..start].copy_from_slice(&file[..start]);
            mended[30..38].fill(0);
            let rows =
                mended[start..].chunks_exact_mut(stride as usize).zip(samples.chunks(indices.row_bytes()));
            rows.for_each(|(row, samples)| pack(samples, bits as u8, row));
            let skipped =
                (drawn < samples.len()).then(|| "gaps between runs (now the palette's first colour)".into());
            Ok(Some((mended, skipped.into_iter().collect())))
        }
        _ => Ok(None),
    }
}

/// Draws runs into rows of indices, in the file's order. Returns the number of pixels that they cover.
fn draw_runs(mut runs: &[u8], bits: u32, width: usize, samples: &mut [u8]) -> Result<usize> {
    let (mut x, mut y, mut drawn) = (0, 0, 0);
    let truncated = || Error::damaged("the BMP file is truncated");
    while let Some(pair) = runs.split_off(..2) {
        let (count, bytes) = match (usize::from(pair[0]), pair[1]) {
            (0, 0) => {
                (x, y) = (0, y + 1);
                continue;
            }
            (0, 1) => break,
            (0, 2) => {
                let step = runs.split_off(..2).ok_or_else(truncated)?;
                (x, y) = (x + usize::from(step[0]), y + usize::from(step[1]));
                continue;
            }
            (0, count) => {
                let len = (usize::from(count) * bits as usize).div_ceil(16) * 2;
                (count.into(), runs.split_off(..len).ok_or_else(truncated)?)
            }
            (count, _) => (count, &pair[1..]),
        };
        // Some writers code the padding of a row too.
        let row = samples.chunks_exact_mut(width).nth(y).and_then(|row| row.get_mut(x..)).unwrap_or_default();
        for (at, sample) in row.iter_mut().take(count).enumerate() {
            *sample = if bits == 8 {
                bytes[at % bytes.len()]
            } else {
                bytes[at / 2 % bytes.len()] >> (4 - at % 2 * 4) & 15
            };
            drawn += 1;
        }
        x += count;
    }
    Ok(drawn)
}
