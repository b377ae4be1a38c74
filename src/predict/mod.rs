//! Predictors: a guess at each sample from those already coded.

pub mod med;
