//! One JPEG picture to and from a Lepton stream.
//!
//! The `lepton_jpeg` crate promises no stable format, so its version is part of ours.

use std::io::{Cursor, Read};

use lepton_jpeg::{EnabledFeatures, ExitCode, LeptonError, LeptonThreadPool, decode_lepton, encode_lepton};

use super::outline::{Outline, Segments};
use super::threads::{Pool, with_pool};
use crate::{Error, ErrorKind, Level, Limits, Options, Result, memory};

/// Lepton counts a partition's bytes in 31 bits.
const LARGEST: u32 = i32::MAX as u32;
/// The format allows twice as many, which would cost a photo another 0.5%.
const MOST_WRITTEN: usize = 8;
const MOST_PARTITIONS: usize = 16;
/// Each partition learns its model anew, which costs about 2 kB. They are cut by rows, so a blank sky makes them
/// uneven, and it takes more partitions than threads to keep all threads busy.
const PARTITION_BYTES: usize = 384 << 10;
/// From this size on a picture has at least two, since one thread would keep the user waiting.
const SMALLEST_SHARED: usize = 256 << 10;
/// What a thread's model takes, with room to spare.
const MODEL_BYTES: u64 = 2 << 20;

fn features(outline: &Outline, partitions: usize, pool: &Pool) -> EnabledFeatures {
    EnabledFeatures {
        // Memory was granted for this size, whatever Lepton makes of the header.
        max_jpeg_width: outline.layout.width,
        max_jpeg_height: outline.layout.height,
        max_jpeg_file_size: LARGEST,
        max_partitions: partitions as u32,
        max_processor_threads: pool.max_parallelism() as u32,
        ..EnabledFeatures::compat_lepton_vector_write()
    }
}

/// Checks a picture of `len` bytes against the limits, and the system too, since Lepton allocates without asking.
fn admit(outline: &Outline, len: u64, partitions: usize, limits: &Limits) -> Result<()> {
    // A block takes a bit at the least, so time and memory stay in proportion to the file.
    if outline.blocks > 8 * len {
        return Err(Error::damaged("the JPEG picture is too short for its size"));
    }
    limits.check_layout(outline.layout)?;
    limits.check_memory(outline.memory(len))?;
    memory::probe(outline.memory(len) + partitions as u64 * MODEL_BYTES)
}

fn out_of_memory(error: &LeptonError) -> Option<Error> {
    (error.exit_code() == ExitCode::OutOfMemory)
        .then(|| Error::limit("not enough memory for the JPEG picture"))
}

/// A stream that is checked to give `picture` again. Its partitions depend on the size and the level alone.
pub(super) fn encode(
    picture: &[u8],
    outline: &Outline,
    Options { level, limits, .. }: &Options,
) -> Result<Vec<u8>> {
    let partitions = match level {
        Level::Max => 1,
        Level::Fast | Level::Default if picture.len() < SMALLEST_SHARED => 1,
        // A power of two divides evenly among the usual numbers of threads.
        Level::Fast | Level::Default => 1 << (picture.len() / PARTITION_BYTES).clamp(2, MOST_WRITTEN).ilog2(),
    };
    if picture.len() > LARGEST as usize {
        return Err(Error::unsupported("it is larger than 2 GiB"));
    }
    let irregular = || Error::unsupported("its scans cannot be reproduced");
    let unless_limit = |error: Error| if error.kind() == ErrorKind::Limit { error } else { irregular() };
    admit(outline, picture.len() as u64, partitions, limits).map_err(unless_limit)?;
    let mut stream = Cursor::new(Vec::with_capacity(picture.len()));
    let encode = |pool: &Pool| {
        encode_lepton(&mut Cursor::new(picture), &mut stream, &features(outline, partitions, pool), pool)
    };
    with_pool(partitions, encode).ok_or_else(irregular)?.map_err(|error| match error.exit_code() {
        ExitCode::UnsupportedJpegWithZeroIdct0 => Error::unsupported("a quantisation table holds a zero"),
        _ => out_of_memory(&error).unwrap_or_else(irregular),
    })?;
    let stream = stream.into_inner();
    if decode(&stream, limits).map_err(unless_limit)? != picture {
        return Err(irregular());
    }
    Ok(stream)
}

fn malformed() -> Error {
    Error::damaged("the coded JPEG picture is malformed")
}

pub(super) fn decode(stream: &[u8], limits: &Limits) -> Result<Vec<u8>> {
    let header = Header::read(stream, limits)?;
    let outline = header.outline()?;
    admit(&outline, header.picture_len, header.partitions, limits)?;
    let mut picture = Vec::with_capacity(header.picture_len as usize);
    let decode = |pool: &Pool| {
        decode_lepton(&mut &*stream, &mut picture, &features(&outline, header.partitions, pool), pool)
    };
    let decoded = with_pool(header.partitions, decode).ok_or_else(malformed)?;
    decoded.map(|_| picture).map_err(|error| out_of_memory(&error).unwrap_or_else(malformed))
}

/// What a stream says before its coefficients.
pub(super) struct Header {
    pub picture_len: u64,
    /// The picture's marker segments.
    segments: Vec<u8>,
    partitions: usize,
}

fn take<'a>(bytes: &mut &'a [u8], len: usize) -> Result<&'a [u8]> {
    bytes.split_off(..len).ok_or_else(malformed)
}

fn take_len(bytes: &mut &[u8]) -> Result<usize> {
    Ok(take(bytes, 4)?.iter().rev().fold(0, |len, &byte| len << 8 | usize::from(byte)))
}

impl Header {
    /// Checks every length too. Lepton trusts them, where a crafted stream could have it ask for gigabytes.
    pub fn read(mut stream: &[u8], limits: &Limits) -> Result<Self> {
        /// The fields that are not bytes of the picture take less than this.
        const OWN_FIELDS: u64 = 4 << 10;
        /// A partition's entry starts with its first row of blocks.
        const PARTITION_ENTRY: usize = 16;

        take(&mut stream, 20)?;
        let (picture_len, deflated_len) = (take_len(&mut stream)? as u64, take_len(&mut stream)?);
        limits.check_memory(picture_len)?;
        let mut inflated = Vec::new();
        let mut inflater =
            flate2::read::ZlibDecoder::new(take(&mut stream, deflated_len)?).take(picture_len + OWN_FIELDS);
        inflater.read_to_end(&mut inflated).map_err(|error| match error.kind() {
            std::io::ErrorKind::OutOfMemory => memory::exhausted(picture_len),
            _ => malformed(),
        })?;
        if inflater.limit() == 0 {
            return Err(malformed());
        }
        let (mut fields, mut segments, mut partitions) = (&inflated[..], None, 0);
        while !fields.is_empty() {
            match *take(&mut fields, 3)? {
                [b'H', b'H', count] if partitions == 0 => {
                    partitions = count.into();
                    let entries = take(&mut fields, partitions * PARTITION_ENTRY)?.chunks(PARTITION_ENTRY);
                    if !entries.is_sorted_by_key(|entry| u16::from_le_bytes([entry[0], entry[1]])) {
                        return Err(malformed());
                    }
                }
                [b'P', b'0', b'D'] => _ = take(&mut fields, 1)?,
                [b'E', b'E', b'E'] => _ = take(&mut fields, 28)?,
                ref name @ ([b'H', b'D', b'R']
                | [b'G', b'R', b'B']
                | [b'F', b'R', b'S']
                | [b'C', b'R', b'S']) => {
                    let len = take_len(&mut fields)?.saturating_mul(if name == b"CRS" { 4 } else { 1 });
                    // The first field is always that of the segments.
                    segments.get_or_insert(take(&mut fields, len)?);
                }
                _ => return Err(malformed()),
            }
        }
        let segments =
            segments.filter(|_| (1..=MOST_PARTITIONS).contains(&partitions)).ok_or_else(malformed)?;
        Ok(Self { picture_len, segments: segments.to_vec(), partitions })
    }

    pub fn segments(&self) -> Segments<'_> {
        Segments::new(&self.segments)
    }

    pub fn outline(&self) -> Result<Outline> {
        Outline::new(self.segments()).map_err(|_| malformed())
    }
}
