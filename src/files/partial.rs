//! The outputs that are not finished, for a signal to delete.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

static PARTIAL_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn partial_files() -> MutexGuard<'static, Vec<PathBuf>> {
    PARTIAL_FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, a signal deletes its file.
pub(super) struct Cleanup(PathBuf);

impl Drop for Cleanup {
    fn drop(&mut self) {
        partial_files().retain(|path| *path != self.0);
    }
}

/// Creates a file and lists it in one step, so that no signal falls between the two.
pub(super) fn delete_on_signal(
    create: impl FnOnce() -> io::Result<NamedTempFile>,
) -> io::Result<(NamedTempFile, Cleanup)> {
    let mut listed = partial_files();
    let file = create()?;
    let path = file.path().to_owned();
    listed.push(path.clone());
    Ok((file, Cleanup(path)))
}

/// Deletes them all, and then lets `end` end the program.
pub fn delete_partial_files(end: impl FnOnce()) {
    // The lock is held to the end, so that no further file is started.
    let listed = partial_files();
    for path in listed.iter() {
        let _ = std::fs::remove_file(path);
    }
    end();
}
