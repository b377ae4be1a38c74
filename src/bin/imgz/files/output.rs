//! An output that appears under its name only when it is complete.

use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::attributes::Attributes;
use super::input::Input;
use super::names::PARTIAL_AFFIXES;
use super::standard::{as_file, is_standard};
use super::{own, signals};
use crate::text::name;

/// Dropping it without [`commit`](Self::commit) leaves nothing behind.
pub struct Output {
    file: File,
    /// Absent for a pipe or a device, which is written directly.
    pending: Option<Pending>,
}

struct Pending {
    partial: TempPath,
    _cleanup: signals::Cleanup,
    path: PathBuf,
    force: bool,
    durable: bool,
    inherited: Option<Attributes>,
}

impl Output {
    /// Starts the output that is made from `input`. Only `force` lets it replace a file.
    pub fn create(path: &Path, force: bool, input: &Input) -> Result<Self> {
        let cannot_write = || format!("cannot write {}", name(path));
        if let Some(file) = open_stream(path).with_context(cannot_write)? {
            ensure!(!file.is_terminal(), "imgz does not write binary data to a terminal");
            ensure!(!(file.metadata()?.is_file() && input.is(&file)?), "the output is the input itself");
            return Ok(Self { file, pending: None });
        }
        let exists = path.symlink_metadata().is_ok();
        if exists {
            ensure!(!path.is_dir(), "its output {} is a folder", name(path));
            let onto_input = path.is_file() && File::open(path).map_or(Ok(false), |file| input.is(&file))?;
            ensure!(!onto_input, "the output is the input itself");
            own::check_foreign(path)?;
            ensure!(force, "{} exists; use -f to overwrite it", name(path));
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(PARTIAL_AFFIXES.0).suffix(PARTIAL_AFFIXES.1);
        let mut opening = File::options();
        opening.read(true).write(true).create_new(true);
        // The copy of a private file must not be readable while it is written.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(
            &mut opening,
            if input.attributes().is_some() { 0o600 } else { 0o666 },
        );
        let create = || builder.make_in(folder_of(path), |partial| opening.open(partial));
        let (partial, _cleanup) = signals::delete_on_signal(create).with_context(cannot_write)?;
        let (file, partial) = partial.into_parts();
        let inherited = input.attributes().cloned();
        // What replaces a file must reach the disk first, or a power cut loses both.
        let pending = Pending { partial, _cleanup, path: path.to_owned(), force, durable: exists, inherited };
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
        let Some(Pending { partial, _cleanup, path, force, durable, inherited }) = self.pending else {
            return Ok(self.file);
        };
        if let Some(attributes) = inherited {
            attributes.give_to(&self.file);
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
