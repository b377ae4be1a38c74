//! A file kept whole, as it is or as one zstd frame, at a cost that does not grow with its size.

use std::io::{self, BufReader, Read, Write};

use super::record::{Opened, Preamble, check, expect_end};
use crate::source::side::{get_number, in_steps, put_number, read_exact};
use crate::{Error, ErrorKind, Info, Result, Stored};

const REASONS: [Stored; 3] = [Stored::Format, Stored::Variant, Stored::NoGain];
/// Stored files are mostly compressed already, so a slower level would rarely gain anything.
const ZSTD_LEVEL: i32 = 3;
/// The CRC-32 of any bytes that end with the CRC-32 of the others.
const CRC_RESIDUE: u32 = 0x2144_df1c;

/// Counts and checksums what passes through.
struct Tally<T> {
    inner: T,
    hasher: crc32fast::Hasher,
    len: u64,
}

impl<T> Tally<T> {
    fn new(inner: T) -> Self {
        Self { inner, hasher: crc32fast::Hasher::new(), len: 0 }
    }

    fn add(&mut self, bytes: &[u8]) -> usize {
        self.hasher.update(bytes);
        self.len += bytes.len() as u64;
        bytes.len()
    }
}

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.inner.read(bytes).map(|len| self.add(&bytes[..len]))
    }
}

impl<W: Write> Write for Tally<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).map(|len| self.add(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// What the record of a stored file says.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    pub reason: Stored,
    pub packed: bool,
    pub len: u64,
}

impl Header {
    fn info(self, preamble: &Preamble, compressed_bytes: u64) -> Info {
        Info { stored: Some(self.reason), original_bytes: self.len, compressed_bytes, ..preamble.info() }
    }

    fn parse(mut record: &[u8]) -> Result<Self> {
        let mut next =
            || record.split_off_first().copied().ok_or_else(|| Error::damaged("header: too short"));
        let (reason, packing) = (next()?, next()?);
        match REASONS.get(usize::from(reason)) {
            Some(&reason) if packing <= 1 => {
                Ok(Self { reason, packed: packing == 1, len: get_number(next)? })
            }
            _ => Err(Error::newer("way of storing")),
        }
    }
}

/// Stores the input. Returns nothing, having written in vain, if it was to be packed and did not shrink.
pub(crate) fn write(
    input: &mut impl Read,
    out: &mut impl Write,
    preamble: &Preamble,
    header: Header,
) -> Result<Option<Info>> {
    let reason = REASONS.iter().take_while(|&&reason| reason != header.reason).count() as u8;
    let mut record = vec![reason, header.packed.into()];
    put_number(header.len, &mut record);
    let mut start = Vec::new();
    let record = preamble.write(&mut start).write(&record)?;
    start.extend(record);
    out.write_all(&start)?;

    let mut payload = Tally::new(out);
    let mut copy = |to: &mut dyn Write| {
        in_steps(header.len, 1, |bytes| read_exact(input, bytes).and_then(|()| Ok(to.write_all(bytes)?)))
    };
    if header.packed {
        let mut encoder = zstd::Encoder::new(&mut payload, ZSTD_LEVEL)?;
        encoder.include_checksum(true)?;
        encoder.set_pledged_src_size(Some(header.len))?;
        copy(&mut encoder)?;
        if encoder.finish()?.len >= header.len {
            return Ok(None);
        }
    } else {
        copy(&mut payload)?;
    }
    payload.write_all(&payload.hasher.clone().finalize().to_le_bytes())?;
    payload.flush()?;
    Ok(Some(header.info(preamble, start.len() as u64 + payload.len)))
}

/// The summary of a stored file of `len` bytes.
pub(crate) fn inspect(opened: &Opened, len: u64) -> Result<Info> {
    Ok(Header::parse(&opened.record)?.info(&opened.preamble, len))
}

/// Writes the original out. It is known to be sound only when this returns.
pub(crate) fn restore(input: impl Read, opened: &Opened, out: &mut dyn Write) -> Result<Info> {
    let header = Header::parse(&opened.record)?;
    let mut payload = BufReader::new(Tally::new(input));
    copy_out(&mut payload, header, out).map_err(|error| match error.kind() {
        ErrorKind::Io => error,
        _ => error.within("stored file"),
    })?;
    Ok(header.info(&opened.preamble, opened.len + payload.get_ref().len))
}

fn copy_out(payload: &mut BufReader<Tally<impl Read>>, header: Header, out: &mut dyn Write) -> Result<()> {
    if header.packed {
        // The decoder reports a bad frame as an I/O error, of a kind that the system never gives.
        let damage = |error: Error| match error.io_error() {
            Some(cause) if cause.kind() == io::ErrorKind::Other => Error::damaged(format!("zstd: {cause}")),
            Some(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                Error::damaged("the file is truncated")
            }
            _ => error,
        };
        let mut decoder = zstd::Decoder::with_buffer(&mut *payload)?.single_frame();
        in_steps(header.len, 1, |bytes| {
            read_exact(&mut decoder, bytes).map_err(damage).and_then(|()| Ok(out.write_all(bytes)?))
        })?;
        expect_end(&mut decoder).map_err(damage)?;
    } else {
        in_steps(header.len, 1, |bytes| read_exact(payload, bytes).and_then(|()| Ok(out.write_all(bytes)?)))?;
    }
    read_exact(payload, &mut [0; 4])?;
    expect_end(payload)?;
    check(payload.get_ref().hasher.clone().finalize(), CRC_RESIDUE)
}
