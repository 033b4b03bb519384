//! Copying a circuit into a draft, protected as a plan says.
//!
//! Each copy of the logic is a *lane*. A gate gets a copy in a lane only if something there reads it.

mod cells;
mod copies;
mod flip_flops;
mod memories;
mod parity;
mod ports;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{Circuit, Clock, Driver, Edge, GateKind, Latch, Net, Operator};
use foldhash::HashMap;

use super::Protection;
use super::draft::Draft;
use super::plan::Plan;
use super::scrubber::Scrubber;
use super::structure::{Isolator, Name, Structure, Structured};

/// What has got its output already, and is still to get its inputs.
enum Task {
    Latch(Net, usize),
    Read(usize),
    /// A cell of the source, and its place in the draft.
    Cell(usize, usize),
    Operator(usize, usize),
}

/// The copies of a net that storage drives.
#[derive(Clone)]
struct Stored {
    protection: Option<Protection>,
    copies: Vec<Net>,
    /// The register, memory or cell.
    owner: String,
}

pub struct Replica<'a> {
    source: &'a Circuit,
    structure: &'a Structure,
    plan: &'a Plan,
    pub draft: Draft,
    /// For each lane and each of the source's nets, the net with its voted or corrected value.
    values: Vec<Vec<Option<Net>>>,
    stored: HashMap<Net, Stored>,
    /// For each read port, the word that each copy of the memory gives.
    words: Vec<Vec<Vec<Net>>>,
    /// For each read port, the outputs of the register that holds its code word, and whether that has an error that stays.
    code_words: Vec<(Vec<Net>, Net)>,
    /// The cell or the operator that drives each of the source's nets.
    cell_of: HashMap<Net, usize>,
    operator_of: HashMap<Net, usize>,
    /// The draft's cell for each of the source's in each lane, and the lane of each of the draft's.
    cells: HashMap<(usize, usize), usize>,
    cell_lanes: Vec<usize>,
    /// The source's operators that are in use, each with its lane.
    operators: BTreeSet<(usize, usize)>,
    /// For each of the source's nets, the protection with the most lanes among the storage that leads to it.
    reach: Vec<Option<Option<Protection>>>,
    /// For each copy of each memory, the nets that it has behind isolators.
    isolated: HashMap<(usize, usize), HashMap<Net, Net>>,
    tasks: Vec<Task>,
    /// The nets that tell of a fault, by their scope and by what they watch.
    alarms: BTreeMap<(usize, String), Vec<Net>>,
    added_clock: Net,
    pub has_added_start: bool,
    pub scrubbers: Vec<Scrubber>,
}

impl<'a> Replica<'a> {
    /// Copies `source`, with the input `clock` for the storage that has none.
    pub fn of(
        Structured { circuit: source, structure }: &'a Structured,
        plan: &'a Plan,
        clock: Option<&str>,
    ) -> Self {
        let mut draft = Draft::new(source.top());
        draft.structure.scopes = structure.scopes.clone();
        draft.widest = if plan.is_mapped { super::cells::Family::PINS } else { usize::MAX };
        let operators = structure.operators.iter().enumerate().rev();
        let mut this = Self {
            source,
            structure,
            plan,
            draft,
            values: vec![vec![None; source.logic().net_count()]; plan.lanes()],
            stored: HashMap::default(),
            words: vec![Vec::new(); source.reads().len()],
            code_words: vec![(Vec::new(), Net::ZERO); source.reads().len()],
            cell_of: structure.cell_outputs(),
            operator_of: operators
                .flat_map(|(index, it)| it.result.iter().map(move |&net| (net, index)))
                .collect(),
            cells: HashMap::default(),
            cell_lanes: Vec::new(),
            operators: BTreeSet::new(),
            reach: vec![None; source.logic().net_count()],
            isolated: HashMap::default(),
            tasks: Vec::new(),
            alarms: BTreeMap::new(),
            added_clock: Net::ZERO,
            has_added_start: false,
            scrubbers: Vec::new(),
        };
        this.add_inputs(clock);
        this.declare_flip_flops();
        this.declare_cells_with_storage();
        (0..source.reads().len()).for_each(|port| this.decode_register(port));
        (0..source.flip_flops().len()).for_each(|index| this.add_flip_flop(index));
        this.add_parity_bits();
        (0..source.reads().len()).for_each(|port| this.add_check_register(port));
        this.add_memories();
        this.add_outputs();
        while let Some(task) = this.tasks.pop() {
            this.connect(task);
        }
        this.guard_cells();
        this.note_operators();
        this.note_names();
        this
    }

    /// The draft's net in `lane` for the source's `net`.
    fn value(&mut self, lane: usize, net: Net) -> Net {
        let (place, source, mut pending) = (self.draft.place, self.source, vec![net]);
        // Logic can be too deep for recursion.
        while let Some(&net) = pending.last() {
            if self.values[lane][net.index()].is_none() {
                let value = match source.logic().driver(net) {
                    Driver::Gate(kind, pins) if !self.cell_of.contains_key(&net) => {
                        let known: Option<Vec<Net>> =
                            pins.iter().map(|pin| self.values[lane][pin.index()]).collect();
                        let Some(pins) = known else {
                            pending.extend(pins.iter().rev());
                            continue;
                        };
                        self.gate(lane, net, kind, &pins)
                    }
                    driver => self.leaf(lane, net, driver),
                };
                self.values[lane][net.index()] = Some(value);
            }
            pending.pop();
        }
        self.draft.place = place;
        self.values[lane][net.index()].expect("it has just been copied")
    }

    fn word(&mut self, lane: usize, nets: &[Net]) -> Vec<Net> {
        nets.iter().map(|&net| self.value(lane, net)).collect()
    }

    fn gate(&mut self, lane: usize, net: Net, kind: GateKind, pins: &[Net]) -> Net {
        if let Some(&operator) = self.operator_of.get(&net)
            && self.operators.insert((operator, lane))
        {
            self.tasks.push(Task::Operator(operator, lane));
        }
        self.draft.at(self.structure.home(net), lane).gate(kind, pins)
    }

    /// The value of a `net` that no gate drives.
    fn leaf(&mut self, lane: usize, net: Net, driver: Driver<'_>) -> Net {
        if let Driver::Read(port) = driver
            && !self.stored.contains_key(&net)
            && !self.cell_of.contains_key(&net)
        {
            self.store_read(port as usize);
        }
        if let Some(stored) = self.stored.get(&net).cloned() {
            let is_first = self.values.iter().all(|values| values[net.index()].is_none());
            return self.resolve(lane, &stored, is_first);
        }
        if let Some(&cell) = self.cell_of.get(&net) {
            return self.cell_output(lane, cell, net);
        }
        if let Some(latch) = self.source.latch(net) {
            self.tasks.push(Task::Latch(net, lane));
            return self.draft.at(self.structure.scopes.split(&latch.name).0, lane).net();
        }
        match self.plan.lost_words.get(&net) {
            Some(&port) => self.shared(lane, self.code_words[port].1),
            // Nothing depends on a net with no driver.
            None => Net::constant(net == Net::ONE),
        }
    }

    /// What `lane` reads of some copies. The first reader has them compared.
    fn resolve(&mut self, lane: usize, Stored { protection, copies, owner }: &Stored, is_first: bool) -> Net {
        let scope = self.draft.structure.home(copies[0]);
        if is_first && copies.len() > 1 && protection.is_some_and(|how| how != Protection::WholeCircuit) {
            let disagree = self.draft.at(scope, 0).disagree(copies);
            self.raise(scope, owner, disagree);
        }
        match (protection, &copies[..]) {
            (Some(Protection::Distributed), &[a, b, c]) => {
                self.draft.at(scope, lane).isolate(Isolator::Voter([a, b, c]))
            }
            (Some(Protection::Tmr), &[a, b, c]) => {
                let vote = self.draft.at(scope, 0).vote([a, b, c]);
                self.shared(lane, vote)
            }
            _ => copies.get(lane).copied().unwrap_or_else(|| self.shared(lane, copies[0])),
        }
    }

    /// What `lane` reads of a `net` that has no copies.
    fn shared(&mut self, lane: usize, net: Net) -> Net {
        // Only upsets are meant to be survived where the whole circuit is tripled.
        if lane == 0
            || net <= Net::ONE
            || self.plan.is_mapped
            || self.plan.logic == Some(Protection::WholeCircuit)
        {
            return net;
        }
        self.draft.at(self.draft.structure.home(net), lane).isolate(Isolator::Buffer(net))
    }

    /// Adds `net` to the alarm of the register or memory that `watched` is of.
    fn raise(&mut self, scope: usize, watched: &str, net: Net) {
        let name = with_buses(self.structure.scopes.split(watched).1).last().unwrap_or_default();
        self.alarms.entry((scope, name.to_owned())).or_default().extend((net != Net::ZERO).then_some(net));
    }

    /// The initial value of a bit that needs one.
    fn start(&mut self, given: Option<bool>) -> bool {
        self.has_added_start |= given.is_none();
        given.unwrap_or(self.plan.start)
    }

    fn clock(&mut self, lane: usize, clock: Clock) -> Clock {
        match clock {
            Clock::Net(net, edge) => {
                let net = self.value(lane, net);
                self.draft.clock(net, edge)
            }
            Clock::Implicit => Clock::Net(self.added_clock, Edge::Rising),
            Clock::Transparent => clock,
        }
    }

    fn connect(&mut self, task: Task) {
        match task {
            Task::Latch(net, lane) => {
                let latch = self.source.latch(net).expect("it is one");
                let [output, data, open] = [net, latch.data, latch.open].map(|net| self.value(lane, net));
                let name = if lane == 0 { latch.name.clone() } else { format!("{}[{lane}]", latch.name) };
                self.draft.builder.latch(Latch::plain(&name, output, data, open));
            }
            Task::Read(port) => self.connect_read(port),
            Task::Cell(cell, copy) => self.connect_cell(cell, copy),
            Task::Operator(operator, lane) => {
                let structure = self.structure;
                structure.operators[operator].operands.iter().for_each(|word| drop(self.word(lane, word)));
            }
        }
    }

    fn note_operators(&mut self) {
        for &(operator, lane) in &self.operators {
            let copy: Option<Operator> =
                self.structure.operators[operator].copied(|net| self.values[lane][net.index()]);
            self.draft.structure.operators.extend(copy);
        }
        // Where two share a gate, it goes with the first.
        let gates = |operator: &Operator| operator.result.iter().filter(|&&net| net > Net::ONE).count();
        self.draft.structure.operators.sort_by_key(|operator| Reverse(gates(operator)));
    }

    fn note_names(&mut self) {
        let mut names = Vec::new();
        for name in &self.structure.names {
            let mut nets: Vec<_> =
                self.values.iter().map(|values| values[name.net.index()]).enumerate().collect();
            nets.dedup_by_key(|(_, net)| *net);
            let is_copied =
                nets[1..].iter().any(|&(_, net)| net.is_some_and(|net| self.draft.bare(net) == net));
            let lanes = nets
                .into_iter()
                .filter_map(|(lane, net)| Some((net?, (is_copied || lane > 0).then_some(lane))));
            let copies = self.stored.get(&name.net).map_or(&[][..], |stored| &stored.copies);
            let copies =
                copies.iter().enumerate().filter(|_| copies.len() > 1).map(|(copy, &net)| (net, Some(copy)));
            names.extend(copies.chain(lanes).map(|(net, copy)| Name { net, copy, ..name.clone() }));
        }
        self.draft.structure.names.splice(..0, names);
    }
}
