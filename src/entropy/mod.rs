//! Entropy coders: from residuals and contexts to bits.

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
