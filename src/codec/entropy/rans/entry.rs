//! What the encoder and the decoder look up for a symbol, in 32 bits.
//!
//! From the lowest bit: its first slot or an offset from that, its frequency, the symbol, and whether it escapes.

use crate::codec::entropy::tables::{MAX_PRECISION, Table};

/// States that take turns.
pub const LANES: usize = 16;
/// An integer of every lane.
pub type Ints = [i32; LANES];

/// The least state, and the one that the encoder starts from.
pub const LOW: u32 = 1 << 16;

pub const OFFSET_MASK: u32 = (1 << MAX_PRECISION) - 1;
pub const FREQUENCY_SHIFT: u32 = MAX_PRECISION;
pub const FREQUENCY_MASK: u32 = (2 << MAX_PRECISION) - 1;
pub const SYMBOL_SHIFT: u32 = 2 * MAX_PRECISION + 1;
pub const ESCAPE: u32 = 1 << 31;

/// The entries of a symbol's slots, less their lowest field.
pub fn entry(table: &Table, symbol: usize) -> u32 {
    table.frequencies[symbol] << FREQUENCY_SHIFT
        | (symbol as u32) << SYMBOL_SHIFT
        | if symbol == table.escape() { ESCAPE } else { 0 }
}
