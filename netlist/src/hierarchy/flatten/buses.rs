//! Nets that can float or have several drivers, as plain logic.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::Result;
use foldhash::{HashMap, HashSet};

use super::Flattener;
use crate::hierarchy::{Part, Pull};
use crate::module::wiring::BusDriver;
use crate::sat::Prover;
use crate::{Bus, Driver, FlipFlop, GateKind, Latch, Logic, Net};

/// Assignments that pass a floating value on are followed by recursion.
const LONGEST_CHAIN: usize = 1_000;

/// What the drivers of a net do together.
#[derive(Clone, Copy)]
pub struct Drive {
    /// Whether any gives a 1.
    high: Net,
    /// Whether any is on.
    pub enable: Net,
    fight: Net,
}

impl Drive {
    pub const OFF: Self = Self { high: Net::ZERO, enable: Net::ZERO, fight: Net::ZERO };

    pub fn of(value: Net) -> Self {
        Self { high: value, enable: Net::ONE, fight: Net::ZERO }
    }

    fn choose(logic: &mut Logic, select: Net, low: Self, high: Self) -> Self {
        let mut choose = |part: fn(Self) -> Net| logic.choose(select, part(low), part(high));
        Self { high: choose(|of| of.high), enable: choose(|of| of.enable), fight: choose(|of| of.fight) }
    }

    fn join(self, logic: &mut Logic, other: Self) -> Self {
        let (both, differ) = (logic.both(self.enable, other.enable), logic.differ(self.high, other.high));
        let (clash, earlier) = (logic.both(both, differ), logic.either(self.fight, other.fight));
        Self {
            high: logic.either(self.high, other.high),
            enable: logic.either(self.enable, other.enable),
            fight: logic.either(earlier, clash),
        }
    }
}

#[derive(Default)]
pub struct Buses {
    /// Whether any module has a tri-state or a pull.
    pub can_float: bool,
    pub drivers: BTreeMap<Net, Vec<BusDriver>>,
    pub pulls: BTreeMap<Net, Pull>,
    pub floating: Vec<Net>,
    /// The assignments and multiplexers, which pass a floating value on.
    pub wires: Vec<Net>,
    /// The nets that the world outside drives too.
    pub pads: HashSet<Net>,
    /// The nets that can float, or have a driver that can.
    shared: BTreeSet<Net>,
    /// What each of the `wires` passes on.
    sources: HashMap<Net, Vec<Net>>,
    /// The nets that have been reached, with their drivers once those are known.
    pub drives: HashMap<Net, Drive>,
    depth: usize,
    prover: Prover,
}

impl Buses {
    fn floats(&self, net: Net) -> bool {
        self.shared.contains(&net) && !self.pads.contains(&net) && !self.pulls.contains_key(&net)
    }
}

impl Flattener<'_> {
    fn passed_on(&self, wire: Net) -> &[Net] {
        let pins = self.builder.0.pins(wire);
        if pins.len() == 3 { &pins[1..] } else { pins }
    }

    /// Gives each such net one driver, but for the pads.
    pub(super) fn resolve_buses(&mut self) -> Result<()> {
        self.buses.sources =
            self.buses.wires.iter().map(|&wire| (wire, self.passed_on(wire).to_vec())).collect();
        let stored = self.store_enables();
        let mut readers = HashMap::<Net, Vec<Net>>::default();
        for &wire in &self.buses.wires {
            self.passed_on(wire).iter().for_each(|&pin| readers.entry(pin).or_default().push(wire));
        }
        let Buses { drivers, pulls, floating, .. } = &self.buses;
        let mut pending: Vec<Net> =
            drivers.keys().chain(pulls.keys()).chain(floating).chain(stored.keys()).copied().collect();
        while let Some(net) = pending.pop() {
            if self.buses.shared.insert(net) && self.buses.floats(net) {
                pending.extend(readers.get(&net).into_iter().flatten());
            }
        }
        for (net, [value, enable]) in stored {
            let high = self.logic(net, |logic| logic.both(value, enable));
            self.buses.drives.insert(net, Drive { high, enable, fight: Net::ZERO });
        }
        let (buses, circuit) = (&self.buses, &self.builder.0);
        let is_copy = |net: Net| {
            let is_alone = buses.sources.contains_key(&net)
                && !buses.drivers.contains_key(&net)
                && !buses.pulls.contains_key(&net);
            is_alone && matches!(circuit.pins(net), &[source] if !circuit.net_name(source).is_empty())
        };
        let own: Vec<Net> =
            buses.shared.iter().copied().filter(|&net| !buses.pads.contains(&net) && !is_copy(net)).collect();
        self.buses.shared.clone().into_iter().try_for_each(|net| self.drive_of(net).map(drop))?;
        for net in own {
            let Drive { high, enable, fight } = self.buses.drives[&net];
            let drive = match self.buses.pulls.get(&net) {
                None => Drive { high, enable, fight },
                Some(Pull::Down) => Drive { high, enable: Net::ONE, fight },
                Some(&pull) => {
                    let idle = if pull == Pull::Up { Net::ONE } else { self.keeper(net, high, enable) };
                    Drive {
                        high: self.logic(net, |logic| logic.choose(enable, idle, high)),
                        enable: Net::ONE,
                        fight,
                    }
                }
            };
            let value = self.value(net, drive, true);
            self.redrive(net, value);
        }
        Ok(())
    }

    fn keeper(&mut self, net: Net, data: Net, open: Net) -> Net {
        let output = self.inner_net(Driver::Undriven, net);
        let circuit = &mut self.builder.0;
        let place = [circuit.flip_flops.len(), circuit.latches.len()];
        circuit
            .latches
            .insert(output, Latch { place, ..Latch::plain(circuit.net_name(net), output, data, open) });
        output
    }

    /// Adds gates that are no sites.
    pub(super) fn logic<T>(&mut self, near: Net, build: impl FnOnce(&mut Logic) -> T) -> T {
        let (first, built) = (self.builder.0.logic.net_count(), self.builder.0.build(near, build));
        (first..self.builder.0.logic.net_count())
            .for_each(|index| self.mark(Net::from_index(index), Part::Inner));
        built
    }

    fn inner_net(&mut self, driver: Driver<'_>, near: Net) -> Net {
        self.logic(near, |logic| logic.add(driver))
    }

    pub(super) fn redrive(&mut self, net: Net, value: Net) {
        self.builder.0.logic.set(net, Driver::Gate(GateKind::Buf, &[value]));
        let is_named = !self.builder.0.net_name(net).is_empty();
        self.mark(net, if is_named { Part::CellOutput } else { Part::Inner });
    }

    /// What `drive` gives `net`. It is open in a fight and, if it `must_be_driven`, while no driver is on.
    pub(super) fn value(
        &mut self,
        net: Net,
        Drive { high, enable, fight }: Drive,
        must_be_driven: bool,
    ) -> Net {
        let is_unknown = self.logic(net, |logic| {
            logic.choose(if must_be_driven { enable } else { Net::ONE }, Net::ONE, fight)
        });
        if is_unknown == Net::ZERO {
            return high;
        }
        let open = self
            .builder
            .0
            .open_value
            .unwrap_or_else(|| self.inner_net(Driver::Gate(GateKind::Buf, &[Net::ZERO]), net));
        let is_unknown = self.inner_net(Driver::Gate(GateKind::Buf, &[is_unknown]), net);
        let value = self.inner_net(Driver::Gate(GateKind::Mux, &[is_unknown, high, open]), net);
        self.builder.0.open_value = Some(open);
        self.builder.0.buses.push(Bus { net: self.named_source(net), value, is_unknown });
        value
    }

    /// `net` or, if it is a part of a statement, the first named net whose floating value it passes on.
    fn named_source(&self, net: Net) -> Net {
        let (mut pending, mut seen) = (vec![net], HashSet::default());
        while let Some(at) = pending.pop() {
            if !self.builder.0.net_name(at).is_empty() {
                return at;
            }
            let sources = self.buses.sources.get(&at).into_iter().flatten();
            pending.extend(sources.filter(|&&source| self.buses.floats(source) && seen.insert(source)));
        }
        net
    }

    /// What a driver gives that passes `source` on.
    fn passing(&mut self, source: Net) -> Result<Drive> {
        if self.buses.floats(source) { self.drive_of(source) } else { Ok(Drive::of(source)) }
    }

    fn drive_of(&mut self, net: Net) -> Result<Drive> {
        if let Some(&known) = self.buses.drives.get(&net) {
            return Ok(known);
        }
        if self.buses.depth == LONGEST_CHAIN {
            let error = self
                .builder
                .0
                .net_span(net)
                .error(self.sources, "assignments pass a floating value round in a loop");
            return Err(error.help("make the nets one, or drive them in one direction"));
        }
        self.buses.depth += 1;
        let (is_wire, pins) = (self.buses.sources.contains_key(&net), self.builder.0.pins(net).to_vec());
        let mut all = match (self.builder.0.logic.driver(net), &pins[..]) {
            (_, &[source]) if is_wire => self.passing(source)?,
            (_, &[select, low, high]) if is_wire => {
                let (low, high) = (self.passing(low)?, self.passing(high)?);
                self.logic(net, |logic| Drive::choose(logic, select, low, high))
            }
            (Driver::Gate(kind, _), _) => Drive::of(self.inner_net(Driver::Gate(kind, &pins), net)),
            _ if self.builder.is_driven(net) => {
                let span = self
                    .buses
                    .drivers
                    .get(&net)
                    .map_or(self.builder.0.net_span(net), |drivers| drivers[0].span);
                return Err(self.driven_twice(net, span));
            }
            _ => Drive::OFF,
        };
        for BusDriver { data, enable, span, .. } in self.buses.drivers.remove(&net).unwrap_or_default() {
            let passed = self.passing(data)?;
            let own = self.logic(net, |logic| Drive::choose(logic, enable, Drive::OFF, passed));
            // Gates in parallel share a load.
            let mut can_differ = |value: bool| {
                !self.buses.prover.excludes(&self.builder.0.logic, &[(all.high, value), (own.high, !value)])
            };
            if [all.enable, own.enable] == [Net::ONE; 2] && (can_differ(true) || can_differ(false))
                || net <= Net::ONE
            {
                return Err(self.driven_twice(net, span));
            }
            all = self.logic(net, |logic| all.join(logic, own));
        }
        self.buses.depth -= 1;
        self.buses.drives.insert(net, all);
        Ok(all)
    }

    /// Gives each flip-flop that is assigned `z` a second one, for its enable. Returns the outputs of both, by the net.
    fn store_enables(&mut self) -> BTreeMap<Net, [Net; 2]> {
        let (floating, mut stored): (HashSet<Net>, _) =
            (self.buses.floating.iter().copied().collect(), BTreeMap::new());
        for index in (0..self.builder.0.flip_flops.len()).filter(|_| !floating.is_empty()) {
            let bit = self.builder.0.flip_flops[index].clone();
            let mut known = HashMap::default();
            // A reset to `z` has come here as a set by the AND of the two.
            let pins = self.builder.0.pins(bit.set);
            let releases = pins
                .iter()
                .copied()
                .find(|pin| !floating.contains(pin) && pins.iter().any(|pin| floating.contains(pin)));
            if releases.is_none() && !self.is_assigned(bit.data, &floating, &mut HashSet::default()) {
                continue;
            }
            let circuit = &mut self.builder.0;
            let [value, enable] = [index, circuit.flip_flops.len()]
                .map(|at| circuit.add_net(Driver::State(at as u32), bit.output));
            circuit.logic.set(bit.output, Driver::Undriven);
            known.insert(bit.output, Drive { high: value, enable, fight: Net::ZERO });
            let data = self.assigned(bit.data, &floating, &mut known);
            let (set, reset) = releases.map_or((bit.set, bit.reset), |reset| (Net::ZERO, reset));
            let forced = self.logic(bit.output, |logic| logic.either(set, reset));
            let (on, off) = if releases.is_some() { (Net::ZERO, forced) } else { (forced, Net::ZERO) };
            let name = match crate::pattern::split_index(&bit.name) {
                Some((bus, index)) => format!("{bus}_enable[{index}]"),
                None => format!("{}_enable", bit.name),
            };
            let flip_flops = &mut self.builder.0.flip_flops;
            flip_flops.push(FlipFlop {
                name,
                alias: None,
                output: enable,
                data: data.enable,
                set: on,
                reset: off,
                init: bit.init.map(|_| true),
                ..bit.clone()
            });
            flip_flops[index] = FlipFlop { output: value, data: data.high, set, reset, ..bit };
            stored.insert(bit.output, [value, enable]);
        }
        stored
    }

    fn is_within_statement(&self, net: Net) -> bool {
        self.buses.sources.contains_key(&net) && self.builder.0.net_name(net).is_empty()
    }

    /// Whether the statement that gives `net` can choose one of the `floating` nets.
    fn is_assigned(&self, net: Net, floating: &HashSet<Net>, seen: &mut HashSet<Net>) -> bool {
        floating.contains(&net)
            || self.is_within_statement(net)
                && seen.insert(net)
                && self.passed_on(net).iter().any(|&pin| self.is_assigned(pin, floating, seen))
    }

    fn assigned(&mut self, net: Net, floating: &HashSet<Net>, known: &mut HashMap<Net, Drive>) -> Drive {
        let drive = match self.builder.0.pins(net).to_vec()[..] {
            _ if known.contains_key(&net) => return known[&net],
            _ if floating.contains(&net) => Drive::OFF,
            [source] if self.is_within_statement(net) => self.assigned(source, floating, known),
            [select, low, high] if self.is_within_statement(net) => {
                let [low, high] = [low, high].map(|side| self.assigned(side, floating, known));
                self.logic(net, |logic| Drive::choose(logic, select, low, high))
            }
            // VHDL keeps a value by reading the signal that the flip-flop drives.
            [source] if self.buses.sources.contains_key(&net) && known.contains_key(&source) => {
                known[&source]
            }
            _ => Drive::of(net),
        };
        *known.entry(net).or_insert(drive)
    }
}
