//! Patterns for names.

use flipsieve_netlist::wording::{did_you_mean, quoted};
use flipsieve_netlist::{Diagnostic, Result};

use crate::Bits;

/// A pattern in which only `*` and `?` are special. A bus's name selects all its bits.
#[derive(Debug, Clone, Copy)]
pub struct Glob<'a>(pub &'a str);

impl Glob<'_> {
    /// Whether the pattern selects the bit `name`.
    pub fn matches(self, name: &str) -> bool {
        with_buses(name).any(|name| matches_whole(self.0, name))
    }

    /// Which of `names` any of the `patterns`, given after `option`, selects. Each must select one,
    /// since a pattern that does nothing is a mistake. `kind` says what the names are of.
    pub fn select<N: AsRef<str>>(
        option: &str,
        patterns: &[String],
        kind: &str,
        names: impl Iterator<Item = N> + Clone,
    ) -> Result<Bits> {
        let mut used = vec![false; patterns.len()];
        let mut select = |name: N| {
            let hits =
                patterns.iter().zip(&mut used).filter(|(pattern, _)| Glob(pattern).matches(name.as_ref()));
            hits.map(|(_, used)| *used = true).count() > 0
        };
        let selected = names.clone().map(&mut select).collect();
        let Some(unused) = used.iter().position(|used| !used) else { return Ok(selected) };

        let pattern = &patterns[unused];
        let stem = pattern.trim_end_matches('*');
        let candidates = names.flat_map(|name| {
            // For `prefix*`, compare with the same length of each name.
            let prefix =
                name.as_ref().get(..stem.len()).filter(|_| stem != pattern).map(|head| format!("{head}*"));
            with_buses(name.as_ref()).map(str::to_owned).chain(prefix).collect::<Vec<_>>()
        });
        Err(Diagnostic::new(format!("{option} {} matches no {kind}", quoted(pattern)))
            .help(format!("{}`flipsieve inspect --json` lists the names", did_you_mean(pattern, candidates))))
    }
}

/// `words[5][2]`, `words[5]` and `words`.
fn with_buses(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| {
        let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
        index.parse::<i64>().is_ok().then_some(bus)
    })
}

fn matches_whole(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.chars(), name.chars());
    // Where to go on from if the last `*` has to take one more character.
    let mut retry = None;
    loop {
        let wanted = pattern.next();
        if wanted == Some('*') {
            retry = Some((pattern.clone(), name.clone()));
            continue;
        }
        match (wanted, name.next()) {
            (None, None) => return true,
            (Some(wanted), Some(found)) if wanted == '?' || wanted == found => {}
            _ => {
                let Some((after_star, rest)) = &mut retry else { return false };
                if rest.next().is_none() {
                    return false;
                }
                (pattern, name) = (after_star.clone(), rest.clone());
            }
        }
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
    fn a_pattern_that_matches_nothing_gets_a_suggestion() {
        let select =
            |pattern: &str| Glob::select("--alarm", &[pattern.into()], "output", ["alarm_a", "q[0]"].iter());
        assert!(select("alrm_a").unwrap_err().to_string().contains("did you mean `alarm_a`?"));
        assert!(select("ALARM*").unwrap_err().to_string().contains("did you mean `alarm*`?"));
        assert_eq!(select("q").unwrap().words(), [0b10]);
    }
}
