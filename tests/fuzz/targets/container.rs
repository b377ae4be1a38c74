//! The container, past the checksums of its records.
//!
//! An input is an .imgz file with [`SEAL`] in place of each record's checksum.

use std::io::{self, Cursor};

use imgz::Region;

use super::sources;

const SEAL: [u8; 4] = *b"SEAL";
/// Magic, version, format and flags: the seeds record no extension.
const PREAMBLE: usize = 7;

/// Where the record with this end starts, which is after any side bytes and tiles, and its checksum.
fn records_ending(file: &[u8], from: usize, end: usize, chain: u32) -> impl Iterator<Item = u32> {
    (from..end).filter_map(move |start| {
        let length = match file[start..end] {
            [short @ 0..0x80, ..] => 1 + usize::from(short),
            [low, high, ..] => 2 + usize::from(low & 0x7F) + (usize::from(high) << 7),
            _ => return None,
        };
        (start + length == end).then(|| {
            let mut hasher = crc32fast::Hasher::new_with_initial(chain);
            hasher.update(&file[start..end]);
            hasher.finalize()
        })
    })
}

/// Walks a file's records. `swap` sees each candidate checksum and the four bytes where it belongs, and
/// gives new bytes for them if a record does end there.
fn swap_checksums(
    file: &[u8],
    swap: impl Fn(u32, [u8; 4]) -> Option<[u8; 4]>,
    wanted: impl Fn([u8; 4]) -> bool,
) -> Vec<u8> {
    let mut out = file.to_vec();
    let (mut from, mut chain) = (PREAMBLE, crc32fast::hash(&file[..PREAMBLE.min(file.len())]));
    for (end, &field) in file.windows(4).map(|field| field.first_chunk().unwrap()).enumerate() {
        if wanted(field)
            && let Some((checksum, new)) = records_ending(file, from, end, chain)
                .find_map(|checksum| Some((checksum, swap(checksum, field)?)))
        {
            out[end..end + 4].copy_from_slice(&new);
            (from, chain) = (end + 4, checksum);
        }
    }
    out
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut storing = sources::options();
    storing.store = true;
    let files = sources::all_seeds();
    let coded = files.iter().filter_map(|file| sources::compress(file, &sources::options()));
    let stored = files.iter().step_by(4).filter_map(|file| sources::compress(file, &storing));
    let unseal = |file: Vec<u8>| {
        swap_checksums(&file, |checksum, field| (checksum.to_le_bytes() == field).then_some(SEAL), |_| true)
    };
    coded.chain(stored).map(unseal).collect()
}

/// Every way of reading gives a result or an error, and verifying agrees with decompressing.
pub fn read(input: &[u8]) -> bool {
    let file = &swap_checksums(input, |checksum, _| Some(checksum.to_le_bytes()), |field| field == SEAL)[..];
    let options = &sources::options();
    let region = Region { x: 1, y: 2, width: 3, height: 2 };
    drop(imgz::inspect(Cursor::new(file), options));
    drop(imgz::decode(file, options));
    drop(imgz::decode_frame(Cursor::new(file), 0, Some(region), options));
    drop(imgz::salvage_frame(Cursor::new(file), 1, options));
    drop(imgz::salvage(file, io::sink(), options));
    let restored = imgz::decompress(file, io::sink(), options).is_ok();
    assert_eq!(imgz::verify(file, options).is_ok(), restored);
    restored
}
