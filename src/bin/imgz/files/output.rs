//! An output that appears under its name only when it is complete.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::{Input, signals};
use crate::text::name;

/// A partial file is named with these around a few random characters.
const PARTIAL_AFFIXES: (&str, &str) = (".imgz-", ".part");

/// Whether this is what a killed run left of an output.
pub(super) fn is_partial(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(PARTIAL_AFFIXES.0) && name.ends_with(PARTIAL_AFFIXES.1)
}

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
    inherited: Option<Metadata>,
}

impl Output {
    /// Starts the output that is made from `input`. Only `force` lets it replace a file.
    pub fn create(path: &Path, force: bool, input: &Input) -> Result<Self> {
        let cannot_write = || format!("cannot write {}", name(path));
        if let Some(file) = open_stream(path).with_context(cannot_write)? {
            ensure!(!file.is_terminal(), "refusing to write binary data to a terminal");
            ensure!(!(file.metadata()?.is_file() && input.is(&file)?), "the output is the input itself");
            return Ok(Self { file, pending: None });
        }
        let exists = path.symlink_metadata().is_ok();
        if exists {
            ensure!(!path.is_dir(), "{} is a folder; use --out-dir to write into it", name(path));
            let onto_input = path.is_file() && File::open(path).map_or(Ok(false), |file| input.is(&file))?;
            ensure!(!onto_input, "the output is the input itself");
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
            if input.metadata().is_some() { 0o600 } else { 0o666 },
        );
        let create = || builder.make_in(folder_of(path), |partial| opening.open(partial));
        let (partial, _cleanup) = signals::delete_on_signal(create).with_context(cannot_write)?;
        let (file, partial) = partial.into_parts();
        let inherited = input.metadata().cloned();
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
        self.pending.as_mut().context("a pipe or device cannot be read back")?.durable = true;
        self.file.sync_all().context("cannot sync the output")?;
        self.file.rewind()?;
        Ok(&mut self.file)
    }

    /// Gives the finished file its name.
    pub fn commit(self) -> Result<()> {
        let Some(Pending { partial, _cleanup, path, force, durable, inherited }) = self.pending else {
            return Ok(());
        };
        if let Some(metadata) = inherited {
            inherit(&self.file, &metadata);
        }
        let publish = || {
            if durable {
                self.file.sync_all()?;
            }
            if force { partial.persist(&path) } else { partial.persist_noclobber(&path) }?;
            if durable && cfg!(unix) {
                File::open(folder_of(&path))?.sync_all()?;
            }
            io::Result::Ok(())
        };
        publish().with_context(|| format!("cannot write {}", name(&path)))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opens what a rename must never replace: standard output, a pipe or a character device.
fn open_stream(path: &Path) -> io::Result<Option<File>> {
    if super::is_standard(path) || path == Path::new("/dev/stdout") {
        return super::as_file(io::stdout()).map(Some);
    }
    #[cfg(unix)]
    if let Ok(metadata) = fs::metadata(path) {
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

/// Copies the owner, permissions and times, as far as the user and the file system allow.
fn inherit(file: &File, from: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        // Rights given to one group must not pass to another.
        let mask =
            if fchown(file, None, Some(from.gid())).is_ok() { 0o777 } else { 0o707 | (from.mode() & 7) << 3 };
        let _ = file.set_permissions(fs::Permissions::from_mode(from.mode() & mask));
        let _ = fchown(file, Some(from.uid()), None);
    }
    #[cfg(not(unix))]
    let _ = file.set_permissions(fs::Metadata::permissions(from));
    if let (Ok(accessed), Ok(modified)) = (from.accessed(), from.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
}
