//! `imgz compress`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use imgz::Options;

use crate::args::{Coding, Placement};
use crate::batch::{Batch, Done, Naming};
use crate::files::{Input, Output, Wanted};
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    coding: Coding,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    batch: Batch,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let mut options = args.batch.resources.options();
    args.coding.apply(&mut options);
    let naming =
        Naming { subcommand: "compress", placement: &args.placement, wanted: Wanted::Images, rename };
    args.batch.write_each(&naming, &options, |from, to, options| compress(from, to, &args.placement, options))
}

fn rename(path: &Path) -> Result<PathBuf> {
    let mut name = path.as_os_str().to_owned();
    name.push(".imgz");
    Ok(name.into())
}

/// The options for one file, which record the extension of its name.
pub fn options_for(path: &Path, options: &Options) -> Options {
    let mut options = options.clone();
    options.extension = path.extension().and_then(|extension| Some(extension.to_str()?.to_owned()));
    options
}

/// The sizes, and why the file is stored if it is.
pub fn summary(info: &imgz::Info) -> String {
    let stored =
        text::stored_reason(info).map(|reason| format!("; {} stored whole: {reason}", info.format.name()));
    text::savings(info) + &stored.unwrap_or_default()
}

fn compress(from: &Path, to: &Path, placement: &Placement, options: &Options) -> Result<Done> {
    let options = &options_for(from, options);
    let mut input = Input::open(from)?;
    let mut output = Output::create(to, placement.force, &input)?;
    let info = if output.is_stream() {
        imgz::compress_stream(input.stream()?, output.file(), options)?
    } else {
        imgz::compress(input.rewound()?, output.file(), options)?
    };
    if placement.verifies() {
        imgz::compare(output.read_back()?, input.rewound()?, options)
            .context("the output failed its check")?;
    }
    output.commit()?;
    if placement.rm {
        input.remove()?;
    }
    Ok(Done::new(summary(&info), info))
}
