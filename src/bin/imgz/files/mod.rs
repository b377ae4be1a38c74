//! Reading and writing files so that no original is ever at risk.

mod input;
mod output;
mod signals;
mod walk;

pub use input::Input;
pub use output::Output;
pub use signals::watch_signals;
pub use walk::{Found, Wanted, find};

use std::io;
use std::path::Path;

/// Whether a path stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether a path ends in `.imgz`, in any case.
pub fn has_imgz_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("imgz"))
}

/// Whether the failure is only that the reader of our output has gone away.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref().or_else(|| cause.downcast_ref::<imgz::Error>()?.io_error()))
        .any(|cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Standard input or output as a file, which passes by the line buffering of `Stdout`.
#[cfg(unix)]
fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<std::fs::File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<std::fs::File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}
