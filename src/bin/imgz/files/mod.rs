//! The library's care for files, with what only a command needs: walks and signals.

mod signals;
mod walk;

pub use imgz::files::*;
pub use signals::watch_signals;
pub use walk::{Found, Passed, Walk, Wanted, find};
