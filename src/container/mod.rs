//! The .imgz file: a preamble, then batches of side bytes and tiles, or one stored file.
//!
//! `docs/format.md` gives the layout. `record`, `batch`, `grid` and `tile` define it; `writer` and `reader`
//! stream it; `memory` and `frame` work on whole images; `salvage` reads what is damaged.

mod batch;
mod batches;
mod canvas;
mod crew;
pub(crate) mod frame;
mod grid;
pub(crate) mod ledgers;
pub(crate) mod memory;
mod reader;
mod record;
pub(crate) mod salvage;
pub(crate) mod stored;
mod tile;
mod writer;

pub(crate) use batches::Batches;
pub(crate) use reader::Reader;
pub use record::is_imgz;
pub(crate) use record::{MAGIC, Opened, Preamble, open};
pub(crate) use writer::Writer;
