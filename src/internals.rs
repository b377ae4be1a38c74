//! Single stages, for the benchmarks and fuzzers. Nothing here is part of the stable API.

pub use crate::codec::graphics::{Coding, Content, encode as encode_graphics, supports as suits_graphics};
pub use crate::codec::{Mode, Shape, Tile, TileMut, decode as decode_tile, encode as encode_tile};
pub use crate::cpu::Backend;
