//! Deciding every output's path before anything is written.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};

use super::{Batch, Naming};
use crate::args::usage_error;
use crate::files::{Found, is_standard};
use crate::text::name;

pub struct Job {
    pub input: PathBuf,
    pub output: Option<PathBuf>,
    /// The input's size, or zero where it is not known.
    pub bytes: u64,
}

impl From<Found> for Job {
    fn from(found: Found) -> Self {
        Self { input: found.path, output: None, bytes: found.bytes }
    }
}

pub(super) fn check_usage(batch: &Batch, Naming { subcommand, placement, .. }: &Naming) {
    let from_pipe = batch.inputs.iter().any(|input| is_standard(input));
    let to_pipe = placement.output.as_deref().map_or(from_pipe, is_standard);
    let mistakes = [
        (
            placement.output.is_some() && batch.inputs.len() > 1,
            "-o takes one input; use --out-dir for several",
        ),
        (from_pipe && batch.inputs.len() > 1, "standard input cannot be one of several inputs"),
        (from_pipe && placement.out_dir.is_some(), "standard input has no name for --out-dir; use -o"),
        (from_pipe && placement.rm, "--rm cannot delete standard input"),
        (to_pipe && placement.verifies(), "--verify and --rm cannot read standard output back"),
        (to_pipe && batch.json, "--json and the data cannot share standard output"),
    ];
    if let Some((_, message)) = mistakes.iter().find(|(made, _)| *made) {
        usage_error(subcommand, message);
    }
}

/// Gives each file its output. No output may land on another, or on any input of the run.
pub(super) fn place(found: Vec<Result<Found>>, naming: &Naming) -> Vec<Result<Job>> {
    let inputs: HashSet<PathBuf> = found.iter().flatten().map(|found| resolved(&found.path)).collect();
    let mut outputs = HashSet::new();
    let mut output_of = |found: &Found| {
        let output = match (&naming.placement.output, &naming.placement.out_dir) {
            (Some(output), _) => return Ok(output.clone()),
            _ if is_standard(&found.path) => return Ok(found.path.clone()),
            (None, Some(folder)) => (naming.rename)(&folder.join(&found.relative))?,
            (None, None) => (naming.rename)(&found.path)?,
        };
        // A file that happens to be called `-` is not standard output.
        let output = if is_standard(&output) { Path::new(".").join(output) } else { output };
        let place = resolved(&output);
        ensure!(!inputs.contains(&place), "its output {} is another input", name(&output));
        ensure!(outputs.insert(place), "its output {} is that of another input too", name(&output));
        Ok(output)
    };
    let job = |found: Result<Found>| {
        let found = found?;
        let output = output_of(&found).with_context(|| name(&found.path))?;
        Ok(Job { output: Some(output), ..found.into() })
    };
    found.into_iter().map(job).collect()
}

/// One spelling for a place, as far as its folder exists.
fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = path.parent().and_then(|folder| Some(folder.canonicalize().ok()?.join(path.file_name()?)));
    real.unwrap_or(path)
}

/// Creates an output's folder. If `durable`, the way to it reaches the disk before any output can be in it.
pub(super) fn make_folder(output: &Path, durable: bool) -> Result<()> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let Some(folder) = output.parent() else { return Ok(()) };
    let create = || {
        let (_turn, folder) = (ONE_AT_A_TIME.lock(), std::path::absolute(Path::new(".").join(folder))?);
        let missing = folder.ancestors().take_while(|ancestor| !ancestor.is_dir()).count();
        fs::create_dir_all(&folder)?;
        let mut changed = folder.ancestors().skip(1).take(if durable && cfg!(unix) { missing } else { 0 });
        changed.try_for_each(|parent| File::open(parent)?.sync_all())
    };
    create().with_context(|| format!("cannot create {}", name(folder)))
}
