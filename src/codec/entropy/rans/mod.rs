//! The `default` level's Golomb split: quotients by each context's table, remainders as they are, both
//! through sixteen interleaved rANS states.
//!
//! A state has 32 bits and moves 16 at a time. The coder is a stack: the encoder goes through the tile
//! backwards and pushes words, and the decoder pops them from the end.

mod decode;
mod encode;

pub use decode::{Decoder, Slots};
pub use encode::Encoder;

use super::tables::PRECISION;

/// Planes from this one on share its tables.
const LAST_SET: usize = 3;
/// The least state, and the one that the encoder starts from.
const LOW: u32 = 1 << 16;

// A table entry holds, from the lowest bit: a start or an offset from it, a frequency, a symbol, a flag.
const OFFSET_MASK: u32 = (1 << PRECISION) - 1;
const FREQUENCY_MASK: u32 = (2 << PRECISION) - 1;
const SYMBOL_SHIFT: u32 = 2 * PRECISION + 1;
const ESCAPE: u32 = 1 << 31;

/// The entries of a symbol's slots, less their lowest field.
fn entry(table: &super::tables::Table, symbol: usize) -> u32 {
    table.frequencies[symbol] << PRECISION
        | (symbol as u32) << SYMBOL_SHIFT
        | if symbol == table.escape { ESCAPE } else { 0 }
}
