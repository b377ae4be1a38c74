//! Entropy coders: from residuals and contexts to bits.
//!
//! - `fast`: [`rice`] splits into [`unary`] quotients, remainder [`fields`] and [`runs`]. [`wide`] adds 16 bits.
//! - `default`: [`rans`], with its [`tables`].
//! - `max`: [`bins`], on the [`range`] coder that graphics use too.

pub mod bins;
pub mod fields;
pub mod range;
pub mod rans;
pub mod rice;
pub mod runs;
pub mod side;
pub mod tables;
pub mod unary;
pub mod wide;
