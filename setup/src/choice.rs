//! From the options that choose stuck-at faults to their numbers.

use flipsieve_campaign::{Extent, FaultSet, Population, Targets, read_stuck_list, sample_size};
use flipsieve_netlist::wording::counted;
use flipsieve_netlist::{Diagnostic, Result, Sited, Source, StateBit, StuckFaults, pattern};
use flipsieve_results::analysis::Method;

use crate::options::{DEFAULT_CONFIDENCE, FaultOptions};
use crate::selection::{Selection, oversized_sample};

/// The faults of a grading, by number.
#[derive(Debug, Clone)]
pub struct Choice {
    /// Those that the figures are of.
    pub population: Vec<u32>,
    sample: Option<Vec<u32>>,
}

impl Choice {
    /// Reads or draws the faults, and notes in `options` the defaults that it chose.
    pub fn new(
        sited: &Sited,
        list: Option<&Source>,
        options: &mut FaultOptions,
        seed: u64,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Selection)> {
        let mut population = match list {
            Some(list) => read_stuck_list(list, sited)?,
            None => (0..2 * sited.count() as u32).collect(),
        };
        let before = population.len();
        for (option, patterns, keep) in [("--only", &options.only, true), ("--skip", &options.skip, false)] {
            if !patterns.is_empty() {
                let is_selected = select(option, patterns, sited)?;
                population.retain(|&number| is_selected[number as usize / 2] == keep);
            }
        }
        if population.is_empty() {
            return Err(Diagnostic::new("no fault is left to grade")
                .help("list more faults, skip fewer, or widen --only"));
        }

        let (size, places) =
            (population.len() as u64, format!("{} × 2 values", counted(population.len() / 2, "site")));
        let (count, how) = match (options.sample, options.margin) {
            (None, Some(margin)) => {
                let confidence = *options.confidence.get_or_insert(DEFAULT_CONFIDENCE);
                (
                    sample_size(size.into(), margin, confidence),
                    format!(" for a margin of {margin} at confidence {confidence}"),
                )
            }
            (count, _) => (count.unwrap_or(size), String::new()),
        };
        warnings.extend((count > size).then(|| oversized_sample(count, size.into())));
        let mut sample = None;
        let (method, words) = match list {
            Some(list) => {
                return Ok((Self { population, sample }, Selection::listed(list, before as u64, options)));
            }
            None if count >= size => (Method::Exhaustive, format!("exhaustive: {places}")),
            None => {
                let drawn = as_set(population.iter().copied(), Extent::Sample(count), seed)?;
                sample = Some(drawn.iter().map(|fault| fault.flips()[0].bit.0).collect());
                (Method::Sampled, format!("sampled from {places}{how}, seed {seed}"))
            }
        };
        Ok((Self { population, sample }, Selection { method, words }))
    }

    /// Those that are run, in the order of the results.
    pub fn numbers(&self) -> &[u32] {
        self.sample.as_ref().unwrap_or(&self.population)
    }

    /// The same faults, as an engine takes them.
    pub fn forces(&self, sited: &Sited) -> StuckFaults {
        let mut faults = StuckFaults::default();
        for &number in self.numbers() {
            faults.push(sited.forces(number as usize / 2, number % 2 == 1));
        }
        faults
    }
}

/// Rising `numbers`, or a sample of them, as upsets in cycle 0 of the bits with those numbers. In
/// this form, they are drawn, split, saved and merged as upsets are.
pub fn as_set(numbers: impl Iterator<Item = u32>, extent: Extent, seed: u64) -> Result<FaultSet> {
    Population::new(&Targets { bits: numbers.map(StateBit).collect(), cycles: 0..1 }, 1)?.draw(extent, seed)
}

/// For each site, whether one of the `patterns` matches its name or its cell's. Each must match some.
fn select(option: &str, patterns: &[String], sited: &Sited) -> Result<Vec<bool>> {
    let names: Vec<String> = (0..sited.count()).map(|site| sited.name(site)).collect();
    let mut is_selected = vec![false; names.len()];
    for glob in patterns {
        let matches =
            |&site: &usize| pattern::matches(glob, &names[site]) || pattern::matches(glob, sited.group(site));
        if (0..names.len()).filter(matches).map(|site| is_selected[site] = true).count() == 0 {
            let listing = "the results.csv of a whole grading lists the names";
            return Err(pattern::no_match(option, glob, "site", names.iter(), listing));
        }
    }
    Ok(is_selected)
}
