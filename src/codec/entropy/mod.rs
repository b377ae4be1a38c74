//! The entropy coders that several modes use.

pub mod range;
pub mod rans;
pub mod scalars;
pub mod streams;
pub mod tables;
