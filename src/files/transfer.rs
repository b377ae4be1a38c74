//! One file to .imgz or back. The input is deleted only after its output has been read back from the disk.

use std::path::Path;

use anyhow::{Context, Result};

use super::display::name;
use super::input::Input;
use super::names::{extension, has_image_name};
use super::output::Output;
use crate::{Info, Options};

/// What may become of the files.
#[derive(Clone, Copy)]
pub struct Care {
    /// Whether the output may replace a file.
    pub force: bool,
    /// Whether it is read back and compared even if the input stays.
    pub verify: bool,
    /// Whether the input is deleted.
    pub remove: bool,
}

impl Care {
    pub fn verifies(self) -> bool {
        self.verify || self.remove
    }
}

/// What was done, and the warnings beyond those in its summary.
pub struct Outcome {
    pub info: Info,
    pub warnings: Vec<String>,
}

/// The options for one file, which record the extension of its name.
pub fn options_for(path: &Path, options: &Options) -> Options {
    Options { extension: extension(path).map(str::to_owned), ..options.clone() }
}

pub fn compress(from: &Path, to: &Path, care: Care, options: &Options) -> Result<Outcome> {
    let options = &options_for(from, options);
    let mut input = Input::open(from)?;
    let mut output = Output::create(to, care.force, &input)?;
    let info = if output.is_stream() {
        crate::compress_stream(input.stream()?, output.file(), options)?
    } else {
        crate::compress(input.rewound()?, output.file(), options)?
    };
    if care.verifies() {
        crate::compare(output.read_back()?, input.rewound()?, options)
            .context("the output failed its check")?;
    }
    let misleading = (has_image_name(to) && !output.is_stream()).then(|| {
        format!(
            "{} has an image's extension but is an .imgz file; `imgz convert` writes other formats",
            name(to)
        )
    });
    let lost = finish(input, output, care)?;
    Ok(Outcome { info, warnings: misleading.into_iter().chain(lost).collect() })
}

pub fn restore(mut input: Input, mut output: Output, care: Care, options: &Options) -> Result<Outcome> {
    let packed = if care.verifies() { input.rewound()? } else { input.stream()? };
    let info = crate::decompress(packed, output.file(), options)?;
    if care.verifies() {
        crate::compare(input.rewound()?, output.read_back()?, options)
            .context("the output failed its check")?;
    }
    Ok(Outcome { info, warnings: finish(input, output, care)?.into_iter().collect() })
}

/// Gives a warning if something of the input is lost with it.
fn finish(input: Input, output: Output, care: Care) -> Result<Option<String>> {
    let written = output.commit()?;
    if care.remove { input.remove(&written) } else { Ok(None) }
}
