//! An input: a file, or a pipe that is copied to a temporary file when it must be read twice.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use same_file::Handle;

use super::attributes::{Attributes, not_carried};
use super::standard::{as_file, is_standard};

/// Enough of a file to tell its format.
const HEAD_BYTES: u64 = 256;

pub struct Input {
    file: File,
    seekable: bool,
    /// The name and the state at opening, for a regular file.
    named: Option<(PathBuf, Attributes)>,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let standard = is_standard(path);
        let mut file = if standard { as_file(io::stdin())? } else { File::open(path)? };
        ensure!(!file.is_terminal(), "imgz does not read binary data from a terminal");
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"));
        let seekable = metadata.is_file() && file.stream_position()? == 0;
        let named =
            if seekable && !standard { Some((path.to_owned(), Attributes::of(&file)?)) } else { None };
        Ok(Self { file, seekable, named })
    }

    /// An unnamed temporary file that holds what `fill` writes.
    pub fn spool<T>(fill: impl FnOnce(&mut File) -> Result<T>) -> Result<(Self, T)> {
        let mut file = tempfile::tempfile().context("cannot create a temporary file")?;
        let value = fill(&mut file)?;
        Ok((Self { file, seekable: true, named: None }, value))
    }

    /// The content from its start, for a single pass.
    pub fn stream(&mut self) -> Result<&mut File> {
        if self.seekable {
            self.file.rewind()?;
        }
        Ok(&mut self.file)
    }

    /// The content from its start, able to seek.
    pub fn rewound(&mut self) -> Result<&mut File> {
        if !self.seekable {
            *self = Self::spool(|file| io::copy(&mut self.file, file).context("cannot spool the pipe"))?.0;
        }
        self.stream()
    }

    /// The first bytes, from which the format shows.
    pub fn head(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.rewound()?.take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(head)
    }

    pub(super) fn attributes(&self) -> Option<&Attributes> {
        self.named.as_ref().map(|(_, attributes)| attributes)
    }

    /// Whether `other` is this very file, under whatever name.
    pub fn is(&self, other: &File) -> io::Result<bool> {
        Ok(Handle::from_file(self.file.try_clone()?)? == Handle::from_file(other.try_clone()?)?)
    }

    /// Deletes the file, unless it has been changed or replaced since it was opened. Returns a warning if
    /// extended attributes go with it that `output` does not have.
    pub fn remove(self, output: &File) -> Result<Option<String>> {
        let Some((path, Attributes { metadata: before, .. })) = &self.named else {
            bail!("it was not deleted, as it is not a regular file")
        };
        let current = File::open(path)?;
        let now = current.metadata()?;
        let same = self.is(&current)? && now.len() == before.len() && now.modified()? == before.modified()?;
        ensure!(same, "it was not deleted, as it changed while it was being read");
        let lost = if path.is_symlink() { Vec::new() } else { not_carried(&self.file, output) };
        fs::remove_file(path).context("cannot delete it")?;
        Ok((!lost.is_empty())
            .then(|| format!("these extended attributes were deleted with it: {}", lost.join(", "))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_changed_since_it_was_opened_is_not_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scan");
        fs::write(&path, "old").unwrap();
        let input = Input::open(&path).unwrap();
        fs::write(&path, "newer").unwrap();
        assert_eq!(
            input.remove(&tempfile::tempfile().unwrap()).unwrap_err().to_string(),
            "it was not deleted, as it changed while it was being read"
        );
        assert!(path.exists());
    }
}
