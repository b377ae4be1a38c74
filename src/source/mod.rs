//! Each file format to and from its parts.
//!
//! A format is a file or folder with a `FORMAT` entry, a variant of [`Format`](crate::Format), and a line in
//! `table.rs`.

mod alphabet;
pub(crate) mod bare;
mod bmp;
mod describe;
mod dicom;
mod entry;
mod fits;
mod gif;
pub(crate) mod jpeg;
pub(crate) mod jpegls;
mod mrc;
mod nifti;
pub(crate) mod npy;
mod other;
mod pfm;
pub(crate) mod png;
pub(crate) mod pnm;
pub(crate) mod preflate;
mod qoi;
pub(crate) mod spans;
pub(crate) mod table;
pub(crate) mod tiff;
mod webp;
