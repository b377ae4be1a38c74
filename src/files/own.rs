//! The run's own inputs and outputs, which no output may replace.
//!
//! Names cannot settle that: links, mounts and file systems that fold case or accents give one file many names,
//! and some of them come to be only during the run. So files are known by their identity.
//!
//! A run is a process that notes its inputs. Any other, such as Python, may replace what it wrote earlier.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};

use super::display::name;

#[derive(Clone, Copy)]
enum Role {
    Input,
    Output,
}

/// The device and the number of a file.
type Identity = (u64, u64);

static OWN: Mutex<BTreeMap<Identity, Role>> = Mutex::new(BTreeMap::new());

fn own() -> MutexGuard<'static, BTreeMap<Identity, Role>> {
    OWN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What a rename onto this path would replace: a link itself, and not what it leads to.
#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    path.symlink_metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// A handle shows its two numbers only to a hasher, and keeping it would keep the file open.
#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let handle = same_file::Handle::from_path(path).ok()?;
    Some((0, BuildHasherDefault::<DefaultHasher>::default().hash_one(handle)))
}

/// Protects an input. If it is a link, that is both the link and the file.
pub fn note_input(path: &Path) {
    let target = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
    for identity in [identity(path), target.as_deref().and_then(identity)].into_iter().flatten() {
        own().entry(identity).or_insert(Role::Input);
    }
}

fn check(own: &BTreeMap<Identity, Role>, output: &Path) -> Result<()> {
    match identity(output).and_then(|identity| own.get(&identity)) {
        Some(Role::Input) => bail!("its output {} is another input", name(output)),
        Some(Role::Output) => bail!("its output {} is that of another input too", name(output)),
        None => Ok(()),
    }
}

/// Fails if the file at an output's path is one of the run's own.
pub fn check_foreign(output: &Path) -> Result<()> {
    check(&own(), output)
}

/// Calls `rename` to put an output at its path, if that replaces nothing of the run's own. No other output can
/// come between the check and the rename.
pub(super) fn claim(output: &Path, rename: impl FnOnce() -> Result<()>) -> Result<()> {
    let mut own = own();
    check(&own, output)?;
    rename()?;
    if !own.is_empty() {
        // Some file systems number a file by its place in a folder, so this is asked only now.
        own.extend(identity(output).map(|identity| (identity, Role::Output)));
    }
    Ok(())
}
