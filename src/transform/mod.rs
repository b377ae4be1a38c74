//! Transforms: from a tile's rows to planes that predict well, laid out in lanes.

pub mod channels;
pub mod colour;
pub mod lanes;
pub mod plan;
pub mod samples;
pub mod value_map;
pub mod word;
