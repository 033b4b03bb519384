//! Writing a shard's folder.

use std::path::PathBuf;

use anyhow::Result;
use flipsieve_campaign::{Ordinals, Outcomes};
use flipsieve_results::store::{OUTCOMES_FILE, Shard, ShardIndex, write_shard_outcomes};
use flipsieve_results::{Destination, Summary};
use flipsieve_setup::{DesignOptions, copies};

use super::{Scope, check_kind, identity};
use crate::finished::{Ready, recorded_options, share_of};

/// Writes what `ready`, which is this `shard`, has found. Returns the folder.
pub fn save_shard(
    ready: &Ready<'_>,
    shard: Shard,
    (outcomes, board_clocks): (Outcomes, Option<u64>),
    destination: &Destination,
    design_options: &DesignOptions,
) -> Result<PathBuf> {
    let (plan, all) = (&ready.plan, ready.all_faults());
    let (mut staging, mut inputs) = (destination.stage()?, copies::describe(plan.originals()));
    let copies = copies::add(&mut staging, plan.originals(), &mut inputs)?;
    let index = ShardIndex {
        format: Summary::FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        shard,
        shard_faults: plan.faults.len(),
        state_bits: plan.design.circuit.state_count(),
        board_clocks,
        options: recorded_options(design_options, &plan.options),
        inputs,
        copies,
        selection: plan.selection.words.clone(),
        warnings: plan.warnings.clone(),
        identity: identity(plan, all, design_options, Scope::Campaign),
    };
    let ordinals = all.of_share(&share_of(shard, all));
    staging.add_unsummed(OUTCOMES_FILE, |file| write_shard_outcomes(file, &index, ordinals, &outcomes))?;
    // Another shard may have been given the same folder, and have finished meanwhile.
    let index = serde_json::to_string_pretty(&index)? + "\n";
    staging.commit_if(&index, |folder| Ok(check_kind(folder, Some(shard))?))
}
