//! The .imgz file: a preamble, then batches of side bytes and tiles, or one stored file.
//!
//! `docs/format.md` gives the layout. `record`, `batch`, `grid` and `tile` define it; `writer` and `reader`
//! stream it; `memory` and `select` work on whole images; `salvage` reads what is damaged.

mod batch;
mod batches;
#[cfg(feature = "internals")]
pub(crate) mod coded_tiles;
mod dictionary;
mod extras;
mod gathered;
mod grid;
mod jobs;
pub(crate) mod ledgers;
pub(crate) mod memory;
mod paint;
mod palettes;
mod reader;
mod record;
pub(crate) mod salvage;
pub(crate) mod select;
mod side_reader;
mod stack;
pub(crate) mod stored;
mod tile;
pub(crate) mod windows;
mod writer;

pub(crate) use batches::Batches;
pub(crate) use paint::Window;
pub(crate) use reader::Reader;
pub use record::is_imgz;
pub(crate) use record::{MAGIC, Opened, Preamble, open};
pub(crate) use side_reader::Side;
pub(crate) use writer::Writer;
