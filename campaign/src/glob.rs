//! Patterns for names. Only `*` and `?` are special, and a bus's name selects all its bits.

use flipsieve_diagnostics::Result;
use flipsieve_netlist::{Types, pattern};

use crate::Bits;

/// Which of `names` any of the `patterns`, given after `option`, selects. Each must select one,
/// since a pattern that does nothing is a mistake. `kind` says what the names are of.
/// The name of a struct among `types` selects all its members.
pub fn select_names<N: AsRef<str>>(
    option: &str,
    patterns: &[String],
    kind: &str,
    names: impl Iterator<Item = N> + Clone,
    types: &Types,
) -> Result<Bits> {
    let mut used = vec![false; patterns.len()];
    let mut select = |name: N| {
        let fits =
            |pattern: &str| types.with_records(name.as_ref()).any(|name| pattern::matches(pattern, name));
        let hits = patterns.iter().zip(&mut used).filter(|&(pattern, _)| fits(pattern));
        hits.map(|(_, used)| *used = true).count() > 0
    };
    let selected = names.clone().map(&mut select).collect();
    let Some(unused) = used.iter().position(|used| !used) else { return Ok(selected) };
    let is_in_logic = matches!(kind, "net" | "LUT bit");
    let help =
        if is_in_logic { "results.csv has such names" } else { "`flipsieve inspect --json` lists the names" };
    Err(pattern::no_match(option, &patterns[unused], kind, names, help))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_are_literal_and_a_bus_selects_its_bits() {
        for pattern in ["core.pc[3]", "core.pc", "*.pc", "core.*", "c*r?.pc[?]", "*", "**3]"] {
            assert!(pattern::matches(pattern, "core.pc[3]"), "{pattern}");
        }
        for pattern in ["core.pc[34]", "core", "pc", "core.pc3", "CORE.*", "core.pc[3]?", ""] {
            assert!(!pattern::matches(pattern, "core.pc[3]"), "{pattern}");
        }
    }

    #[test]
    fn a_part_of_a_path_gets_the_pattern_that_was_meant() {
        let names = ["core.alu.carry", "core.pc[0]"];
        for (given, meant) in [("core", "core.*"), ("*.alu", "*.alu.*"), ("pc", "*.pc")] {
            let select = |pattern: &str| {
                select_names("--tmr", &[pattern.into()], "state bit", names.iter(), &Types::default())
            };
            assert!(select(given).unwrap_err().to_string().contains(&format!("`{meant}`")), "{given}");
            assert!(select(meant).is_ok());
        }
    }

    #[test]
    fn a_pattern_that_matches_nothing_gets_a_suggestion() {
        let select = |pattern: &str| {
            select_names(
                "--alarm",
                &[pattern.into()],
                "output",
                ["alarm_a", "q[0]"].iter(),
                &Types::default(),
            )
        };
        assert!(select("alrm_a").unwrap_err().to_string().contains("did you mean `alarm_a`?"));
        assert!(select("ALARM*").unwrap_err().to_string().contains("did you mean `alarm*`?"));
        assert_eq!(select("q").unwrap().words(), [0b10]);
    }
}
