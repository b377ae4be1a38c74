//! From the paths on the command line to the files to work on, and those that are passed over.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use imgz::files::{
    Input, extension, has_image_name, has_imgz_name, is_partial, is_standard, name_starts_with, named_format,
    resolved, with_imgz,
};
use imgz::{Level, Options};
use walkdir::{DirEntry, WalkDir};

use crate::text::{self, name};

/// Which files a walk takes. A file named on the command line is always taken.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    Images,
    /// Every regular file, but for the .imgz files that lie where this run's outputs go: in the given folder,
    /// or else beside their inputs.
    All(Option<&'a Path>),
    /// Files named `*.imgz` whatever their content, so that a damaged one is reported.
    Compressed,
}

const ALREADY_COMPRESSED: &str = "it is an .imgz file already";
/// A longer file that starts like an image is taken for one, rather than tried twice.
const LONGEST_TEXT: usize = 4 << 20;

/// Whether a file is text that only starts like an image, as notes on "P1 2024" or "GIF89a" do. Some images are
/// text too, so only a trial can tell.
fn is_mere_text(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
    let bytes = io::BufReader::new(file).bytes().take(LONGEST_TEXT + 1);
    let text: Option<Vec<u8>> = bytes.map(|byte| byte.ok().filter(is_text)).collect();
    text.filter(|text| text.len() <= LONGEST_TEXT).is_some_and(|text| {
        imgz::compress(Cursor::new(text), &mut Vec::new(), &Options::new(Level::Fast)).is_err()
    })
}

impl Wanted<'_> {
    /// Why a regular file is passed over, if it is.
    fn objection(self, path: &Path) -> Option<&'static str> {
        // An unreadable file is taken, so that it is reported.
        let head = || Input::open(path).and_then(|mut input| input.head()).ok();
        // macOS keeps a file's attributes under its name with this prefix, where a disk has no room for them.
        let sidecar = name_starts_with(path, "._").then_some("it is a macOS sidecar");
        match self {
            Self::Compressed if !has_imgz_name(path) => Some("its name does not end in .imgz"),
            Self::Compressed => sidecar.filter(|_| head().is_some_and(|head| !imgz::is_imgz(&head))),
            Self::All(folder) => {
                let is_in =
                    |folder: &Path| folder.canonicalize().is_ok_and(|real| resolved(path).starts_with(real));
                let is_output = has_imgz_name(path) && folder.is_none_or(is_in) && imgz::is_imgz(&head()?);
                is_output.then_some(ALREADY_COMPRESSED)
            }
            Self::Images => {
                let mut options = Options::default();
                // A hidden file's extension is often that of the file which it is about.
                let is_hidden = name_starts_with(path, ".");
                options.extension = extension(path).filter(|_| !is_hidden).map(str::to_owned);
                let format = imgz::identify(File::open(path).ok()?, &options).ok()?;
                if format.is_some() && !has_image_name(path) && is_mere_text(path) {
                    return Some("it is text that only starts like an image");
                }
                // A `.png` that has lost its signature must be reported as damaged.
                if format.is_some() || (!is_hidden && named_format(path).is_some()) {
                    return None;
                }
                let compressed = imgz::is_imgz(&head()?).then_some(ALREADY_COMPRESSED);
                compressed.or(sidecar).or(Some("it is not an image in any known format"))
            }
        }
    }

    /// What a walk makes of an entry: a file to work on, one to name, or nothing.
    fn judge(self, entry: &DirEntry) -> Option<Result<(), &'static str>> {
        let (path, kind) = (entry.path(), entry.file_type());
        if kind.is_dir() || entry.depth() == 0 {
            let is_missed = matches!(self, Self::All(Some(_)))
                && entry.depth() > 0
                && path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
            return is_missed.then_some(Err("it is an empty folder"));
        }
        Some(if kind.is_symlink() {
            Err("it is a link")
        } else if !kind.is_file() {
            Err("it is not a regular file")
        } else if is_partial(path) {
            Err("it is what a killed run left of an output")
        } else {
            self.objection(path).map_or(Ok(()), Err)
        })
    }
}

pub struct Found {
    pub path: PathBuf,
    /// Its place in a mirror of the tree.
    pub relative: PathBuf,
    /// Zero where it is not known.
    pub bytes: u64,
}

/// Something in a folder that a walk does not take.
pub struct Passed {
    pub path: PathBuf,
    pub reason: &'static str,
}

#[derive(Default)]
pub struct Walk {
    pub found: Vec<Result<Found>>,
    pub passed: Vec<Passed>,
    /// Each folder that gave nothing to work on, with a warning.
    pub fruitless: Vec<(PathBuf, &'static str)>,
}

impl Walk {
    /// Leaves unnamed the originals that lie beside their .imgz files, for a run that only reads those.
    pub fn without_originals(mut self) -> Self {
        self.passed.retain(|passed| !with_imgz(&passed.path).is_file());
        self
    }

    /// Names what was passed over on standard error, for a subcommand that has no report of its own.
    pub fn tell(&self) {
        for Passed { path, reason } in &self.passed {
            text::note(&format!("{}: {}", name(path), text::skipped(reason)));
        }
        self.fruitless.iter().for_each(|(folder, warning)| text::warn(folder, warning));
    }

    fn add_folder(&mut self, root: &Path, base: &Path, wanted: Wanted) {
        let before = self.found.len();
        for entry in WalkDir::new(root).sort_by_file_name() {
            match entry {
                Ok(entry) => match wanted.judge(&entry) {
                    Some(Ok(())) => {
                        let bytes = entry.metadata().map_or(0, |metadata| metadata.len());
                        let path = entry.into_path();
                        let relative = path.strip_prefix(root).map(|below| base.join(below));
                        self.found.push(
                            relative.map(|relative| Found { path, relative, bytes }).map_err(Into::into),
                        );
                    }
                    Some(Err(reason)) => self.passed.push(Passed { path: entry.into_path(), reason }),
                    None => {}
                },
                Err(error) => {
                    let place = name(error.path().unwrap_or(root));
                    let cause = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                    self.found.push(Err(anyhow::Error::from(cause).context(place)));
                }
            }
        }
        if self.found.len() == before {
            let warning = match wanted {
                Wanted::Images => "no image was found in this folder",
                Wanted::All(_) => "no file to compress was found in this folder",
                Wanted::Compressed => "no .imgz file was found in this folder",
            };
            self.fruitless.push((root.into(), warning));
        }
    }
}

/// Lists files in order of name. Links within a folder are not followed.
pub fn find(paths: &[PathBuf], recursive: bool, wanted: Wanted) -> Walk {
    let mut walk = Walk::default();
    for root in paths {
        let own_name = Path::new(root.file_name().unwrap_or_default());
        if is_standard(root) || !root.is_dir() {
            let bytes = root.metadata().map_or(0, |metadata| metadata.len());
            walk.found.push(Ok(Found { path: root.clone(), relative: own_name.into(), bytes }));
        } else if recursive {
            // Several folders keep their names, or their trees would merge.
            walk.add_folder(root, if paths.len() > 1 { own_name } else { Path::new("") }, wanted);
        } else {
            walk.found.push(Err(anyhow!("{}: it is a folder; use -r to work through it", name(root))));
        }
    }
    walk
}
