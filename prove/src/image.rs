//! Where a faulty machine can differ from the fault-free one after a cycle, given where it may differ before.
//!
//! The faulty logic is built only as far as simulation shows it to differ. The solver then confirms that the
//! difference does end there, which is a small question close to the fault.

use flipsieve_netlist::{Driver, Force, Net};
use foldhash::{HashMap, HashSet};

use crate::aig::Lit;
use crate::budget::Budget;
use crate::frame::Frame;
use crate::subject::{Element, Sink, Subject, pins, word_of};
use crate::sweeper::Sweeper;
use crate::walk::Walk;

/// After so many wrong guesses at where the difference ends, all that it could reach is built.
const MOST_GUESSES: usize = 12;

/// What a faulty machine must not do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// No compared output differs.
    Unseen,
    /// No functional output differs.
    Right,
    /// None does unless an alarm has.
    RightOrAlarm,
    /// Anything goes until an alarm differs.
    UntilAlarm,
}

/// A faulty machine, as far as it differs from the fault-free one.
#[derive(Clone, Copy)]
pub struct Departure<'a> {
    pub forces: &'a [Force],
    /// The elements that may have any value, rising.
    pub elements: &'a [Element],
    pub goal: Goal,
}

/// What takes images in one frame, on one thread.
pub struct Imager<'a> {
    pub subject: &'a Subject<'a>,
    pub sweeper: Sweeper,
    pub good: &'a [Lit],
    pub walk: Walk<Lit>,
    /// How many nodes are the frame's own.
    size: usize,
    /// What the nets of the differing elements show.
    free: HashMap<Net, Lit>,
    /// The nets that are right unless an alarm differs.
    checked: HashSet<Net>,
}

/// For each way out of the logic, whether it differs.
struct Differences {
    wrong: Vec<Lit>,
    elements: Vec<(Element, Lit)>,
    alarm: Lit,
}

impl<'a> Imager<'a> {
    pub fn new(subject: &'a Subject<'a>, frame: &'a Frame, budget: Budget, conflicts: u64) -> Self {
        let sweeper = frame.sweeper.fork(budget, conflicts);
        let size = sweeper.aig.nodes().len();
        Self {
            subject,
            sweeper,
            good: &frame.nets,
            walk: Walk::new(subject),
            size,
            free: HashMap::default(),
            checked: HashSet::default(),
        }
    }

    /// Forgets the last faulty machine.
    pub fn rewind(&mut self) {
        self.sweeper.truncate(self.size);
        self.free.clear();
        self.checked.clear();
    }

    /// Builds the faulty logic. It ends at each net that looks right and `may_end` it, and returns those.
    pub fn build(
        &mut self,
        Departure { forces, elements, .. }: Departure<'_>,
        may_end: impl Fn(Net) -> bool,
    ) -> Vec<(Net, Lit)> {
        let (Self { subject, sweeper, good, walk, free, checked, .. }, mut ends) = (self, Vec::new());
        let netlist = subject.netlist;
        let seeds = elements.iter().flat_map(|&element| subject.nets_of(element));
        walk.run(subject, seeds.chain(forces.iter().map(|force| force.net)), |net, walk| {
            let (aig, own) = (&mut sweeper.aig, good[net.index()]);
            let faulty = |net: &Net| walk.get(*net).unwrap_or(good[net.index()]);
            let value = match (forces.iter().find(|force| force.net == net), netlist.logic.driver(net)) {
                _ if checked.contains(&net) => own,
                (Some(force), _) => force.value.into(),
                (None, Driver::Gate(kind, pins)) => aig.gate(kind, pins.iter().map(faulty)),
                (None, Driver::Read(port))
                    if elements.binary_search(&subject.column_read(port, net)).is_err() =>
                {
                    let address = &netlist.reads[port as usize].address;
                    let is_same =
                        aig.is_same(&word_of(address, good), &Vec::from_iter(address.iter().map(faulty)));
                    let other = *free.entry(net).or_insert_with(|| aig.leaf());
                    aig.mux(is_same, other, own)
                }
                (None, _) => *free.entry(net).or_insert_with(|| aig.leaf()),
            };
            let is_end = value != own && may_end(net) && sweeper.signature(value) == sweeper.signature(own);
            ends.extend(is_end.then_some((net, value)));
            (value != own && !is_end).then_some(value)
        });
        ends
    }

    fn differences(&mut self, goal: Goal) -> Differences {
        let Self { subject, sweeper: Sweeper { aig, .. }, good, walk, .. } = self;
        let (mut wrong, mut alarm, mut elements, mut memories) =
            (Vec::new(), Lit::FALSE, Vec::new(), Vec::new());
        for (sink, net, faulty) in walk.sinks(subject) {
            match sink {
                Sink::Register(register) => elements.push((register, aig.xor(good[net.index()], faulty))),
                Sink::Memory(memory) => memories.push(memory as usize),
                Sink::Output(output) => {
                    let differs = subject.differs(aig, output as usize, |net| good[net.index()], faulty);
                    match (goal, subject.setting.rules.alarms().get(output as usize)) {
                        (Goal::Right, true) | (Goal::UntilAlarm, false) => {}
                        (Goal::Unseen, _) | (_, false) => wrong.push(differs),
                        (_, true) => alarm = aig.or(alarm, differs),
                    }
                }
            }
        }
        memories.sort_unstable();
        memories.dedup();
        let both = |net: Net| [good[net.index()], walk.get(net).unwrap_or(good[net.index()])];
        for (memory, write) in memories
            .into_iter()
            .flat_map(|at| subject.netlist.memories[at].writes.iter().map(move |write| (at, write)))
        {
            let [own, other] =
                [0, 1].map(|side| Vec::from_iter(write.address.iter().map(|&net| both(net)[side])));
            let is_elsewhere = !aig.is_same(&own, &other);
            for (bit, (&data, &enable)) in write.data.iter().zip(&write.enable).enumerate() {
                let ([data, faulty_data], [enable, faulty_enable]) = (both(data), both(enable));
                let is_other = aig.xor(data, faulty_data);
                let is_other = aig.or(is_other, is_elsewhere);
                let if_written = aig.or(is_other, !faulty_enable);
                elements.push((subject.column(memory, bit), aig.mux(enable, faulty_enable, if_written)));
            }
        }
        // Once an alarm has differed, nothing else matters.
        for differs in wrong.iter_mut().chain(elements.iter_mut().map(|(_, differs)| differs)) {
            *differs = aig.and(*differs, !alarm);
        }
        Differences { wrong, elements, alarm }
    }

    fn seen(&mut self, Differences { wrong, elements, .. }: &Differences) -> Option<Vec<Element>> {
        let is_wrong = wrong.iter().any(|&differs| self.sweeper.is_seen(differs));
        let seen = elements.iter().filter(|&&(_, differs)| self.sweeper.is_seen(differs));
        (!is_wrong).then(|| seen.map(|&(element, _)| element).collect())
    }

    /// As much of the image as simulation shows, or nothing if that breaks the goal.
    pub fn glimpse(&mut self, departure: Departure<'_>) -> Option<Vec<Element>> {
        self.rewind();
        self.build(departure, |_| true);
        let differences = self.differences(departure.goal);
        self.seen(&differences)
    }

    /// Gives its right value to each net that cannot be wrong with no alarm. The solver would otherwise have to find
    /// that the logic behind it, perhaps a multiplier, is then the same.
    fn take_checked_as_right(&mut self, departure: Departure<'_>) {
        self.build(departure, |_| false);
        let (alarm, Self { subject, sweeper, good, walk, checked, .. }) =
            (self.differences(departure.goal).alarm, self);
        for &net in &subject.before_alarms {
            let Some(faulty) = walk.get(net) else { continue };
            let is_gate =
                matches!(subject.netlist.logic.driver(net), Driver::Gate(..)) && departure.forces.is_empty();
            let is_right = |pin: &Net| walk.get(*pin).is_none() || checked.contains(pin);
            let differs = sweeper.aig.xor(good[net.index()], faulty);
            let is_missed = sweeper.aig.and(differs, !alarm);
            if is_gate && pins(subject.netlist, net).iter().all(is_right) || sweeper.excludes(is_missed) {
                checked.insert(net);
            }
        }
    }

    /// The elements that may take a wrong value in the cycle, or nothing if the goal may be broken in it. As soon as one is found
    /// that `is_news`, it returns those that it has.
    pub fn image(
        &mut self,
        departure: Departure<'_>,
        is_news: impl Fn(Element) -> bool,
    ) -> Option<Vec<Element>> {
        self.rewind();
        if matches!(departure.goal, Goal::RightOrAlarm | Goal::UntilAlarm) {
            self.take_checked_as_right(departure);
        }
        let (mut apart, mut guesses) = (HashSet::default(), 0);
        let Differences { wrong, elements, .. } = loop {
            let ends = self.build(departure, |net| guesses < MOST_GUESSES && !apart.contains(&net));
            let differences = self.differences(departure.goal);
            let seen = self.seen(&differences)?;
            if seen.iter().any(|&element| is_news(element)) {
                return Some(seen);
            }
            let is_apart = |&(net, value): &(Net, Lit)| !self.sweeper.is_equal(value, self.good[net.index()]);
            let Some((net, _)) = ends.into_iter().find(is_apart) else { break differences };
            apart.insert(net);
            guesses += 1;
        };
        if !wrong.into_iter().all(|differs| self.sweeper.excludes(differs)) {
            return None;
        }
        let mut found = Vec::new();
        for (element, _) in elements.into_iter().filter(|&(_, differs)| !self.sweeper.excludes(differs)) {
            found.push(element);
            if is_news(element) {
                break;
            }
        }
        Some(found)
    }
}
