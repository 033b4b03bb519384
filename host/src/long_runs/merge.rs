//! From shards to the folder that the whole campaign would have written.

use std::path::{Path, PathBuf};

use anyhow::Result;
use flipsieve_campaign::Outcomes;
use flipsieve_netlist::Diagnostic;
use flipsieve_netlist::wording::quoted;
use flipsieve_results::store::{Progress, ShardIndex, ShardSet};
use flipsieve_results::{Inputs, Staging, is_inside, upgrade};
use flipsieve_setup::copies;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::identity::{OF_THE_OUTPUT, Scope, fingerprint, in_words, of_recorded};
use crate::finished::{Finished, Ready};
use crate::grading::MODEL_KEY;
use crate::hardware::OF_THE_BOARD;
use crate::plan::Plan;
use crate::stored::Stored;
use crate::verdict::VerdictOptions;

/// Merges the shards in `folders` into `out`, and then shows the campaign to `conclude`. The options
/// in `given` take the place of the shards' own.
pub fn merge(
    folders: &[PathBuf],
    out: &Path,
    force: bool,
    given: Map<String, Value>,
    threads: Option<u16>,
    conclude: impl FnOnce(&Finished<'_>) -> Result<()>,
) -> Result<()> {
    Progress::check_none(out)?;
    folders.iter().try_for_each(|folder| Stored::refuse_system(folder))?;
    let shards = ShardSet::gather(folders)?;
    let (folder, first) = &shards.0[0];
    let is_grading = first.options.contains_key(MODEL_KEY);
    let destination = super::destination(Some(out), None, is_grading, force)?;
    if is_grading {
        VerdictOptions::deserialize(Value::from(given.clone()))?.check(true, true)?;
        if given.contains_key("rows") {
            return Err(Diagnostic::new("--rows is for upsets, and these shards are of stuck-at faults")
                .help("leave it out; undetected.csv has the faults that are left")
                .into());
        }
    }
    let recorded = of_recorded(&first.options, &first.inputs, Scope::Campaign, None);
    if let Some(differences) = first.identity.differences(&recorded) {
        let path = folder.join(ShardIndex::FILE);
        let message = format!("`{}` does not record what its shard ran: {differences}", path.display());
        return Err(Diagnostic::new(message).help("restore it, or run the shard again").into());
    }
    let mut recorded = merged_options(&shards, given)?;
    upgrade::options(first.format.into(), &mut recorded);
    let stored = Stored::open_shard(folder, recorded.clone())?;
    let (design, mut options) = (stored.design()?, stored.campaign_options()?);
    options.threads = threads;
    let sited = options.sited(&design)?;
    let mut plan = Plan::new(&design, sited.as_ref(), &options)?;
    let ((name, hash), is_earlier) = (fingerprint(&plan, &plan.faults), stored.is_elaborated_anew(&design));
    let has_its_faults = shards.0.iter().all(|(_, index)| index.identity.derived.get(&name) == Some(&hash));
    if !has_its_faults && !is_earlier {
        return Err(Diagnostic::new(format!(
            "the options in `{}` give other faults than the shards ran",
            folder.display()
        ))
        .help(format!("merge them as they were written, with flipsieve {}", first.version))
        .into());
    }
    // Those of the plan name the copies, and not the user's files.
    let (words, warnings) = (first.selection.clone(), first.warnings.clone());
    Outcomes::check_room(plan.faults.len())?;
    let outcomes = if is_earlier {
        let stored =
            (has_its_faults && sited.is_none()).then(|| shards.outcomes(plan.faults.len())).transpose()?;
        drop(plan);
        let mut ready = Ready::new(&design, sited.as_ref(), &options)?;
        let outcomes = super::confirm(&mut ready, stored);
        plan = ready.plan;
        outcomes
    } else {
        plan.warnings = warnings;
        shards.outcomes(plan.faults.len())?
    };
    if has_its_faults {
        plan.selection.words = words;
    }
    let inputs =
        Inputs { checked: first.inputs.checked.or(plan.originals().checked), ..first.inputs.clone() };
    let board_clocks = shards.0.iter().filter_map(|(_, index)| index.board_clocks).reduce(|a, b| a + b);
    let finished = Finished::new(plan, outcomes, board_clocks);
    let keeps_list = options.keeps_list();
    finished.save_with(
        &destination,
        recorded,
        || inputs,
        |staging, inputs| {
            add_copies(staging, inputs, folder, first, keeps_list)?;
            if is_earlier { copies::add_elaborated(staging, &design, inputs) } else { Ok(()) }
        },
    )?;
    conclude(&finished)
}

/// The first shard's options, but for those in which shards may differ.
fn merged_options(ShardSet(shards): &ShardSet, given: Map<String, Value>) -> Result<Map<String, Value>> {
    let mut options = shards[0].1.options.clone();
    let values = |key: &str| {
        let mut distinct: Vec<(&PathBuf, Value)> = Vec::new();
        for (folder, index) in shards {
            let value = index.options.get(key).cloned().unwrap_or_default();
            if distinct.iter().all(|(_, other)| *other != value) {
                distinct.push((folder, value));
            }
        }
        distinct
    };
    for key in OF_THE_OUTPUT.into_iter().filter(|&key| !given.contains_key(key)) {
        if let [a, b, ..] = &values(key)[..] {
            let [a, b] =
                [a, b].map(|(folder, value)| format!("{} in `{}`", in_words(value), folder.display()));
            return Err(Diagnostic::new(format!("--{key} is {a} and {b}"))
                .help(format!("give `merge` the --{key} that is to hold"))
                .into());
        }
    }
    for key in OF_THE_BOARD.into_iter().chain(["backend"]) {
        let distinct = values(key);
        if distinct.len() > 1 {
            let values = distinct.into_iter().map(|(_, value)| value).filter(|value| !value.is_null());
            options.insert(key.to_owned(), values.collect());
        }
    }
    options.extend(given);
    Ok(options)
}

/// Takes over the copies in a shard's `folder`, which have been checked by now.
fn add_copies(
    staging: &mut Staging,
    inputs: &mut Inputs,
    folder: &Path,
    index: &ShardIndex,
    keeps_list: bool,
) -> Result<()> {
    let list = inputs.faults.as_mut().filter(|_| !keeps_list).and_then(|list| list.copy.take());
    let needed: Vec<&String> = inputs.copies().collect();
    for name in index.copies.iter().filter(|&name| Some(name) != list.as_ref() && is_inside(name)) {
        if needed.contains(&name) {
            let bytes = std::fs::read(folder.join(name)).map_err(|error| {
                Diagnostic::new(format!("cannot read {} in `{}`: {error}", quoted(name), folder.display()))
                    .help("restore the shard's folder, or run the shard again")
            })?;
            staging.add_bytes(name, &bytes)?;
        } else if staging.is_free(name) {
            // An empty file that keeps a folder.
            staging.add_bytes(name, &[])?;
        }
    }
    Ok(())
}
