//! Predictors: a guess at each sample from those already coded.

pub mod cascade;
pub mod least_squares;
pub mod linear;
mod matrix;
pub mod med;
pub mod network;
pub mod real;
pub mod rows;
pub mod surroundings;
pub mod trained;
pub mod tuning;
