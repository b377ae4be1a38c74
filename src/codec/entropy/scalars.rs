//! Single values beside the vector streams (header fields, escapes, runs), in exponential-Golomb codes.

use crate::bits::{BitReader, BitWriter};
use crate::golomb::{Code, ExpGolomb};

/// Writes `value` in the exponential Golomb code of this order.
#[inline(always)]
pub fn put(writer: &mut BitWriter, value: u32, order: u32) {
    ExpGolomb::new(order).write(writer, value);
}

/// Reads a value of `order`.
#[inline(always)]
pub fn get(reader: &mut BitReader, order: u32) -> u32 {
    ExpGolomb::new(order).read(reader)
}

/// The bits that [`put`] writes.
#[inline(always)]
pub fn length(value: u32, order: u32) -> u32 {
    ExpGolomb::new(order).length(value) as u32
}
