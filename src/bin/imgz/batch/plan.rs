//! Deciding every output's path before anything is written.

use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use imgz::Options;

use crate::args::{Placement, Usage};
use crate::files::{Found, Passed, Walk, Wanted, is_standard, note_input, resolved};
use crate::text::name;

/// What a subcommand that writes a file for each input does with its paths.
pub struct Naming<'a> {
    pub placement: &'a Placement,
    pub wanted: Wanted<'a>,
    /// The output's name for an input's name.
    pub rename: fn(&Path) -> Result<PathBuf>,
}

pub struct Job {
    pub input: PathBuf,
    pub output: Option<PathBuf>,
    /// The input's size, or zero where it is not known.
    pub bytes: u64,
}

/// The memory that a file is taken to need for each of its bytes. More is safer for images that are very
/// compressed and cannot stream; less lets more large files run at once.
const BYTES_PER_INPUT_BYTE: u64 = 8;

impl Job {
    pub(super) fn memory(&self, options: &Options) -> u64 {
        // Looking into a pipe would use it up.
        let file = (!is_standard(&self.input) && self.input.is_file()).then(|| File::open(&self.input).ok());
        let jpeg = file.flatten().and_then(|file| imgz::diagnostics::jpeg_memory(file, self.bytes, options));
        self.bytes.saturating_mul(BYTES_PER_INPUT_BYTE).max(jpeg.unwrap_or(0))
    }
}

impl From<Found> for Job {
    fn from(found: Found) -> Self {
        Self { input: found.path, output: None, bytes: found.bytes }
    }
}

pub(super) fn check_usage(inputs: &[PathBuf], json: bool, placement: &Placement) -> Result<(), Usage> {
    let from_pipe = inputs.iter().any(|input| is_standard(input));
    let to_pipe = placement.output.as_deref().map_or(from_pipe, is_standard);
    let unreadable =
        format!("{} cannot read standard output back", placement.checking_option().unwrap_or_default());
    let mistakes = [
        (placement.output.is_some() && inputs.len() > 1, "-o takes one input; use --out-dir for several"),
        (from_pipe && inputs.len() > 1, "standard input cannot be one of several inputs"),
        (from_pipe && placement.out_dir.is_some(), "standard input has no name for --out-dir; use -o"),
        (from_pipe && placement.rm, "--rm cannot delete standard input"),
        (to_pipe && placement.verifies(), &unreadable),
        (to_pipe && json, "--json and the data cannot share standard output"),
    ];
    mistakes.iter().find(|(made, _)| *made).map_or(Ok(()), |&(_, message)| Err(Usage(message.into())))
}

/// A [`Walk`] whose files have become jobs.
pub struct Plan {
    pub(super) jobs: Vec<Result<Job>>,
    pub(super) passed: Vec<Passed>,
    pub(super) fruitless: Vec<(PathBuf, &'static str)>,
}

impl Plan {
    pub fn reading(walk: Walk) -> Self {
        let Walk { found, passed, fruitless } = walk.without_originals();
        Self { jobs: found.into_iter().map(|found| found.map(Job::from)).collect(), passed, fruitless }
    }

    /// Gives each file its output. Where names show that it would land on an input or an earlier output, the
    /// file fails before any work is done. What they do not show is caught at the rename.
    pub(super) fn writing(Walk { found, mut passed, fruitless }: Walk, naming: &Naming) -> Self {
        let paths = || found.iter().flatten().map(|found| &*found.path).filter(|path| !is_standard(path));
        paths().for_each(note_input);
        let inputs: HashSet<PathBuf> = paths().map(resolved).collect();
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
        let jobs = found.into_iter().map(job).collect();
        // What an earlier run wrote is told of with its input.
        passed.retain(|passed| !outputs.contains(&resolved(&passed.path)));
        Self { jobs, passed, fruitless }
    }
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
