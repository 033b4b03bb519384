//! Campaigns that outlast a process or a machine: progress, shards and Slurm.

mod earlier;
mod identity;
mod interrupt;
mod merge;
mod session;
mod shard;
pub mod slurm;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use anyhow::Result;
use flipsieve_netlist::Diagnostic;
use flipsieve_results::store::ELABORATED_FILE;
use flipsieve_results::store::PROGRESS_FOLDER;
use flipsieve_results::store::{Identity, OUTCOMES_FILE, Shard, ShardIndex};
use flipsieve_results::{Destination, FolderKind, Summary, numbered_folders};
use flipsieve_setup::check_kind;
use flipsieve_setup::copies::COPIES;

pub use self::earlier::confirm;
pub use self::identity::{Scope, identity};
pub use self::interrupt::Interrupted;
pub use self::merge::merge;
pub use self::session::Session;
pub use self::shard::save_shard;
use crate::finished::Finished;
use crate::plan::Plan;
use crate::rows::Rows;
use crate::stored::Stored;

/// The numbered folder with the highest number among those that are `wanted`.
pub fn newest_folder(wanted: impl Fn(&Path) -> bool) -> Option<PathBuf> {
    numbered_folders().into_iter().rev().map(|(_, folder)| folder).find(|folder| wanted(folder))
}

/// Where a run in `folder` may have left what Yosys or GHDL made of its design.
pub fn elaborated_in(folder: &Path) -> Option<PathBuf> {
    let in_index = |index: &str| {
        let index: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.join(index)).ok()?).ok()?;
        Some(folder.join(index["inputs"]["elaborated"]["copy"].as_str()?))
    };
    let under_way =
        [PROGRESS_FOLDER, slurm::SLURM_FOLDER].map(|name| folder.join(name).join(ELABORATED_FILE));
    under_way
        .into_iter()
        .chain([Summary::FILE, ShardIndex::FILE].into_iter().filter_map(in_index))
        .find(|path| path.is_file())
}

/// Checks that a whole campaign, or else this `shard`, can be saved in `folder`.
pub fn destination(
    folder: Option<&Path>,
    shard: Option<Shard>,
    is_grading: bool,
    force: bool,
) -> Result<Destination> {
    folder.map(|folder| check_kind(folder, shard)).transpose()?;
    match shard {
        None => Finished::destination(folder, is_grading, force),
        Some(_) => Ok(Destination::check(
            FolderKind::SHARD,
            folder,
            [OUTCOMES_FILE, &format!("{COPIES}/.any")],
            force,
        )?),
    }
}

/// A crash can leave a file shorter than it was written.
fn has_its_rows(stored: &Stored) -> bool {
    let lines = || {
        Some(
            BufReader::new(File::open(stored.results_file()).ok()?).split(b'\n').map_while(Result::ok).count()
                as u64,
        )
    };
    match stored.summary()["options"]["rows"].as_str() {
        Some(rows) if rows == Rows::NONE.to_string() => true,
        Some(chosen) if chosen != Rows::ALL.to_string() => {
            let counts = chosen.split(',').filter_map(|class| stored.summary()["classes"][class].as_u64());
            lines() > Some(counts.sum())
        }
        _ => lines() > stored.summary()["faults"].as_u64(),
    }
}

/// Whether `folder` holds all that the run with this identity would write. It refuses another campaign's.
/// One of format 1 is not enough if `plan` may come out otherwise today.
pub fn is_finished(folder: &Path, here: &Identity, plan: &Plan<'_>) -> Result<bool> {
    let has_changed = plan.has_odd_events
        || !plan.design.circuit.elaborations().is_empty()
        || plan.grading().is_some() && plan.rules.alarms().any();
    let (mut there, is_whole, format) = if folder.join(ShardIndex::FILE).exists() {
        let index = ShardIndex::read(folder)?;
        let options = Scope::Folder.options(&index.options, Some(index.shard));
        let is_whole = index.has_outcomes(folder);
        (Identity { options, ..index.identity }, is_whole, index.format.into())
    } else if folder.join(Summary::FILE).exists() {
        let stored = Stored::open(folder)?;
        let identity = identity::of_recorded(stored.options(), stored.inputs(), Scope::Folder, None);
        (identity, has_its_rows(&stored), stored.format())
    } else {
        return Ok(false);
    };
    let is_outdated = format == 1 && has_changed;
    there.derived.retain(|_, _| !is_outdated);
    let Some(differences) = here.differences(&there) else { return Ok(is_whole && !is_outdated) };
    let message =
        format!("cannot resume, since `{}` holds another campaign: {differences}", folder.display());
    Err(Diagnostic::new(message)
        .help("leave out --resume to replace it, or name another folder with --out")
        .into())
}
