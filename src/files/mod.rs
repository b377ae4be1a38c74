//! Reading and writing files so that no original is ever at risk, for the command and the Python package.
//! Nothing here is part of the stable API.

mod attributes;
mod display;
mod input;
mod names;
mod output;
mod own;
mod partial;
mod standard;
mod transfer;

pub use display::{is_steering, name, printable};
pub use input::Input;
pub use names::*;
pub use output::{Exists, Output};
pub use own::{check_foreign, note_input};
pub use partial::delete_partial_files;
pub use standard::{is_closed_pipe, is_standard};
pub use transfer::{Care, Outcome, compress, options_for, restore};
