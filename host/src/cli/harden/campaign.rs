//! The campaign that a choice is made by.

use std::path::Path;

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_diagnostics::{diagnostic, hex};
use flipsieve_netlist::{Design, ReadOptions};
use flipsieve_results::analysis::{Analysis, Method};
use flipsieve_runner::Stored;

use super::shown;
use crate::cli::terminal;

pub struct Campaign<'a> {
    pub design: &'a Design,
    pub spec: CampaignSpec,
    pub analysis: Analysis,
}

/// Some flip-flops and memories, by their places.
#[derive(Clone, Default)]
pub struct Parts {
    pub flip_flops: Vec<usize>,
    pub memories: Vec<usize>,
}

impl<'a> Campaign<'a> {
    /// Reads the one in `folder`, which must be of `design`, as `options` have read it.
    pub fn open(folder: &Path, design: &'a Design, options: &ReadOptions) -> Result<Self> {
        Stored::refuse_system(folder)?;
        let stored = Stored::open(folder)?;
        let refuse = |problem: &str, help: &str| {
            Err(diagnostic!("the campaign in {} {problem}", shown(folder)).help(help).into())
        };
        if stored.spec.fault_model.as_deref() == Some("stuck-at") {
            return refuse(
                "is of stuck-at faults, and hardening is against soft errors",
                "give one of `flipsieve run`",
            );
        }
        if stored.summary.inputs.design_hash != hex(&design.hash()) {
            // Nets that only one of the two observes make no other design.
            let theirs = ReadOptions { observe: options.observe.clone(), ..stored.read_options()?.clone() };
            if flipsieve_frontends::read(&theirs)?.hash() != design.hash() {
                return refuse(
                    "is of another design",
                    "give its files and options, or run one on this design",
                );
            }
        }
        let analysis = stored.analysis()?;
        if !analysis.has_single_sites {
            return refuse(
                "has multiple upsets, so it does not tell which bit fails",
                "run one of single upsets",
            );
        }
        if analysis.method == Method::Listed {
            return refuse(
                "ran a fault list, which says nothing of the design's other upsets",
                "run a sample, or run the list again with --uniform if it is a uniform sample",
            );
        }
        let credits_late_alarms = analysis.prompt().is_some() && analysis.alarms_after_failure.count > 0;
        if analysis.classes[analysis.bad_class].portion.count == 0 {
            let help = match credits_late_alarms {
                true => "its late alarms count as detected here: run it with --alarm-deadline",
                false => "run more faults or a busier workload, or choose with --tmr",
            };
            return refuse("has no failure to remove", help);
        }
        let spec = stored.checked_spec()?;
        let is_of_a_part = !spec.faults.only.is_empty()
            || !spec.faults.skip.is_empty()
            || spec.design.observe != options.observe;
        if spec.fault_model.is_some() && is_of_a_part {
            return refuse(
                "names nets or cells, which hardening renames",
                "run it without --only, --skip and --observe",
            );
        }
        if credits_late_alarms {
            terminal::warn(&["the choice counts late alarms as detected, which thresholds do not; run the campaign with --alarm-deadline to have one meaning".to_owned()]);
        }
        Ok(Self { design, spec, analysis })
    }
}
