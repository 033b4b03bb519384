//! Choosing what to protect, and the cheapest way to do it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::Result;
use clap::ValueEnum;
use flipsieve_diagnostics::{counted, diagnostic, grouped, listed};
use flipsieve_instrumenter::harden::{Hardening, Protection};
use flipsieve_netlist::Circuit;
use flipsieve_netlist::pattern::with_buses;
use flipsieve_results::analysis::Method;

use super::campaign::{Campaign, Parts};
use super::cost::Meter;
use super::forecast::Forecast;
use super::{trials, with_alarm};
use crate::cli::terminal;

/// Each is the option that has its name.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Scheme {
    Tmr,
    Distributed,
    Secded,
    Dwc,
    Parity,
}

impl Scheme {
    fn protection(self) -> Protection {
        match self {
            Self::Tmr => Protection::Tmr,
            Self::Distributed => Protection::Distributed,
            Self::Secded => Protection::Secded,
            Self::Dwc => Protection::Duplication,
            Self::Parity => Protection::Parity,
        }
    }

    fn name(self) -> String {
        self.to_possible_value().expect("none is skipped").get_name().to_owned()
    }

    fn verb(self) -> &'static str {
        match self {
            Self::Tmr => "tripled",
            Self::Distributed => "tripled the logic and",
            Self::Secded => "gave check bits to",
            Self::Dwc => "duplicated the logic and",
            Self::Parity => "gave parity to",
        }
    }
}

/// A scheme for flip-flops, and one for memories.
#[derive(Clone, Copy)]
struct Way([Scheme; 2]);

impl Way {
    fn name(self) -> String {
        if self.0[0] == self.0[1] {
            self.0[0].name()
        } else {
            format!("{} and {}", self.0[0].name(), self.0[1].name())
        }
    }

    /// What was `asked` for, with these `parts` too.
    fn on(self, asked: &Hardening, parts: &Parts) -> Hardening {
        let (mut hardening, [for_bits, for_words]) = (asked.clone(), self.0.map(Scheme::protection));
        let selection = &mut hardening.selection;
        parts.flip_flops.iter().for_each(|&bit| _ = selection.flip_flops[bit].get_or_insert(for_bits));
        parts.memories.iter().for_each(|&index| _ = selection.memories[index].get_or_insert(for_words));
        if for_bits.lanes() > 1 && selection.flip_flops.iter().chain(&selection.memories).all(Option::is_some)
        {
            selection.logic.get_or_insert(for_bits);
        }
        with_alarm(hardening)
    }
}

/// A way that removes enough, and the failing sites that it leaves.
struct Candidate {
    way: Way,
    parts: Parts,
    hardening: Hardening,
    left: Option<f64>,
}

/// Adds to what was `asked` for the cheapest that removes `share` of the failures, and says what that is.
pub fn choose(
    campaign: &Campaign<'_>,
    asked: &Hardening,
    share: f64,
    among: &[Scheme],
    meter: &Meter<'_>,
) -> Result<(Hardening, String)> {
    let (circuit, is_of_upsets) = (&campaign.design.circuit, campaign.spec.fault_model.is_none());
    let mut schemes = Vec::from_iter(among.iter().copied().filter(|&scheme| scheme != Scheme::Secded));
    schemes.extend(schemes.is_empty().then_some(if is_of_upsets {
        Scheme::Tmr
    } else {
        Scheme::Distributed
    }));
    let with_secded =
        schemes.iter().filter(|_| among.contains(&Scheme::Secded) && !circuit.memories().is_empty());
    let ways = Vec::from_iter(
        schemes
            .iter()
            .map(|&scheme| Way([scheme; 2]))
            .chain(with_secded.map(|&scheme| Way([scheme, Scheme::Secded]))),
    );

    let (mut text, forecast) =
        (String::new(), is_of_upsets.then(|| Forecast::of(campaign, asked.start)).transpose()?);
    let mut candidates = match &forecast {
        Some(forecast) => {
            terminal::warn(&forecast.warnings);
            let parts = forecast.choose(circuit, share, &asked.selection);
            let ways =
                ways.into_iter().filter(|way| way.0[1] != Scheme::Secded || !parts.memories.is_empty());
            ways.map(|way| Candidate {
                way,
                hardening: way.on(asked, &parts),
                parts: parts.clone(),
                left: None,
            })
            .collect()
        }
        None => search(campaign, asked, share, &ways, &mut text)?,
    };
    let mut best = 0;
    if candidates.len() > 1 {
        terminal::note(&format!("comparing the cost of {}", counted(candidates.len(), "scheme")));
        let prices = candidates.iter().map(|it| meter.price(&it.hardening)).collect::<Result<Vec<_>>>()?;
        best = (0..prices.len()).min_by_key(|&place| prices[place].0).unwrap_or(0);
        text += &format!("compared in {}:\n", prices[best].1);
        for (place, (Candidate { way, .. }, (price, _))) in candidates.iter().zip(prices).enumerate() {
            text += &format!(
                "  {:<22} {:>9}{}\n",
                way.name(),
                grouped(price),
                if place == best { "  chosen" } else { "" }
            );
        }
    }
    let Candidate { way, parts, hardening, left } = candidates.swap_remove(best);
    text += &match (forecast, left) {
        (Some(forecast), _) => prediction(&forecast, campaign, &hardening)?,
        (None, left) => {
            let source = if campaign.analysis.method == Method::Exhaustive {
                "exactly, for the campaign's workload"
            } else {
                "in a sample"
            };
            format!(
                "measured {source}:\n{}",
                gain(
                    &campaign.analysis.words.weight,
                    campaign.analysis.whole.weight().value,
                    left.unwrap_or(0.0)
                )
            )
        }
    };
    Ok((hardening, text + &description(circuit, way, &parts)))
}

/// For each of the `ways` that can remove the `share`, about as few parts as do. The others are told of in `text`.
fn search(
    campaign: &Campaign<'_>,
    asked: &Hardening,
    share: f64,
    ways: &[Way],
    text: &mut String,
) -> Result<Vec<Candidate>> {
    let (ranked, total, mut found, mut misses) =
        (trials::rank(campaign)?, campaign.analysis.whole.weight().value, Vec::new(), Vec::new());
    for &way in ways {
        let attempt = |count: usize| {
            let flip_flops = ranked[..count].iter().flat_map(|parts| parts.flip_flops.clone()).collect();
            let parts = Parts {
                flip_flops,
                memories: ranked[..count].iter().flat_map(|parts| parts.memories.clone()).collect(),
            };
            terminal::note(&format!(
                "running the campaign with {} on {count} of the {} registers and memories",
                way.name(),
                ranked.len()
            ));
            let hardening = way.on(asked, &parts);
            let left = trials::measure(campaign, &hardening)?;
            anyhow::Ok((1.0 - left / total, Candidate { way, parts, hardening, left: Some(left) }))
        };
        let ((most, mut best), mut counts) = (attempt(ranked.len())?, 1..ranked.len());
        if most < share {
            misses.push(match most > 0.0 {
                true => format!("{} on everything removes only {:.1} %", way.name(), 100.0 * most),
                false => format!("{} removes none", way.name()),
            });
            continue;
        }
        while !counts.is_empty() {
            let middle = counts.start.midpoint(counts.end);
            match attempt(middle)? {
                (removed, candidate) if removed >= share => (best, counts.end) = (candidate, middle),
                _ => counts.start = middle + 1,
            }
        }
        found.push(best);
    }
    if found.is_empty() {
        let error = diagnostic!(
            "no scheme removes {} % of the failures: {}",
            (1000.0 * share).round() / 10.0,
            misses.join(", and ")
        );
        return Err(error.help("faults on the inputs and in the outputs' last voters stay; ask for less, or add schemes with --among").into());
    }
    text.extend(misses.iter().map(|miss| format!("{miss}\n")));
    Ok(found)
}

fn gain(name: &str, before: f64, after: f64) -> String {
    format!("  {name:<12} {before:>12.2} → {after:.2} ({:.1} % fewer)\n", 100.0 * (1.0 - after / before))
}

fn prediction(
    forecast: &Forecast,
    Campaign { design, .. }: &Campaign<'_>,
    hardening: &Hardening,
) -> Result<String> {
    let hardened = hardening.apply(design)?;
    let (before, after) = (forecast.total(), forecast.remaining(&hardened.protected));
    let source = if forecast.is_exact { "exactly, for the campaign's workload" } else { "from a sample" };
    let mut text = format!("predicted {source}:\n{}", gain("failing bits", before, after));
    if forecast.left_out == 0 {
        let [before, after] = [(before, design.circuit.state_count()), (after, hardened.size.state_bits)]
            .map(|(failing, bits)| 100.0 * failing / bits as f64);
        text += &format!("  failure rate {before:>10.2} % → {after:.2} %\n");
    }
    Ok(text)
}

/// What has been done to the `parts`, by registers and memories.
fn description(circuit: &Circuit, Way([for_bits, for_words]): Way, parts: &Parts) -> String {
    let mut registers = BTreeMap::new();
    for &bit in &parts.flip_flops {
        *registers
            .entry(with_buses(&circuit.flip_flops()[bit].name).last().unwrap_or_default())
            .or_insert(0) += 1;
    }
    let (mut registers, mut text) = (Vec::from_iter(registers), String::new());
    registers.sort_by_key(|&(_, bits)| Reverse(bits));
    if !registers.is_empty() {
        text += &format!("{} bits of {}\n", for_bits.verb(), listed(registers.iter().map(|(name, _)| name)));
    }
    if !parts.memories.is_empty() {
        let names = listed(parts.memories.iter().map(|&index| &circuit.memories()[index].name));
        let hint = if for_words == Scheme::Tmr { "; for wide words --secded takes fewer bits" } else { "" };
        text += &format!("{} all of {names}{hint}\n", for_words.verb());
    }
    text
}
