//! Context models: from a sample's surroundings to the code for its residual.
//!
//! - `fast`: [`activity`] gives a context, and [`rice_map`] its Rice parameter.
//! - `default`: [`spread`] gives a table and a Rice parameter.
//! - `max`: [`mixture`] gives a distribution, which [`sightings`] corrects.
//! - Graphics: [`mixer`] and [`shares`] give adaptive chances.

pub mod activity;
pub mod mixer;
pub mod mixture;
pub mod rice_map;
pub mod shares;
pub mod sightings;
pub mod spread;
