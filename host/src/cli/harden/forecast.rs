//! What a campaign of upsets says about protecting each flip-flop and memory.

use std::collections::HashMap;

use anyhow::Result;
use flipsieve_campaign::spec::CampaignSpec;
use flipsieve_campaign::{Init, Targets, Window};
use flipsieve_diagnostics::counted;
use flipsieve_instrumenter::harden::Selection;
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Circuit, StateIndex, StatePlace};
use flipsieve_results::analysis::{Analysis, Method};
use statrs::function::beta::ln_beta;

use super::campaign::{Campaign, Parts};

/// Keeps rounding from adding a bit to a share that is met exactly.
const SLACK: f64 = 1e-12;

/// The faults that were run in some bits.
#[derive(Clone, Copy, Default)]
struct Count {
    faults: f64,
    failures: f64,
}

impl Count {
    fn add(&mut self, other: Self) {
        self.faults += other.faults;
        self.failures += other.failures;
    }

    /// The failure rate, had `weight` more faults been run that fail at the rate `prior`.
    fn rate(self, prior: f64, weight: f64) -> f64 {
        (self.failures + weight * prior) / (self.faults + weight)
    }
}

/// The failing bits (rate × bits) of each part of a design.
pub struct Forecast {
    flip_flops: Vec<f64>,
    memories: Vec<f64>,
    pub is_exact: bool,
    /// The state bits that the campaign could not hit.
    pub left_out: usize,
    pub warnings: Vec<String>,
}

impl Forecast {
    /// That of a `campaign` of upsets. Protected bits that need an initial value will `start` with this one.
    pub fn of(Campaign { design, spec, analysis }: &Campaign<'_>, start: bool) -> Result<Self> {
        let CampaignSpec { faults, start: started, .. } = spec;
        let targets = Targets::new(&design.circuit, &faults.only, &faults.skip, Window::default(), 1)?;
        let mut forecast = Self::new(&design.circuit, analysis, &targets);
        let starts_alike =
            matches!((started.init.unwrap_or_default(), start), (Init::Zero, false) | (Init::One, true));
        if !starts_alike && design.circuit.state_bits().any(|bit| design.circuit.state_init(bit).is_none()) {
            forecast.warnings.push(format!(
                "the campaign's --init is not {}, as it is here, so the hardened design may start in another \
                 state, for which the prediction does not hold",
                if start { "one" } else { "zero" }
            ));
        }
        Ok(forecast)
    }

    fn new(circuit: &Circuit, analysis: &Analysis, targets: &Targets) -> Self {
        // Flip-flops, and then whole memories.
        let first_memory = circuit.flip_flops().len();
        let part = |bit| match circuit.state_place(bit) {
            StatePlace::FlipFlop(index) => index,
            StatePlace::Memory { memory, .. } => first_memory + memory,
        };
        let mut sites = vec![0.0; first_memory + circuit.memories().len()];
        targets.bits.iter().for_each(|&bit| sites[part(bit)] += 1.0);
        let (mut counts, mut is_exact) = (vec![Count::default(); sites.len()], vec![false; sites.len()]);
        let index = StateIndex::new(circuit);
        for group in &analysis.groups {
            for (suffix, faults, failures) in &group.hit {
                let Some(bit) = index.exact(&format!("{}{suffix}", group.part.name)) else { continue };
                counts[part(bit)].add(Count { faults: f64::from(*faults), failures: f64::from(*failures) });
                is_exact[part(bit)] = group.is_exact;
            }
        }

        let prior = analysis.whole.rate.value;
        let estimates = if analysis.method == Method::Exhaustive {
            Vec::new()
        } else {
            pooled(circuit, &counts[..first_memory])
        };
        let failing = |part: usize| {
            let estimate = || estimates.get(part).copied().unwrap_or_else(|| counts[part].rate(prior, 1.0));
            sites[part] * if is_exact[part] { counts[part].rate(0.0, 0.0) } else { estimate() }
        };
        let left_out = circuit.state_count() - targets.bits.len();
        let unknown =
            (0..sites.len()).filter(|&part| sites[part] > 0.0 && counts[part].faults == 0.0).count();
        let warnings = [
            (left_out > 0).then(|| {
                format!("the campaign leaves out {}, of which the prediction says nothing", counted(left_out, "state bit"))
            }),
            (unknown > 0).then(|| {
                format!("no fault was run in {unknown} of the flip-flops and memories: they are taken to fail like the rest of their register, or of the design")
            }),
        ];
        Self {
            flip_flops: (0..first_memory).map(failing).collect(),
            memories: (first_memory..sites.len()).map(failing).collect(),
            is_exact: analysis.method == Method::Exhaustive,
            left_out,
            warnings: warnings.into_iter().flatten().collect(),
        }
    }

    /// The failing bits of the design as it is.
    pub fn total(&self) -> f64 {
        self.flip_flops.iter().chain(&self.memories).sum()
    }

    /// The failing bits that are left once the `selection` is protected.
    pub fn remaining(&self, selection: &Selection) -> f64 {
        let is_protected = selection.flip_flops.iter().chain(&selection.memories).map(Option::is_some);
        let parts = self.flip_flops.iter().chain(&self.memories).zip(is_protected);
        parts.filter(|&(_, is_protected)| !is_protected).fold(0.0, |sum, (failing, _)| sum + failing)
    }

    /// The fewest bits with which `selection` removes `share` of the failures.
    pub fn choose(&self, circuit: &Circuit, share: f64, selection: &Selection) -> Parts {
        let allowed = self.total() * (1.0 - share + SLACK);
        let needed = self.remaining(selection) - allowed;
        let mut ranked: Vec<usize> =
            (0..self.flip_flops.len()).filter(|&bit| selection.flip_flops[bit].is_none()).collect();
        ranked.sort_by(|&a, &b| self.flip_flops[b].total_cmp(&self.flip_flops[a]));
        let mut gains = vec![0.0];
        ranked.iter().for_each(|&bit| gains.push(gains[gains.len() - 1] + self.flip_flops[bit]));

        // The sets of memories that no smaller set does as well as, with their bits and their gains.
        let mut sets: Vec<(usize, f64, Vec<usize>)> = vec![(0, 0.0, Vec::new())];
        for (index, memory) in circuit.memories().iter().enumerate() {
            if selection.memories[index].is_none() {
                let with = |(bits, gain, set): &(usize, f64, Vec<usize>)| {
                    (
                        bits + memory.width * memory.depth,
                        gain + self.memories[index],
                        [set, &[index][..]].concat(),
                    )
                };
                sets.extend(sets.iter().map(with).collect::<Vec<_>>());
                sets.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
                sets.dedup_by(|later, kept| later.1 <= kept.1);
            }
        }
        let flip_flops_with = |gain: f64| gains.partition_point(|&more| gain + more < needed);
        let (_, gain, memories) = sets
            .iter()
            .filter(|set| flip_flops_with(set.1) <= ranked.len())
            .min_by_key(|set| set.0 + flip_flops_with(set.1))
            .unwrap_or(&sets[sets.len() - 1]);
        ranked.truncate(flip_flops_with(*gain));
        Parts { flip_flops: ranked, memories: memories.clone() }
    }
}

/// Each flip-flop's failure rate in a sample. To choose by the raw rates would be to choose the bits
/// that were unlucky, and to overstate the gain. So a bit's rate is drawn towards that of the rest of its
/// register, and that towards the design's, as strongly as makes the counts most likely (empirical Bayes).
fn pooled(circuit: &Circuit, counts: &[Count]) -> Vec<f64> {
    let register = |bit: usize| with_buses(&circuit.flip_flops()[bit].name).last();
    let (mut registers, mut all) = (HashMap::<_, Count>::new(), Count::default());
    for (bit, &count) in counts.iter().enumerate() {
        registers.entry(register(bit)).or_default().add(count);
        all.add(count);
    }
    let others = |(bit, own): (usize, &Count)| {
        let Count { faults, failures } = registers[&register(bit)];
        (*own, Count { faults: faults - own.faults, failures: failures - own.failures })
    };
    let (bits, mean): (Vec<_>, _) = (counts.iter().enumerate().map(others).collect(), all.rate(0.5, 1.0));
    let log_likelihood = |(of_design, of_register): (f64, f64)| -> f64 {
        let term = |&(own, others): &(Count, Count)| {
            let prior = others.rate(mean, of_design);
            let (bad, good) = (of_register * prior, of_register * (1.0 - prior));
            ln_beta(bad + own.failures, good + own.faults - own.failures) - ln_beta(bad, good)
        };
        bits.iter().filter(|(own, _)| own.faults > 0.0).map(term).sum()
    };
    let weights = || (-2..9).map(|power| 2_f64.powi(power));
    let pairs = weights().flat_map(|of_design| weights().map(move |of_register| (of_design, of_register)));
    let best = pairs.map(|pair| (log_likelihood(pair), pair)).max_by(|a, b| a.0.total_cmp(&b.0));
    let (_, (of_design, of_register)) = best.expect("there are weights");
    bits.iter().map(|(own, others)| own.rate(others.rate(mean, of_design), of_register)).collect()
}
