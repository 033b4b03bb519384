//! The engine for transients.
//!
//! With a cycle of the fault-free run in each lane, a [`window`] finds which outputs and which state bits the inversion
//! of each net makes wrong. All nets of a fanout-free region share that, and so do many regions. The upset engine then
//! follows each wrong state once.

mod memories;
mod window;

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

use flipsieve_campaign::{
    Backend, Effect, FaultSet, Faults, Keeper, Outcome, Run, Share, Sheet, Sighting, Sink, Unit,
};
use flipsieve_netlist::{Net, Netlist, Simplifier};
use foldhash::HashMap;

use self::window::{Findings, MASKED, Window};
use crate::lanes::{LANES, Lanes};
use crate::layout::Layout;
use crate::stuck::Regions;
use crate::{Simd, UpsetEngine};

/// It bounds a worker's memory, and what an interruption loses.
const MOST_FAULTS_PER_SHARE: u64 = 32 << 20;

/// A netlist with the nets that transients strike, for all threads.
#[derive(Debug)]
pub struct TransientModel {
    netlist: Netlist,
    layout: Layout,
    regions: Arc<Regions>,
    /// For each site, its nets, rising.
    sites: Vec<Vec<Net>>,
    simd: Simd,
}

impl TransientModel {
    /// Each of the `sites` is some nets of `netlist`, which are inverted together.
    pub fn new(netlist: &Netlist, sites: &[Vec<Net>], simd: Simd) -> Self {
        let mut is_site = vec![false; netlist.logic.net_count()];
        sites.iter().flatten().for_each(|net| is_site[net.index()] = true);
        let (netlist, kept) = Simplifier::new(netlist, &[], |net| is_site[net.index()]).finish();
        let mut sites: Vec<Vec<Net>> =
            sites.iter().map(|nets| nets.iter().filter_map(|&net| kept.get(net)).collect()).collect();
        sites.iter_mut().for_each(|nets| nets.sort_unstable());
        Self { layout: Layout::new(&netlist), regions: Regions::new(&netlist).into(), netlist, sites, simd }
    }

    /// What `site` shares its effect with: the stem of its region, or nothing if it has several nets.
    fn stem(&self, site: u32) -> Option<Net> {
        if let [net] = self.sites[site as usize][..] { Some(self.regions.stem(net)) } else { None }
    }
}

/// One thread's worth of the fast back end for transients.
#[derive(Debug, Clone, Copy)]
pub struct TransientEngine<'a> {
    /// The sites.
    pub model: &'a TransientModel,
    /// The engine for upsets of the same netlist.
    pub upsets: UpsetEngine<'a>,
}

impl Backend for TransientEngine<'_> {
    type Faults = FaultSet;
    type Error = Infallible;

    fn split(&self, faults: &FaultSet, workers: usize) -> Vec<Share> {
        let count = (faults.len().div_ceil(MOST_FAULTS_PER_SHARE) as usize).max(1).next_multiple_of(workers);
        faults.split_in_stretches(count, LANES).unwrap_or_else(|| faults.split(workers))
    }

    fn run(&mut self, faults: &FaultSet, share: &Share, sink: &Sink<'_>) -> Result<(), Infallible> {
        let (unit, mut findings) = (faults.unit(share), Findings::default());
        let (mut window, mut tracing) = (Window::new(*self), Tracing { sink, reported: 0 });
        let outcomes = match unit.grid() {
            Some((sites, cycles)) => {
                let sites = sites.map(|site| site.0).collect();
                tracing.grid(&mut window, sites, cycles, &mut findings).map(Traced::Grid)
            }
            None => tracing.list(&mut window, &unit, &mut findings).map(Traced::List),
        };
        drop(window);
        let Some((traced, effects)) =
            outcomes.and_then(|traced| Some((traced, self.effects(findings, sink)?)))
        else {
            return Ok(());
        };
        match traced {
            Traced::Grid(sheet) => sink
                .outcomes
                .add_sheet(with_effects(sheet, &effects))
                .expect("the units of a run lie side by side"),
            Traced::List(found) => unit
                .ordinals()
                .zip(found)
                .for_each(|(ordinal, at)| sink.outcomes.set_effect(ordinal, effects[at as usize])),
        }
        sink.advance(unit.len() as u64 - tracing.reported);
        Ok(())
    }
}

/// The number of each fault's finding.
enum Traced {
    /// The runs have them in the place of effects.
    Grid(Sheet),
    List(Vec<u32>),
}

/// Takes a unit through its windows.
struct Tracing<'a> {
    sink: &'a Sink<'a>,
    reported: u64,
}

impl Tracing<'_> {
    /// Counts so many `faults` as half done, and gives nothing if the run is cancelled.
    fn advance(&mut self, faults: usize) -> Option<()> {
        self.reported += faults as u64 / 2;
        self.sink.advance(faults as u64 / 2);
        (!Stateless(self.sink).is_cancelled()).then_some(())
    }

    fn grid(
        &mut self,
        window: &mut Window<'_>,
        sites: Vec<u32>,
        cycles: Range<u32>,
        findings: &mut Findings,
    ) -> Option<Sheet> {
        let mut runs = vec![Vec::<Run>::new(); sites.len()];
        for start in cycles.clone().step_by(LANES) {
            let end = cycles.end.min(start + LANES as u32);
            let (all, count) = (Lanes::first((end - start) as usize), (end - start) as usize);
            let wanted = Vec::from_iter(sites.iter().map(|&site| (site, all)));
            window.trace(start..end, &wanted, findings, |place, lanes, found| {
                let runs = &mut runs[place];
                let mut add = |lane: usize, effect: u32| {
                    if lane < count && runs.last().is_none_or(|last| last.effect != effect) {
                        runs.push(Run { start: start + lane as u32, effect });
                    }
                };
                if !lanes.get(0) {
                    add(0, MASKED);
                }
                for lane in lanes.iter() {
                    add(lane, found[lane]);
                    if !lanes.get(lane + 1) {
                        add(lane + 1, MASKED);
                    }
                }
            });
            self.advance(sites.len() * count)?;
        }
        Some(Sheet { bits: sites, cycles, runs, effects: Vec::new() })
    }

    fn list(
        &mut self,
        window: &mut Window<'_>,
        unit: &Unit<'_>,
        findings: &mut Findings,
    ) -> Option<Vec<u32>> {
        let (mut numbers, mut first) = (vec![MASKED; unit.len()], 0);
        while first < unit.len() {
            let start = unit.fault(first).cycle;
            let lane = |index: usize| (unit.fault(index).cycle - start) as usize;
            let mut members: Vec<usize> =
                (first..unit.len()).take_while(|&index| lane(index) < LANES).collect();
            let end = unit.fault(first + members.len() - 1).cycle + 1;
            let site = |&index: &usize| unit.fault(index).flips()[0].bit.0;
            members.sort_by_key(site);
            let groups: Vec<&[usize]> = members.chunk_by(|a, b| site(a) == site(b)).collect();
            let lanes = |group: &[usize]| {
                group.iter().fold(Lanes::NONE, |all, &index| all | Lanes::only(lane(index)))
            };
            let wanted = Vec::from_iter(groups.iter().map(|group| (site(&group[0]), lanes(group))));
            window.trace(start..end, &wanted, findings, |place, lanes, found| {
                for &index in groups[place].iter().filter(|&&index| lanes.get(lane(index))) {
                    numbers[index] = found[lane(index)];
                }
            });
            first += members.len();
            self.advance(members.len())?;
        }
        Some(numbers)
    }
}

impl TransientEngine<'_> {
    /// The effect of each finding: what shows in its own cycle, and then what its state does.
    fn effects(&self, Findings { all, mut states, .. }: Findings, sink: &Sink<'_>) -> Option<Vec<Effect>> {
        let mut order: Vec<usize> = (0..states.all.len()).collect();
        order.sort_by_key(|&at| states.all[at].0);
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &at)| places[at] = place);
        states.all = order.into_iter().map(|at| states.all[at].clone()).collect();
        let futures = self
            .upsets
            .follow(&states, &Sink { progress: &|_| (), keeper: Some(&Stateless(sink)), ..*sink })?;
        let effect = |finding: window::Finding| {
            let future = finding
                .state
                .map_or(Effect::new(Outcome::Vanished, None), |state| futures[places[state as usize]]);
            let (later, now) =
                (future.outcome().sighting(), |is_seen: bool| is_seen.then_some(finding.cycle));
            let seen = Sighting {
                failure_cycle: now(finding.wrong_output.is_some()).or(later.failure_cycle),
                alarm_cycle: now(finding.is_alarmed).or(later.alarm_cycle),
            };
            let output = finding.wrong_output.map(|output| output as usize).or(future.first_wrong_output());
            Effect::new(Outcome::new(seen, future.outcome() == Outcome::Lingering), output)
        };
        Some(all.into_iter().map(effect).collect())
    }
}

/// A `sheet` whose runs have findings, with the `effects` of those, and equal neighbours joined.
fn with_effects(mut sheet: Sheet, effects: &[Effect]) -> Sheet {
    let mut places = HashMap::default();
    let mut place = |&effect: &Effect| {
        *places.entry(effect).or_insert_with(|| {
            sheet.effects.push(effect);
            sheet.effects.len() as u32 - 1
        })
    };
    let numbers: Vec<u32> = effects.iter().map(&mut place).collect();
    for runs in &mut sheet.runs {
        runs.iter_mut().for_each(|run| run.effect = numbers[run.effect as usize]);
        runs.dedup_by_key(|run| run.effect);
        runs.shrink_to_fit();
    }
    sheet
}

/// The keeper of a unit that is saved only when it is done.
struct Stateless<'a>(&'a Sink<'a>);

impl Keeper for Stateless<'_> {
    fn wants_state(&self) -> bool {
        false
    }

    fn keep_state(&self, _: Vec<u8>) {}

    fn kept_state(&self) -> Option<&[u8]> {
        None
    }

    fn is_cancelled(&self) -> bool {
        self.0.keep_outcomes(0);
        self.0.is_cancelled()
    }
}
