//! Context models: from a sample's surroundings to the code for its residual.

pub mod activity;
pub mod mixer;
pub mod mixture;
pub mod rice_map;
pub mod shares;
pub mod sightings;
pub mod spread;
