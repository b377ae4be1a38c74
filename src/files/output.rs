//! An output that appears under its name only when it is complete.

use std::fmt;
use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::attributes::Attributes;
use super::display::name;
use super::input::Input;
use super::names::PARTIAL_AFFIXES;
use super::standard::{as_file, is_standard};
use super::{own, partial};

/// The error for an output that would replace this file, and may not.
#[derive(Debug)]
pub struct Exists(pub PathBuf);

impl fmt::Display for Exists {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} exists; use -f to overwrite it", name(&self.0))
    }
}

impl std::error::Error for Exists {}

/// Dropping it without [`commit`](Self::commit) leaves nothing behind.
pub struct Output {
    file: File,
    /// Absent for a pipe or a device, which is written directly.
    pending: Option<Pending>,
}

struct Pending {
    partial: TempPath,
    _cleanup: partial::Cleanup,
    path: PathBuf,
    force: bool,
    durable: bool,
    inherited: Option<Attributes>,
    /// Whether it takes the times too, and not only the rights.
    is_copy: bool,
}

impl Output {
    /// Starts the output that is made from `input`. Only `force` lets it replace a file.
    pub fn create(path: &Path, force: bool, input: &Input) -> Result<Self> {
        Self::start(path, force, Some(input))
    }

    /// Starts an output that is made from no file. It takes the rights of the one that it replaces.
    pub fn without_input(path: &Path, force: bool) -> Result<Self> {
        Self::start(path, force, None)
    }

    fn start(path: &Path, force: bool, input: Option<&Input>) -> Result<Self> {
        let is_input = |file: &File| input.map_or(Ok(false), |input| input.is(file));
        let cannot_write = || format!("cannot write {}", name(path));
        if let Some(file) = open_stream(path).with_context(cannot_write)? {
            ensure!(!file.is_terminal(), "imgz does not write binary data to a terminal");
            ensure!(!(file.metadata()?.is_file() && is_input(&file)?), "the output is the input itself");
            return Ok(Self { file, pending: None });
        }
        let exists = path.symlink_metadata().is_ok();
        if exists {
            ensure!(!path.is_dir(), "its output {} is a folder", name(path));
            let onto_input = path.is_file() && File::open(path).map_or(Ok(false), |file| is_input(&file))?;
            ensure!(!onto_input, "the output is the input itself");
            own::check_foreign(path)?;
            ensure!(force, Exists(path.to_owned()));
        }
        let inherited = match input {
            Some(input) => input.attributes().cloned(),
            None if path.is_file() => Some(Attributes::of(&File::open(path).with_context(cannot_write)?)?),
            None => None,
        };
        let mut builder = tempfile::Builder::new();
        builder.prefix(PARTIAL_AFFIXES.0).suffix(PARTIAL_AFFIXES.1);
        let mut opening = File::options();
        opening.read(true).write(true).create_new(true);
        // The copy of a private file must not be readable while it is written.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(
            &mut opening,
            if inherited.is_some() { 0o600 } else { 0o666 },
        );
        let create = || builder.make_in(folder_of(path), |partial| opening.open(partial));
        let (partial, _cleanup) = partial::delete_on_signal(create).with_context(cannot_write)?;
        let (file, partial) = partial.into_parts();
        // What replaces a file must reach the disk first, or a power cut loses both.
        let pending = Pending {
            partial,
            _cleanup,
            path: path.to_owned(),
            force,
            durable: exists,
            inherited,
            is_copy: input.is_some(),
        };
        Ok(Self { file, pending: Some(pending) })
    }

    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Whether this is a pipe or a device, which cannot seek or be read back.
    pub fn is_stream(&self) -> bool {
        self.pending.is_none()
    }

    /// Syncs what was written and gives it back from its start. The commit is then synced too.
    pub fn read_back(&mut self) -> Result<&mut File> {
        self.pending.as_mut().context("the output cannot be read back, as it is a stream")?.durable = true;
        self.file.sync_all().context("cannot sync the output")?;
        self.file.rewind()?;
        Ok(&mut self.file)
    }

    /// Gives the finished file its name, and returns it.
    pub fn commit(self) -> Result<File> {
        let Some(Pending { partial, _cleanup, path, force, durable, inherited, is_copy }) = self.pending
        else {
            return Ok(self.file);
        };
        match inherited {
            Some(attributes) if is_copy => attributes.give_to(&self.file),
            Some(attributes) => attributes.give_rights(&self.file),
            None => {}
        }
        let cannot_write = || format!("cannot write {}", name(&path));
        if durable {
            self.file.sync_all().with_context(cannot_write)?;
        }
        own::claim(&path, || {
            let renamed = if force { partial.persist(&path) } else { partial.persist_noclobber(&path) };
            renamed.map_err(io::Error::from).with_context(cannot_write)
        })?;
        if durable && cfg!(unix) {
            File::open(folder_of(&path)).and_then(|folder| folder.sync_all()).with_context(cannot_write)?;
        }
        Ok(self.file)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opens what a rename must never replace: standard output, a pipe or a character device.
fn open_stream(path: &Path) -> io::Result<Option<File>> {
    if is_standard(path) || path == Path::new("/dev/stdout") {
        return as_file(io::stdout()).map(Some);
    }
    #[cfg(unix)]
    if let Ok(metadata) = path.metadata() {
        use std::os::unix::fs::FileTypeExt;
        let kind = metadata.file_type();
        if kind.is_fifo() || kind.is_char_device() {
            return File::options().write(true).open(path).map(Some);
        }
        if kind.is_block_device() || kind.is_socket() {
            return Err(io::Error::other("it is not a regular file"));
        }
    }
    Ok(None)
}
