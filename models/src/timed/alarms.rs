//! An alarm that the rules take for a functional output.

use flipsieve_campaign::Rules;
use flipsieve_diagnostics::quoted;
use flipsieve_netlist::{ALARM_NOTE, Design};

/// The output bit that may be one, and the warning for it: the one that `harden` has added, or after
/// synthesis one that is called so. It is one only if it is never high without a fault.
pub fn unnamed_alarm(design: &Design, rules: &Rules) -> Option<(usize, String)> {
    let mut heads = design.circuit.sources().iter().filter_map(|source| source.text().lines().next());
    let (is_added, names) = (heads.any(|line| line.ends_with(ALARM_NOTE)), design.output_names());
    let last = design.circuit.port_order().last().filter(|_| is_added);
    let functional = || (0..names.len()).filter(|&bit| rules.compared().get(bit) && !rules.alarms().get(bit));
    let by_name = || functional().find(|&bit| names[bit].to_lowercase().ends_with("alarm"));
    let bit = functional().find(|&bit| Some(&names[bit]) == last).or_else(by_name)?;
    let (name, word) = (quoted(&names[bit]), shlex::try_quote(&names[bit]).ok()?);
    Some((
        bit,
        format!("{name} looks like an alarm, and raising it counts as a failure; add `--alarm {word}`"),
    ))
}
