//! Predictors: a guess at each sample from those already coded.
//!
//! - `fast`: [`rows`], which applies [`med`].
//! - `default`: [`linear`], with the constants of [`tuning`] and [`trained`].
//! - `max`: [`cascade`], which feeds the [`surroundings`] to [`least_squares`] and then to a [`network`].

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
