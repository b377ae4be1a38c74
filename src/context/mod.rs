//! Context models: from a sample's surroundings to the code for its residual.

pub mod activity;
pub mod rice_map;
pub mod spread;
