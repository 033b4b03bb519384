//! What no campaign can mean, wherever its spec comes from.

use flipsieve_diagnostics::{Result, diagnostic};
use serde_json::Value;

use super::{BackendName, CampaignSpec, given};

impl CampaignSpec {
    /// Refuses values that are out of range, and options that lack another or contradict it.
    pub fn check(&self) -> Result<()> {
        let Self { faults, thresholds, .. } = self;
        let is_outside =
            |value: Option<f64>, from, to| value.is_some_and(|value| !(from..=to).contains(&value));
        let is_no_share = |value| is_outside(value, f64::MIN_POSITIVE, 1_f64.next_down());
        let out_of_range = [
            ("margin", is_no_share(faults.margin)),
            ("confidence", is_no_share(faults.confidence)),
            ("min-per-register", faults.min_per_register == Some(0)),
            ("spread", faults.spread == Some(0)),
            ("fit-per-flip-flop", is_outside(thresholds.fit_per_flip_flop, 0.0, f64::MAX)),
            ("fit-per-memory-bit", is_outside(thresholds.fit_per_memory_bit, 0.0, f64::MAX)),
            ("fit-per-net", is_outside(thresholds.fit_per_net, 0.0, f64::MAX)),
            ("fit-per-lut-bit", is_outside(thresholds.fit_per_lut_bit, 0.0, f64::MAX)),
            ("scrub", self.scrub == Some(0)),
            ("fail-above", is_outside(thresholds.fail_above, 0.0, 1_f64.next_down())),
            ("min-coverage", is_outside(thresholds.min_coverage, 0.0, 1.0)),
            ("threads", self.threads.is_some_and(|threads| !(1..=1024).contains(&threads))),
            ("shard", self.shard.is_some_and(|shard| !(1..=shard.of).contains(&shard.number))),
        ];
        let set = given(self);
        if let Some((option, _)) = out_of_range.into_iter().find(|&(_, is_wrong)| is_wrong) {
            let value = set.get(option).map_or("this value".to_owned(), Value::to_string);
            let error = diagnostic!("--{option} cannot take {value}");
            return Err(error.help("the command's --help gives its range; a share is between 0 and 1"));
        }
        let clashes = [
            ("faults", "multiplicity adjacent spread min-per-register"),
            ("exhaustive", "spread min-per-register confidence"),
            ("core", "three-valued shard prove by-alarm"),
        ];
        for (option, others) in clashes.into_iter().filter(|(option, _)| set.contains_key(*option)) {
            if let Some(other) = others.split(' ').find(|&other| set.contains_key(other)) {
                let error = diagnostic!("--{option} cannot be used with --{other}");
                return Err(error.help("keep one of the two"));
            }
        }
        if set.contains_key("core") && self.backend.unwrap_or_default() != BackendName::Fast {
            return Err(diagnostic!("a board cannot hold a protected core").help("leave out --backend"));
        }
        let needs = [
            ("reset", "reset-cycles"),
            ("vectors", "scope"),
            ("alarm", "by-alarm"),
            ("result", "trap done timeout"),
            ("core", "drop-at-vendors token-file ca-file server-wait"),
        ];
        for (needed, others) in needs.into_iter().filter(|(needed, _)| !set.contains_key(*needed)) {
            if let Some(option) = others.split(' ').find(|&option| set.contains_key(option)) {
                let error = diagnostic!("--{option} is set, and the campaign has no {needed}");
                return Err(error.help(format!("add --{needed}, or leave it out")));
            }
        }
        Ok(())
    }
}
