//! Predictors: a guess at each sample from those already coded.

pub mod linear;
pub mod med;
pub mod real;
pub mod rows;
pub mod trained;
pub mod tuning;
