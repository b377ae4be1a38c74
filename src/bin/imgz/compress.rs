//! `imgz compress`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use imgz::{Format, Options};

use crate::args::{Coding, Placement};
use crate::batch::{Batch, Done, Naming};
use crate::files::{Input, Output, Wanted, extension, has_image_name, has_imgz_name, with_imgz};
use crate::text::{self, name};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    coding: Coding,
    /// Also take what is no image or is damaged, and store it whole with a warning
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    batch: Batch,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let mut options = args.batch.resources.options();
    args.coding.apply(&mut options);
    options.store_anything = args.all;
    let wanted = if args.all { Wanted::All(args.placement.out_dir.as_deref()) } else { Wanted::Images };
    let naming = Naming { placement: &args.placement, wanted, rename: |path| Ok(with_imgz(path)) };
    args.batch.write_each(&naming, &options, |from, to, options| {
        compress(from, to, &args.placement, options).map_err(|error| with_hint(error, from, args))
    })
}

/// Other programs take the output's name after the input's.
fn with_hint(error: anyhow::Error, from: &Path, args: &Args) -> anyhow::Error {
    match &args.batch.inputs[..] {
        [first, second] if second == from && has_imgz_name(second) && !has_imgz_name(first) => {
            anyhow!("{error:#}; to name the output, use `-o {}`", name(second))
        }
        _ => error,
    }
}

/// The options for one file, which record the extension of its name.
pub fn options_for(path: &Path, options: &Options) -> Options {
    let mut options = options.clone();
    options.extension = extension(path).map(str::to_owned);
    options
}

/// The sizes, and why the file is stored if it is.
pub fn summary(info: &imgz::Info) -> String {
    let format =
        if info.format == Format::Other { String::new() } else { format!("{} ", info.format.name()) };
    let stored = text::stored_reason(info).map(|reason| format!("; {format}stored whole: {reason}"));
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
    let is_misleading = has_image_name(to) && !output.is_stream();
    let compressed = output.commit()?;
    let mut done = Done::new(summary(&info), info);
    done.warnings.extend(is_misleading.then(|| {
        format!(
            "{} has an image's extension but is an .imgz file; `imgz convert` writes other formats",
            name(to)
        )
    }));
    if placement.rm {
        done.warnings.extend(input.remove(&compressed)?);
    }
    Ok(done)
}
