//! Single stages, for the benchmarks and fuzzers. Nothing here is part of the stable API.

pub use crate::api::parts::{compress_finely, deflate_recipe, follow_recipe, put_together, take_apart};
pub use crate::codec::graphics::{Coding, Content, encode as encode_graphics, supports as suits_graphics};
pub use crate::codec::{Mode, Shape, Tile, TileMut, decode as decode_tile, encode as encode_tile};
pub use crate::codec::{linear, network};
pub use crate::context::{activity::Activity, rice_map::RiceMap};
pub use crate::cpu::Backend;
pub use crate::entropy::rice::RiceWriter;
pub use crate::predict::cascade::{Cascade, kind};
pub use crate::predict::network::{Network, WEIGHT_UNIT, WEIGHTS};
pub use crate::predict::real::Floats;
pub use crate::predict::rows::Predictor;
pub use crate::predict::surroundings::KINDS;
pub use crate::predict::trained::TRAINED;
pub use crate::predict::tuning::{INPUTS, PlaneTuning, Tuning};
pub use crate::transform::colour::Colour;
pub use crate::transform::lanes::{Columns, Strips};
pub use crate::transform::wavefront::lanes;
pub use crate::transform::word::{LANES, Octets, live_masks};
