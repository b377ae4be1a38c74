//! Reading and writing files so that no original is ever at risk.

mod attributes;
mod input;
mod names;
mod output;
mod own;
mod signals;
mod standard;
mod walk;

pub use input::Input;
pub use names::{extension, has_image_name, has_imgz_name, named_format, resolved, with_imgz};
pub use output::Output;
pub use own::{check_foreign, note_input};
pub use signals::watch_signals;
pub use standard::{is_closed_pipe, is_standard};
pub use walk::{Found, Passed, Walk, Wanted, find};
