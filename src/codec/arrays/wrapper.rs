//! What every mode that wraps another provides, and the bit fields that it starts with.

use crate::Result;
use crate::bits::{BitReader, BitWriter};
use crate::codec::ledger::Ledger;
use crate::codec::tile::{Shape, TileMut};

/// Decodes the inner tile.
pub type Inner<'a> = &'a dyn Fn(&[u8], TileMut, Option<&mut Ledger>) -> Result<()>;

/// A mode whose tile is its code, some fields, and an inner tile.
///
/// Beside it stands a function `apply`, which appends the code and the fields and returns the inner samples.
pub struct Wrapper {
    pub code: u8,
    /// The name that reports use.
    pub name: &'static str,
    pub supports: fn(Shape) -> bool,
    /// Decodes what follows the code.
    pub undo: fn(&[u8], TileMut, Option<&mut Ledger>, Inner) -> Result<()>,
}

impl Wrapper {
    /// Appends the code and the fields.
    pub fn write(&self, out: &mut Vec<u8>, write: impl FnOnce(&mut BitWriter)) {
        out.push(self.code);
        let mut fields = BitWriter::appending(std::mem::take(out));
        write(&mut fields);
        *out = fields.finish();
    }
}

/// What `read` makes of the fields at the start of `bytes`, and the bytes after them.
pub fn read_fields<T>(bytes: &[u8], read: impl FnOnce(&mut BitReader) -> Result<T>) -> Result<(T, &[u8])> {
    let mut fields = BitReader::new(bytes);
    let value = read(&mut fields)?;
    Ok((value, &bytes[fields.finish()?..]))
}

/// Writes the low `count` bits of a value, up to all 64.
#[inline(always)]
pub fn put_bits(writer: &mut BitWriter, value: u64, count: u32) {
    if count > 32 {
        writer.write((value >> 32) as u32, count - 32);
    }
    writer.write(value as u32, count.min(32));
}

#[inline(always)]
pub fn get_bits(reader: &mut BitReader, count: u32) -> u64 {
    let high = if count > 32 { reader.read(count - 32) } else { 0 };
    u64::from(high) << 32 | u64::from(reader.read(count.min(32)))
}
