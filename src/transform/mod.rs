//! Transforms: from a tile's rows to planes that predict well, laid out in lanes.

pub mod channels;
pub mod colour;
pub mod lanes;
#[cfg(target_arch = "x86_64")]
mod lanes_avx2;
pub mod plan;
pub mod samples;
pub mod value_map;
pub mod wavefront;
pub mod word;
