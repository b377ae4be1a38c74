//! Many files at once: what goes where, in parallel within a memory budget, and the report.

mod plan;
mod report;
mod schedule;

pub use plan::Job;
pub use report::Done;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use imgz::Options;

use crate::args::{Placement, Resources, parse_size};
use crate::files::{self, Wanted};
use report::Report;

#[derive(clap::Args)]
pub struct Batch {
    /// Files, or folders with -r; `-` is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// Work through folders, without following links
    #[arg(short, long)]
    pub recursive: bool,
    /// Print errors only
    #[arg(short, long)]
    quiet: bool,
    /// Print one JSON object a file on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub resources: Resources,
    /// The memory that files in progress may share
    #[arg(long, help_heading = "Limits", value_name = "SIZE", value_parser = parse_size, default_value = "1G")]
    memory_budget: u64,
}

/// What a subcommand that writes a file for each input does with its paths.
pub struct Naming<'a> {
    pub subcommand: &'static str,
    pub placement: &'a Placement,
    pub wanted: Wanted,
    /// The output's name for an input's name.
    pub rename: fn(&Path) -> Result<PathBuf>,
}

impl Batch {
    /// Runs `work` on each input and the path of its output.
    pub fn write_each(
        &self,
        naming: &Naming,
        options: &Options,
        work: impl Fn(&Path, &Path, &Options) -> Result<Done> + Sync,
    ) -> Result<ExitCode> {
        plan::check_usage(self, naming);
        let jobs = plan::place(files::find(&self.inputs, self.recursive, naming.wanted), naming);
        self.run(jobs, options, |job, options| {
            let output = job.output.as_deref().expect("a placed job has an output");
            if naming.placement.skip_existing && !files::is_standard(output) && output.is_file() {
                return Ok(Done::skipped());
            }
            if naming.placement.out_dir.is_some() {
                plan::make_folder(output, naming.placement.verifies())?;
            }
            work(&job.input, output, options)
        })
    }

    /// Runs `work` on each job. One that fails is reported, and the rest go on.
    pub fn run(
        &self,
        planned: Vec<Result<Job>>,
        options: &Options,
        work: impl Fn(&Job, &Options) -> Result<Done> + Sync,
    ) -> Result<ExitCode> {
        let pool = self.resources.pool()?;
        let report = Report::new(self, planned.iter().flatten().map(|job| job.bytes).sum(), planned.len());
        let jobs: Vec<Job> = planned
            .into_iter()
            .filter_map(|job| job.map_err(|error| report.failure(None, &error)).ok())
            .collect();
        schedule::run(&jobs, &pool, self.memory_budget, |job| {
            report.track(job, options, |options| work(job, options));
        });
        report.finish()
    }
}
