//! The files that every campaign's folder has.

use std::path::{Path, PathBuf};

use flipsieve_campaign::spec::Shard;
use flipsieve_diagnostics::{Diagnostic, diagnostic};
use serde_json::json;

use crate::analysis::Analysis;
use crate::copies::COPIES;
use crate::folder::{Destination, FolderError, FolderKind, Staging};
use crate::store::{ShardIndex, StoreError};
use crate::summary::Summary;

/// The file with a row for each fault.
pub const RESULTS_FILE: &str = "results.csv";
/// The file with the report.
pub const PAGE_FILE: &str = "report.html";

/// Checks that a campaign with these files of its `own` can be saved in `folder`, or else in a fresh numbered one.
pub fn destination(folder: Option<&Path>, own: &[&str], force: bool) -> Result<Destination, FolderError> {
    let common = [RESULTS_FILE, Analysis::FILE, PAGE_FILE, &format!("{COPIES}/.any")];
    Destination::check(FolderKind::CAMPAIGN, folder, common.iter().chain(own).copied(), force)
}

/// Only the same shard replaces a shard, and only a whole campaign a whole one.
pub fn check_kind(folder: &Path, shard: Option<Shard>) -> Result<(), Diagnostic> {
    let holds = match ShardIndex::read(folder) {
        Ok(index) if Some(index.shard) != shard => format!("shard {}", index.shard),
        _ if shard.is_some() && folder.join(Summary::FILE).exists() => "a whole campaign".to_owned(),
        _ => return Ok(()),
    };
    Err(diagnostic!("`{}` holds {holds}", folder.display())
        .help("name another folder with --out: each shard has its own, and so has the whole campaign"))
}

/// Adds the `reports`, the text of the `analysis` and the `summary`, and returns the finished folder.
pub fn commit(
    mut staging: Staging,
    summary: &mut Summary,
    reports: Vec<(String, String)>,
    analysis: String,
) -> Result<PathBuf, FolderError> {
    for (name, text) in reports.into_iter().chain([(Analysis::FILE.to_owned(), analysis)]) {
        staging.add_bytes(&name, text.as_bytes())?;
        summary.reports.push(name);
    }
    staging.commit(&json!(summary).to_string())
}

/// Whether the input is at fault, and not a tool, a link, a board or the disk.
pub fn is_bad_input(error: &anyhow::Error) -> bool {
    error.is::<Diagnostic>()
        || error.downcast_ref::<StoreError>().is_some_and(|error| !error.is_of_the_disk())
        || error.downcast_ref::<FolderError>().is_some_and(|error| !error.is_of_the_disk())
}
