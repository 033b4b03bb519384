//! Tracing clock pins back, through buffers and clock gates, to the inputs that drive them.
//!
//! A clock gate is an AND or an OR whose other side comes from a latch that is closed during the
//! clock's pulse. The pulse then passes or not as the latch's input was just before it, which is an
//! enable. Any other logic in a clock's way makes it a derived clock.

use foldhash::{HashMap, HashSet};

use super::{ClockDomain, ClockGate, Routes, Tick};
use crate::{Circuit, Clock, Driver, Edge, GateKind, Latch, Net};

/// A clock that is more than an input and some enables.
pub struct Derived;

type Result<T> = std::result::Result<T, Derived>;

/// How deep clock gates may hang on the latches of others, and how far logic beside a clock is followed.
const DEEPEST: usize = 32;

/// How a net follows a clock input.
#[derive(Debug, Clone)]
struct Wave {
    input: Net,
    inverted: bool,
    enables: Vec<(Net, bool)>,
    /// Where a gated clock rests while it is off.
    rest: Option<bool>,
}

/// A gate on a clock's way.
struct Step<'a> {
    inverts: bool,
    sides: Vec<Side<'a>>,
}

/// A pin of a clock gate that lets pulses through or not.
struct Side<'a> {
    net: Net,
    /// The value that stops them, and at which the clock then rests.
    rest: bool,
    /// The latches that it is logic of, and an input that it also reads.
    latches: Vec<&'a Latch>,
    input: Option<Net>,
}

pub struct Tracer<'a> {
    circuit: &'a Circuit,
    pub constants: HashMap<Net, Option<bool>>,
    pub latches: Vec<Net>,
    pub side_input: Option<Net>,
    pub routes: Option<&'a mut Routes>,
}

/// The value of a pin that decides an AND or an OR.
fn deciding_value(kind: GateKind) -> Option<bool> {
    match kind {
        GateKind::And | GateKind::Nand => Some(false),
        GateKind::Or | GateKind::Nor => Some(true),
        _ => None,
    }
}

impl<'a> Tracer<'a> {
    pub fn new(circuit: &'a Circuit, routes: Option<&'a mut Routes>) -> Self {
        Self { circuit, constants: HashMap::default(), latches: Vec::new(), side_input: None, routes }
    }

    /// The input that `net` follows through buffers and clock gates.
    pub fn input_behind(&mut self, net: Net) -> Option<Net> {
        Some(self.wave(net, 0).ok()??.input)
    }

    /// When `clock` ticks, if it ever does.
    pub fn tick(&mut self, clock: Clock) -> Result<Option<Tick>> {
        if clock == Clock::Transparent {
            return Err(Derived);
        }
        let Clock::Net(net, edge) = clock else {
            return Ok(Some(Tick {
                domain: ClockDomain { input: None, edge: Edge::Rising },
                enables: Vec::new(),
            }));
        };
        let Some(Wave { input, inverted, enables, rest }) = self.wave(net, 0)? else { return Ok(None) };
        // The trailing edge of a gated clock.
        if rest == Some(edge == Edge::Rising) {
            return Err(Derived);
        }
        Ok(Some(Tick {
            domain: ClockDomain { input: Some(input), edge: if inverted { edge.opposite() } else { edge } },
            enables,
        }))
    }

    /// How `start` follows a clock, or `None` if it is constant.
    fn wave(&mut self, start: Net, depth: usize) -> Result<Option<Wave>> {
        let logic = self.circuit.logic();
        // Back to the input, noting for each step whether it inverts and how it gates.
        let (mut net, mut steps) = (start, Vec::new());
        while logic.driver(net) != Driver::Input {
            if self.constant(net, 0).is_some() {
                if let Some(routes) = &mut self.routes {
                    routes.tied_off.push(net);
                }
                return Ok(None);
            }
            let (kind, pins) = match logic.driver(net) {
                Driver::Gate(kind, pins) if steps.len() < logic.net_count() && depth < DEEPEST => {
                    (kind, pins)
                }
                _ => return Err(Derived),
            };
            let (next, step) = self.step_back(kind, pins)?;
            if let Some(routes) = &mut self.routes
                && routes.sources.insert(net, next).is_none()
            {
                routes.gates.extend(step.sides.iter().map(|side| ClockGate {
                    clock: next,
                    opens: side.latches.iter().map(|latch| latch.open).collect(),
                    reads_input: side.input.is_some(),
                }));
            }
            steps.push(step);
            net = next;
        }
        self.follow(net, steps, depth).map(Some)
    }

    /// The one among the `pins` of a gate that carries the clock, and what the gate does to it.
    fn step_back(&mut self, kind: GateKind, pins: &[Net]) -> Result<(Net, Step<'a>)> {
        let (mut step, mut free) = (Step { inverts: kind.inverts(), sides: Vec::new() }, Vec::new());
        if kind == GateKind::Mux {
            free.extend(self.constant(pins[0], 0).map(|select| pins[1 + usize::from(select)]));
        } else {
            for &pin in pins {
                if let Some(value) = self.constant(pin, 0) {
                    step.inverts ^= value && matches!(kind, GateKind::Xor | GateKind::Xnor);
                } else if let Some(side) = deciding_value(kind).and_then(|rest| self.side(pin, rest)) {
                    step.sides.push(side);
                } else {
                    free.push(pin);
                }
            }
        }
        match free[..] {
            [next] => Ok((next, step)),
            _ => Err(Derived),
        }
    }

    /// The wave that the clock `input` has become after `steps`, of which the last is the nearest to it.
    fn follow(&mut self, input: Net, steps: Vec<Step<'a>>, depth: usize) -> Result<Wave> {
        let mut wave = Wave { input, inverted: false, enables: Vec::new(), rest: None };
        for Step { inverts, sides } in steps.into_iter().rev() {
            for Side { net: side, rest, latches, input } in sides {
                for latch in latches {
                    // It must be open while the clock rests, and closed through every pulse.
                    let is_safe = self.wave(latch.open, depth + 1)?.is_some_and(|open| {
                        let follows = open.input == wave.input && open.inverted == (wave.inverted == rest);
                        follows
                            && open.rest != Some(false)
                            && open.enables.iter().all(|enable| wave.enables.contains(enable))
                    });
                    if !is_safe || wave.rest == Some(!rest) {
                        return Err(Derived);
                    }
                    self.latches.push(latch.output);
                }
                self.side_input = self.side_input.or(input);
                wave.enables.push((side, !rest));
                wave.rest = Some(rest);
            }
            wave.inverted ^= inverts;
            wave.rest = wave.rest.map(|rest| rest ^ inverts);
        }
        Ok(wave)
    }

    /// `net` as the side of a clock gate, if it could be one: it reads no flip-flop, and no clock gate itself.
    fn side(&self, net: Net, rest: bool) -> Option<Side<'a>> {
        let circuit = self.circuit;
        let (mut latches, mut inputs, mut seen, mut stack) =
            (Vec::new(), Vec::new(), HashSet::default(), vec![net]);
        while let Some(net) = stack.pop() {
            match circuit.logic().driver(net) {
                _ if !seen.insert(net) => {}
                Driver::Gate(_, pins) if seen.len() < DEEPEST => stack.extend(pins),
                Driver::Constant(_) => {}
                Driver::Input => inputs.push(net),
                Driver::Undriven => latches.push(circuit.latches.get(&net)?),
                _ => return None,
            }
        }
        let opens = |latch: &Latch, input: Net| self.reads(latch.open, input);
        let is_gated_clock = inputs.iter().any(|&input| latches.iter().any(|latch| opens(latch, input)));
        (!latches.is_empty() && !is_gated_clock).then(|| Side {
            net,
            rest,
            latches,
            input: inputs.first().copied(),
        })
    }

    /// Whether `net` follows `input` through gates.
    fn reads(&self, net: Net, input: Net) -> bool {
        let (mut seen, mut stack) = (HashSet::default(), vec![net]);
        while let Some(net) = stack.pop() {
            if let (true, Driver::Gate(_, pins)) = (seen.insert(net), self.circuit.logic().driver(net)) {
                stack.extend(pins);
            }
        }
        seen.contains(&input)
    }

    /// The value of `net`, if nearby constants fix it.
    fn constant(&mut self, net: Net, depth: usize) -> Option<bool> {
        if let Some(&known) = self.constants.get(&net) {
            return known;
        }
        let value = match self.circuit.logic().driver(net) {
            Driver::Constant(value) => Some(value),
            Driver::Gate(..) if depth >= DEEPEST => return None,
            Driver::Gate(kind, pins) => {
                let values: Vec<Option<bool>> =
                    pins.iter().map(|&pin| self.constant(pin, depth + 1)).collect();
                match (deciding_value(kind), values[0]) {
                    (Some(deciding), _) if values.contains(&Some(deciding)) => {
                        Some(deciding ^ kind.inverts())
                    }
                    (_, Some(select)) if kind == GateKind::Mux => values[1 + usize::from(select)],
                    _ => values
                        .iter()
                        .all(Option::is_some)
                        .then(|| kind.evaluate(values.into_iter().flatten())),
                }
            }
            _ => None,
        };
        self.constants.insert(net, value);
        value
    }
}
