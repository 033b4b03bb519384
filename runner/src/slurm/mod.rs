//! Submitting a campaign to Slurm: a job array of shards, and a merge that waits for it.

mod scripts;

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use flipsieve_diagnostics::{Diagnostic, diagnostic, quoted};
use flipsieve_results::store::{ELABORATED_FILE, Identity, Progress, ShardIndex, StoreError};
use flipsieve_results::{Destination, FolderError, OutFile, Seal, write_files};
use flipsieve_tools::{Tool, ToolError, last_lines};
use serde::{Deserialize, Serialize};

/// In the campaign's folder: the scripts, the logs and the record of the jobs.
pub const SLURM_FOLDER: &str = "slurm";
/// Also there: a folder for each shard, named by its number.
pub const SHARDS_FOLDER: &str = "shards";
const RECORD_FILE: &str = "jobs.json";
/// With these, the two jobs would not be submitted as they have to be.
const OWN_OPTIONS: [&str; 6] = ["--array", "-a", "--wrap", "--wait", "-W", "--test-only"];

/// What was last submitted from a folder.
#[derive(Default, Serialize, Deserialize)]
struct Jobs {
    identity: Identity,
    jobs: Vec<u64>,
}

impl Jobs {
    fn read(path: &Path) -> io::Result<Self> {
        Ok(serde_json::from_slice(&fs::read(path)?)?)
    }
}

/// How the user wants a campaign submitted.
pub struct Submission {
    /// How many shards it has.
    pub shards: u16,
    /// The `flipsieve` command that the jobs run.
    pub program: PathBuf,
    /// The arguments that every shard has.
    pub arguments: Vec<OsString>,
    /// The user's options for both jobs.
    pub sbatch: Vec<String>,
}

pub(crate) struct Request<'a> {
    pub submission: &'a Submission,
    pub subcommand: &'static str,
    pub resume: bool,
    pub force: bool,
    pub identity: Identity,
    /// What Yosys or GHDL has made of the design, so that the jobs need neither.
    pub circuit: Option<Vec<u8>>,
}

/// What was submitted.
pub struct Submitted {
    /// The campaign's folder.
    pub folder: PathBuf,
    /// The array's job and the numbers of its shards, unless all had finished.
    pub array: Option<(u64, String)>,
    /// The job that merges them.
    pub merge: u64,
}

/// Checks one of the user's options for `sbatch`.
pub fn parse_option(text: &str) -> Result<String, String> {
    let name =
        if text.starts_with("--") { text.split('=').next() } else { text.get(..2) }.unwrap_or_default();
    if !text.starts_with('-') || name.len() < 2 || name == "--" || name.contains(' ') {
        return Err("give one option with its value, such as --sbatch=--time=2:00:00".into());
    }
    if OWN_OPTIONS.contains(&name) {
        return Err(format!(
            "{} does not go with a job array and a merge that flipsieve submits",
            quoted(name)
        ));
    }
    Ok(text.to_owned())
}

/// Submits the shards that have not finished, and the merge.
pub(crate) fn submit(destination: &Destination, mut request: Request<'_>) -> Result<Submitted> {
    Tool::SBATCH.require()?;
    let folder = destination.claim()?;
    let own = folder.join(SLURM_FOLDER);
    let unusable = |cause| FolderError::unusable(&own, cause);
    let turn = fs::create_dir_all(&own).and_then(|()| File::open(&own)).map_err(unusable)?;
    if matches!(turn.try_lock(), Err(TryLockError::WouldBlock)) {
        return Err(StoreError::InUse { folder: folder.to_owned() }.into());
    }
    request.identity.options.insert("--slurm".to_owned(), request.submission.shards.to_string());
    check_earlier(folder, &request)?;

    let record_file = OutFile { path: &own.join(RECORD_FILE), seal: Seal::None, force: true };
    if !request.force && record_file.path.exists() && Jobs::read(record_file.path).is_err() {
        return Err(FolderError::InTheWay { path: record_file.path.to_owned() }.into());
    }
    let scripts =
        [("shard.sh", scripts::shard(folder, &request)?), ("merge.sh", scripts::merge(folder, &request)?)];
    write_files(&own, &scripts, Seal::Comment("# ", ""), request.force)?;
    if let Some(bytes) = &request.circuit {
        OutFile { path: &own.join(ELABORATED_FILE), seal: Seal::Private, force: request.force }
            .write(bytes)?;
    }
    let mut record = Jobs { identity: request.identity.clone(), jobs: Vec::new() };
    let mut add_job = |job: Option<u64>| {
        record.jobs.extend(job);
        record_file.write(&serde_json::to_vec_pretty(&record).expect("it is plain data"))
    };
    add_job(None)?;

    let is_missing = |&number: &u16| {
        let shard = shard_folder(folder, number);
        Progress::is_in(&shard) || !ShardIndex::read(&shard).is_ok_and(|index| index.has_outcomes(&shard))
    };
    let missing: Vec<u16> = (1..=request.submission.shards).filter(is_missing).collect();
    let mut array = None;
    if !missing.is_empty() {
        let numbers = in_ranges(&missing);
        let job = sbatch(
            &own,
            "shard",
            "shard-%a.log",
            &request.submission.sbatch,
            Some(format!("--array={numbers}")),
        )?;
        add_job(Some(job))?;
        array = Some((job, numbers));
    }
    // After any end, so that it names the shards that failed and does not wait for ever.
    let after = array.as_ref().map(|(job, _)| format!("--dependency=afterany:{job}"));
    let merge = sbatch(&own, "merge", "merge.log", &request.submission.sbatch, after)?;
    add_job(Some(merge))?;
    Ok(Submitted { folder: folder.to_owned(), array, merge })
}

/// Refuses to run a job whose files are no longer those that `record` was submitted with.
pub(crate) fn check_submitted(record: &Path, here: Identity) -> Result<()> {
    let Jobs { identity, .. } =
        Jobs::read(record).map_err(|cause| StoreError::Unreadable { path: record.to_owned(), cause })?;
    // The job's script holds the options.
    match (Identity { options: identity.options.clone(), ..here }).differences(&identity) {
        None => Ok(()),
        Some(differences) => Err(diagnostic!(
            "the inputs have changed since the campaign was submitted: {differences}"
        )
        .help("put them back and submit again with --resume, or submit the new campaign to another folder")
        .into()),
    }
}

fn shard_folder(folder: &Path, number: u16) -> PathBuf {
    folder.join(SHARDS_FOLDER).join(number.to_string())
}

/// Refuses to get in the way of jobs that are in the queue, or to replace what earlier ones have left.
fn check_earlier(folder: &Path, request: &Request<'_>) -> Result<()> {
    let record = Jobs::read(&folder.join(SLURM_FOLDER).join(RECORD_FILE)).ok();
    if let Some(Jobs { jobs, .. }) = record.as_ref().filter(|record| !record.jobs.is_empty()) {
        let queue = Tool::SQUEUE.run(Path::new("."), ["--me", "--all", "--noheader", "--format=%F"])?;
        let mut queued: Vec<String> = jobs.iter().map(u64::to_string).collect();
        queued.retain(|job| queue.lines().any(|line| line.trim() == job));
        if !queued.is_empty() {
            return Err(diagnostic!("jobs of `{}` are still in Slurm's queue", folder.display())
                .help(format!("wait for them, or end them with `scancel {}`", queued.join(" ")))
                .into());
        }
    }
    let shards = folder.join(SHARDS_FOLDER);
    let (message, first_step) = match record.and_then(|record| request.identity.differences(&record.identity))
    {
        _ if !shards.exists() => return Ok(()),
        Some(differences) => (
            format!("`{}` holds the shards of another campaign: {differences}", folder.display()),
            "submit it as before",
        ),
        None if request.resume => return Ok(()),
        None => {
            (format!("`{}` holds shards already", folder.display()), "add --resume to submit what is missing")
        }
    };
    let help = format!(
        "{first_step}, name another folder with --out, or delete `{}` to start again",
        shards.display()
    );
    Err(Diagnostic::new(message).help(help).into())
}

/// `1-3,7`.
fn in_ranges(numbers: &[u16]) -> String {
    let range = |run: &[u16]| match run {
        [from, .., to] => format!("{from}-{to}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|&a, &b| a + 1 == b).map(range).collect::<Vec<_>>().join(",")
}

/// Slurm takes the whole path of a log for a pattern, in which a backslash turns `%a` off.
fn log_option(folder: &Path, pattern: &str) -> Result<String> {
    let folder = std::path::absolute(folder)?;
    let Some(text) = folder.to_str().filter(|text| !text.contains('\\')) else {
        return Err(diagnostic!("Slurm cannot keep logs in `{}`", folder.display())
            .help("give --out a folder whose whole path is UTF-8 and has no backslash")
            .into());
    };
    Ok(format!("--output={}/{pattern}", text.replace('%', "%%")))
}

/// Submits the script `name` in `folder`. The user's options override the name and the log, and not `last`.
fn sbatch(folder: &Path, name: &str, log: &str, users: &[String], last: Option<String>) -> Result<u64> {
    let first =
        [format!("--job-name=flipsieve-{name}"), log_option(folder, log)?, "--open-mode=append".to_owned()];
    let words = first.into_iter().chain(users.iter().cloned()).chain(last);
    let words = words.chain(["--parsable".to_owned(), format!("{name}.sh")]);
    let refused = |log: &str| {
        anyhow!(
            "`sbatch` did not take the {name} job:\n{}\nhelp: check the options of --sbatch, and submit again with --resume",
            last_lines(log)
        )
    };
    let printed = Tool::SBATCH.run(folder, words).map_err(|error| match error {
        ToolError::Failed { log, .. } => refused(&log),
        other => other.into(),
    })?;
    // A cluster's name may follow the number, and a site's greeting may come before it.
    let job = printed.lines().last().and_then(|line| line.split(';').next()?.trim().parse().ok());
    job.ok_or_else(|| refused(&printed))
}
