//! Patterns for names.

use flipsieve_netlist::{Result, Types, pattern};

use crate::Bits;

/// A pattern in which only `*` and `?` are special. A bus's name selects all its bits.
#[derive(Debug, Clone, Copy)]
pub struct Glob<'a>(pub &'a str);

impl Glob<'_> {
    /// Whether the pattern selects the bit `name`.
    pub fn matches(self, name: &str) -> bool {
        pattern::matches(self.0, name)
    }

    /// Which of `names` any of the `patterns`, given after `option`, selects. Each must select one,
    /// since a pattern that does nothing is a mistake. `kind` says what the names are of.
    pub fn select<N: AsRef<str>>(
        option: &str,
        patterns: &[String],
        kind: &str,
        names: impl Iterator<Item = N> + Clone,
    ) -> Result<Bits> {
        Self::select_typed(option, patterns, kind, names, &Types::default())
    }

    /// The same, where the name of a struct among `types` selects all its members.
    pub fn select_typed<N: AsRef<str>>(
        option: &str,
        patterns: &[String],
        kind: &str,
        names: impl Iterator<Item = N> + Clone,
        types: &Types,
    ) -> Result<Bits> {
        let mut used = vec![false; patterns.len()];
        let mut select = |name: N| {
            let fits = |pattern| types.with_records(name.as_ref()).any(|name| Glob(pattern).matches(name));
            let hits = patterns.iter().zip(&mut used).filter(|&(pattern, _)| fits(pattern));
            hits.map(|(_, used)| *used = true).count() > 0
        };
        let selected = names.clone().map(&mut select).collect();
        let Some(unused) = used.iter().position(|used| !used) else { return Ok(selected) };

        Err(pattern::no_match(
            option,
            &patterns[unused],
            kind,
            names,
            "`flipsieve inspect --json` lists the names",
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_are_literal_and_a_bus_selects_its_bits() {
        for pattern in ["core.pc[3]", "core.pc", "*.pc", "core.*", "c*r?.pc[?]", "*", "**3]"] {
            assert!(Glob(pattern).matches("core.pc[3]"), "{pattern}");
        }
        for pattern in ["core.pc[34]", "core", "pc", "core.pc3", "CORE.*", "core.pc[3]?", ""] {
            assert!(!Glob(pattern).matches("core.pc[3]"), "{pattern}");
        }
    }

    #[test]
    fn a_part_of_a_path_gets_the_pattern_that_was_meant() {
        let names = ["core.alu.carry", "core.pc[0]"];
        for (given, meant) in [("core", "core.*"), ("*.alu", "*.alu.*"), ("pc", "*.pc")] {
            let select = |pattern: &str| Glob::select("--tmr", &[pattern.into()], "state bit", names.iter());
            assert!(select(given).unwrap_err().to_string().contains(&format!("`{meant}`")), "{given}");
            assert!(select(meant).is_ok());
        }
    }

    #[test]
    fn a_pattern_that_matches_nothing_gets_a_suggestion() {
        let select =
            |pattern: &str| Glob::select("--alarm", &[pattern.into()], "output", ["alarm_a", "q[0]"].iter());
        assert!(select("alrm_a").unwrap_err().to_string().contains("did you mean `alarm_a`?"));
        assert!(select("ALARM*").unwrap_err().to_string().contains("did you mean `alarm*`?"));
        assert_eq!(select("q").unwrap().words(), [0b10]);
    }
}
