//! Many files at once: what goes where, in parallel within a memory budget, and the report.

mod plan;
mod report;
mod schedule;

pub use plan::{Naming, Plan};
pub use report::Done;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use imgz::Options;

use crate::args::{Resources, parse_size};
use crate::files;
use crate::text::name;
use plan::Job;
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

impl Batch {
    /// Runs `work` on each input and the path of its output.
    pub fn write_each(
        &self,
        naming: &Naming,
        options: &Options,
        work: impl Fn(&Path, &Path, &Options) -> Result<Done> + Sync,
    ) -> Result<ExitCode> {
        plan::check_usage(&self.inputs, self.json, naming.placement)?;
        let plan = Plan::writing(files::find(&self.inputs, self.recursive, naming.wanted), naming);
        self.run(plan, options, |job, options| {
            let output = job.output.as_deref().expect("a placed job has an output");
            if naming.placement.skip_existing && !files::is_standard(output) && output.is_file() {
                return files::check_foreign(output).map(|()| Done::skipped("its output exists"));
            }
            if naming.placement.output.is_some() && !files::is_standard(output) && output.is_dir() {
                bail!("{} is a folder; use --out-dir to write into it", name(output));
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
        plan: Plan,
        options: &Options,
        work: impl Fn(&Job, &Options) -> Result<Done> + Sync,
    ) -> Result<ExitCode> {
        let pool = self.resources.pool()?;
        let report = Report::start(&plan, self.quiet, self.json);
        let jobs: Vec<Job> = plan
            .jobs
            .into_iter()
            .filter_map(|job| job.map_err(|error| report.failure(None, &error)).ok())
            .collect();
        let memory = |job: &Job| {
            if jobs.len() > 1 && pool.current_num_threads() > 1 { job.memory(options) } else { 0 }
        };
        schedule::run(&jobs, &pool, self.memory_budget, &memory, |job| {
            report.track(job, options, |options| work(job, options));
        });
        report.finish()
    }
}
