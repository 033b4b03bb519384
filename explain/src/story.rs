//! Following a fault through the workload, and keeping what is worth telling.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

use flipsieve_campaign::{Bits, Campaign, Outcome, Sighting};
use flipsieve_netlist::StateBit;

use super::cause::{Causes, Chain};
use super::pair::{Clocking, Deviation, Difference, Pair, Subject};
use super::signals::{Holder, Signal, Storage};

/// Between two milestones, so many changes are told after the first, and before the second.
const CHANGES_AT_AN_END: usize = 5;
const LONGEST_LIST: usize = 4;
const LONGEST_FINAL_LIST: usize = 10;

/// A signal's value in the fault-free run and in the faulty one.
pub struct Contrast {
    pub signal: Signal,
    pub values: [Vec<bool>; 2],
}

impl Contrast {
    fn new(signal: Signal, pair: &Pair<'_>) -> Self {
        Self { values: pair.runs().map(|run| signal.values(run).collect()), signal }
    }
}

/// The first few of a list.
pub struct Few<T> {
    pub shown: Vec<T>,
    pub more: usize,
}

impl<T> Few<T> {
    fn of<U>(most: usize, all: impl IntoIterator<Item = U>, show: impl FnMut(U) -> T) -> Self {
        let mut all = all.into_iter();
        Self { shown: all.by_ref().take(most).map(show).collect(), more: all.count() }
    }
}

pub enum Event {
    /// These bits are inverted after the cycle's clocking.
    Upset(Few<StateBit>),
    /// A fault in the logic begins, in these words.
    Strike(String),
    /// A stuck site first differs from the fault-free one.
    Excited,
    /// Registers and words have gone wrong, or right again. This many are now wrong.
    Change { wrong: Few<Contrast>, right: Few<String>, total: usize },
    /// This many changes are not told.
    Untold(usize),
    /// The first wrong outputs, or the first alarms.
    Seen(Difference, Few<Contrast>),
}

/// The option that keeps an output from being compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Ignore,
    Strobe,
    Valid,
}

/// The cycles in which a rule has hidden that a port differs.
pub struct Hidden {
    pub first: u32,
    pub at_first: Contrast,
    pub last: u32,
    pub cycles: u32,
}

/// The way from the upset to the first output bit of a kind that differs.
pub struct Path {
    pub chain: Rc<Chain>,
    pub output: usize,
    pub cycle: u32,
}

/// What one fault did.
pub struct Story<'a> {
    /// When outputs differed, or else whether the state recovered.
    pub outcome: Outcome,
    pub(super) is_permanent: bool,
    pub(super) is_upset: bool,
    pub(super) campaign: Campaign<'a>,
    pub(super) storage: Storage<'a>,
    /// By cycle.
    pub(super) events: Vec<(u32, Event)>,
    /// To the first wrong output, or else to the alarm.
    pub(super) path: Option<Path>,
    /// By port and rule, up to the first difference that counts.
    pub(super) hidden: BTreeMap<(usize, Rule), Hidden>,
    /// The cycle from which the two runs are the same again.
    pub(super) rejoined: Option<u32>,
    /// What differs after the last cycle.
    pub(super) left: Few<Contrast>,
    /// The memory words that ever differ.
    pub(super) words: BTreeSet<Holder>,
}

impl<'a> Story<'a> {
    /// Runs `deviation` beside the fault-free run. Unless it is to go `to_the_end`, as a waveform does, it stops once
    /// there is no more to tell.
    pub fn follow(campaign: Campaign<'a>, deviation: &dyn Deviation, to_the_end: bool) -> Self {
        let (design, subject) = (campaign.design, Subject::new(campaign, deviation));
        let ports = Signal::of_ports(design.circuit.outputs(), &subject.netlist.outputs);
        let mut teller = Teller {
            story: Story {
                outcome: Outcome::Vanished,
                is_permanent: deviation.permanent().is_some(),
                is_upset: !deviation.flips().is_empty(),
                campaign,
                storage: Storage::new(design),
                events: Vec::new(),
                path: None,
                hidden: BTreeMap::new(),
                rejoined: None,
                left: Few { shown: Vec::new(), more: 0 },
                words: BTreeSet::new(),
            },
            port_of: ports
                .iter()
                .enumerate()
                .flat_map(|(index, port)| vec![index; port.bits.len()])
                .collect(),
            ports,
            seen: Sighting::default(),
            wrong: BTreeMap::new(),
            changes: 0,
            latest: VecDeque::new(),
        };
        let (mut pair, mut causes) = (Pair::new(&subject), Causes::default());
        let mut was_excited = false;
        while !pair.is_at_end() && !pair.has_rejoined() {
            if pair.is_excited() && !std::mem::replace(&mut was_excited, true) {
                teller.milestone(
                    pair.cycle,
                    deviation.temporary().map_or(Event::Excited, |fault| Event::Strike(fault.words.clone())),
                );
            }
            if pair.cycle == 0 {
                // A stuck flip-flop is wrong before any clocking.
                let turned = design.circuit.state_bits().filter(|&bit| pair.is_wrong(bit)).collect();
                teller.note_clocking(&pair, &Clocking { turned, ..Clocking::default() });
            }
            teller.note_hidden(&pair, campaign.rules.compared());
            teller.note_sightings(&pair, &causes);
            let clocking =
                if teller.seen.failure_cycle.is_none() { causes.advance(&mut pair) } else { pair.advance() };
            teller.note_clocking(&pair, &clocking);
            let has_alarmed = teller.seen.alarm_cycle.is_some() || !campaign.rules.alarms().any();
            if !to_the_end && teller.story.is_permanent && teller.seen.failure_cycle.is_some() && has_alarmed
            {
                break;
            }
        }
        teller.finish(&pair)
    }
}

struct Teller<'a> {
    story: Story<'a>,
    ports: Vec<Signal>,
    /// The port of each output bit.
    port_of: Vec<usize>,
    seen: Sighting,
    /// How many wrong bits each holds, if any.
    wrong: BTreeMap<Holder, usize>,
    /// How many changes there have been since the last milestone.
    changes: usize,
    /// The last of those, which are told only if a milestone follows.
    latest: VecDeque<(u32, Event)>,
}

impl<'a> Teller<'a> {
    fn note_hidden(&mut self, pair: &Pair<'_>, compared: &Bits) {
        for &(output, _) in pair.differences.iter().filter(|(_, kind)| *kind == Difference::Hidden) {
            let is_alarm = self.story.campaign.rules.alarms().get(output);
            if if is_alarm { self.seen.alarm_cycle } else { self.seen.failure_cycle }.is_some() {
                continue;
            }
            let rule = match (!compared.get(output), pair.compares_any()) {
                (true, _) => Rule::Ignore,
                (false, false) => Rule::Strobe,
                (false, true) => Rule::Valid,
            };
            let (port, cycle) = (self.port_of[output], pair.cycle);
            let hidden = self.story.hidden.entry((port, rule)).or_insert_with(|| Hidden {
                first: cycle,
                at_first: Contrast::new(self.ports[port].clone(), pair),
                last: cycle,
                cycles: 1,
            });
            hidden.cycles += u32::from(std::mem::replace(&mut hidden.last, cycle) != cycle);
        }
    }

    fn note_sightings(&mut self, pair: &Pair<'_>, causes: &Causes) {
        for kind in [Difference::Failure, Difference::Alarm] {
            let outputs = || pair.differences.iter().filter(|(_, of)| *of == kind).map(|&(output, _)| output);
            let has_failed = self.seen.failure_cycle.is_some();
            let first = if kind == Difference::Alarm {
                &mut self.seen.alarm_cycle
            } else {
                &mut self.seen.failure_cycle
            };
            let Some(output) = outputs().next().filter(|_| first.is_none()) else { continue };
            *first = Some(pair.cycle);
            if !has_failed {
                let chain = causes.of(pair, pair.netlist.outputs[output]);
                self.story.path = chain.map(|chain| Path { chain, output, cycle: pair.cycle });
            }
            let ports: BTreeSet<usize> = outputs().map(|output| self.port_of[output]).collect();
            let ports = Few::of(LONGEST_LIST, ports, |port| Contrast::new(self.ports[port].clone(), pair));
            self.milestone(pair.cycle, Event::Seen(kind, ports));
        }
    }

    fn note_clocking(&mut self, pair: &Pair<'_>, clocking: &Clocking) {
        if !clocking.inverted.is_empty() {
            self.milestone(
                pair.cycle - 1,
                Event::Upset(Few::of(LONGEST_LIST, &clocking.inverted, |&bit| bit)),
            );
        }
        let mut was_wrong = BTreeMap::new();
        for &bit in &clocking.turned {
            let holder = self.story.storage.holder(bit);
            let count = self.wrong.entry(holder).or_default();
            was_wrong.entry(holder).or_insert(*count > 0);
            *count = if pair.is_wrong(bit) { *count + 1 } else { *count - 1 };
            if *count == 0 {
                self.wrong.remove(&holder);
            }
            self.story.words.extend(matches!(holder, Holder::Word { .. }).then_some(holder));
        }
        was_wrong.retain(|holder, was| *was != self.wrong.contains_key(holder));
        if was_wrong.is_empty() {
            return;
        }
        let storage = &self.story.storage;
        let that_were =
            |wrong: bool| was_wrong.iter().filter(move |(_, was)| **was == wrong).map(|(&holder, _)| holder);
        let change = Event::Change {
            wrong: Few::of(LONGEST_LIST, that_were(false), |holder| {
                Contrast::new(storage.signal(holder), pair)
            }),
            right: Few::of(LONGEST_LIST, that_were(true), |holder| storage.signal(holder).label()),
            total: self.wrong.len(),
        };
        self.changes += 1;
        // What follows a sighting is told only if it leads to another milestone.
        if self.changes <= CHANGES_AT_AN_END && self.seen == Sighting::default() {
            self.story.events.push((pair.cycle, change));
        } else {
            self.latest.push_back((pair.cycle, change));
            if self.latest.len() > CHANGES_AT_AN_END {
                self.latest.pop_front();
            }
        }
    }

    fn milestone(&mut self, cycle: u32, event: Event) {
        self.tell_latest();
        self.story.events.push((cycle, event));
    }

    fn tell_latest(&mut self) {
        let events = &mut self.story.events;
        let told = events.iter().rev().take_while(|(_, event)| matches!(event, Event::Change { .. })).count();
        let untold = std::mem::take(&mut self.changes) - told - self.latest.len();
        if let Some(&(cycle, _)) = self.latest.front().filter(|_| untold > 0) {
            events.push((cycle - 1, Event::Untold(untold)));
        }
        events.extend(self.latest.drain(..));
    }

    fn finish(mut self, pair: &Pair<'_>) -> Story<'a> {
        if self.seen == Sighting::default() {
            self.tell_latest();
        }
        let contrast = |&holder| Contrast::new(self.story.storage.signal(holder), pair);
        let left = Few::of(LONGEST_FINAL_LIST, self.wrong.keys(), contrast);
        let rejoined = pair.has_rejoined().then_some(pair.cycle);
        Story { outcome: Outcome::new(self.seen, pair.wrong_bits > 0), left, rejoined, ..self.story }
    }
}
