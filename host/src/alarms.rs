//! The alarm of a hardened design, if the rules take it for a functional output.

use flipsieve_campaign::Rules;
use flipsieve_netlist::Design;
use flipsieve_netlist::wording::quoted;

/// How the first line of a file from `flipsieve harden` goes on after its comment's mark.
const HARDENED: &str = "Hardened against upsets by flipsieve";

/// The output bit that may be one, and the warning for it. `harden` puts its alarm after the design's own
/// outputs, so it is one only if it is never high without a fault.
pub fn unnamed_alarm(design: &Design, rules: &Rules) -> Option<(usize, String)> {
    let mut heads = design.circuit.sources().iter().flat_map(|source| source.text().lines().take(3));
    let port = design.circuit.outputs().last().filter(|port| port.nets.len() == 1)?;
    let (bit, word) = (design.netlist().outputs.len() - 1, shlex::try_quote(&port.name).ok()?);
    let is_functional = rules.compared().get(bit) && !rules.alarms().get(bit);
    (is_functional && heads.any(|line| line.contains(HARDENED))).then(|| {
        let name = quoted(&port.name);
        (bit, format!("{name} looks like this hardened design's alarm, and raising it counts as a failure; add `--alarm {word}`"))
    })
}
