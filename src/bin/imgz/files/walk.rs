//! From the paths on the command line to the files to work on.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use walkdir::WalkDir;

use super::Input;
use crate::text::name;

/// Which files a walk takes. A file named on the command line is always taken.
#[derive(Clone, Copy)]
pub enum Wanted {
    Images,
    /// Files named `*.imgz` whatever their content, so that a damaged one is reported.
    Compressed,
}

impl Wanted {
    fn takes(self, path: &Path) -> bool {
        match self {
            Self::Compressed => super::has_imgz_name(path),
            // An unreadable file is taken, so that it is reported.
            Self::Images => Input::open(path)
                .and_then(|mut input| input.head())
                .map_or(true, |head| imgz::Format::sniff(&head).is_some() || has_image_name(path)),
        }
    }
}

/// A `.png` that has lost its signature is a damaged image, which must not be passed over in silence.
fn has_image_name(path: &Path) -> bool {
    let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !hidden && path.extension().and_then(|text| imgz::Format::from_extension(text.to_str()?)).is_some()
}

pub struct Found {
    pub path: PathBuf,
    /// Its place in a mirror of the tree.
    pub relative: PathBuf,
    /// Zero where it is not known.
    pub bytes: u64,
}

/// Lists files in order of name. Links within a folder are not followed.
pub fn find(paths: &[PathBuf], recursive: bool, wanted: Wanted) -> Vec<Result<Found>> {
    let mut found = Vec::new();
    for root in paths {
        let own_name = Path::new(root.file_name().unwrap_or_default());
        if super::is_standard(root) || !root.is_dir() {
            let bytes = root.metadata().map_or(0, |metadata| metadata.len());
            found.push(Ok(Found { path: root.clone(), relative: own_name.into(), bytes }));
            continue;
        }
        if !recursive {
            found.push(Err(anyhow!("{}: is a folder; use -r to work through it", name(root))));
            continue;
        }
        // Several folders keep their names, or their trees would merge.
        let base = if paths.len() > 1 { own_name } else { Path::new("") };
        found.extend(WalkDir::new(root).sort_by_file_name().into_iter().filter_map(|entry| match entry {
            Ok(entry) => {
                let path = entry.path();
                let taken =
                    entry.file_type().is_file() && !super::output::is_partial(path) && wanted.takes(path);
                taken.then(|| {
                    let bytes = entry.metadata().map_or(0, |metadata| metadata.len());
                    Ok(Found { path: path.into(), relative: base.join(path.strip_prefix(root)?), bytes })
                })
            }
            Err(error) => {
                let place = name(error.path().unwrap_or(root));
                Some(Err(anyhow::Error::from(std::io::Error::from(error)).context(place)))
            }
        }));
    }
    found
}
