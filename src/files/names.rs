//! What a path says of its file.

use std::path::{Path, PathBuf};

use crate::{Format, Options};

/// A partial output is named with these around a few random characters.
pub(super) const PARTIAL_AFFIXES: (&str, &str) = (".imgz-", ".part");

/// Whether this is what a killed run left of an output.
pub fn is_partial(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(PARTIAL_AFFIXES.0) && name.ends_with(PARTIAL_AFFIXES.1)
}

pub fn name_starts_with(path: &Path, prefix: &str) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(prefix.as_bytes()))
}

pub fn extension(path: &Path) -> Option<&str> {
    path.extension()?.to_str()
}

/// The image format that a path's extension stands for.
pub fn named_format(path: &Path) -> Option<Format> {
    Format::from_extension(extension(path)?)
}

/// Whether other programs would take a file of this name for an image.
pub fn has_image_name(path: &Path) -> bool {
    // The library tells these formats by their signatures alone.
    const OTHERS: &[&str] =
        &["avif", "jxl", "jp2", "j2k", "exr", "psd", "xcf", "ico", "dds", "dng", "cr2", "cr3", "nef", "arw"];
    let options = Options { extension: extension(path).map(str::to_ascii_lowercase), ..Options::default() };
    let is_enough_alone = || crate::identify(&[0][..], &options).is_ok_and(|format| format.is_some());
    named_format(path).is_some()
        || options.extension.as_deref().is_some_and(|extension| OTHERS.contains(&extension))
        || is_enough_alone()
}

/// Whether a file with this extension is the original again: it is the original name's, or its format's.
pub fn is_own_extension(extension: &str, format: Option<Format>, original: Option<&str>) -> bool {
    let of_format = format.map_or(&[][..], Format::extensions);
    original.iter().chain(of_format).any(|own| own.eq_ignore_ascii_case(extension))
}

/// Whether a path ends in `.imgz`, in any case.
pub fn has_imgz_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("imgz"))
}

pub fn with_imgz(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".imgz");
    name.into()
}

/// One spelling for a place: the links among its folders are followed as far as those exist.
pub fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let through = |folder: &Path| Some(folder.canonicalize().ok()?.join(path.strip_prefix(folder).ok()?));
    path.ancestors().skip(1).find_map(through).unwrap_or_else(|| path.clone())
}
