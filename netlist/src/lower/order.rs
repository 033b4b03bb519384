//! The order in which nets settle, and the checks that there is one.

use flipsieve_diagnostics::{Diagnostic, Result, listed, quoted};

use super::Clocking;
use crate::module::Refusal;
use crate::{Circuit, Clock, Driver, Net};

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    OnPath,
    Done,
}

/// The nets that some others follow through gates and read ports, and those themselves.
pub struct Cone(Vec<bool>);

impl Cone {
    pub fn of_gates(circuit: &Circuit, roots: impl IntoIterator<Item = Net>) -> Self {
        let (mut has, mut pending) = (vec![false; circuit.logic().net_count()], Vec::from_iter(roots));
        while let Some(net) = pending.pop() {
            if !std::mem::replace(&mut has[net.index()], true) {
                pending.extend(circuit.pins(net));
            }
        }
        Self(has)
    }

    /// The logic that leads to clock pins, and to the pins that open latches.
    pub fn of_clocks(circuit: &Circuit) -> Self {
        let opens = circuit.flip_flops().iter().filter(|bit| bit.is_latch()).map(|latch| latch.enable);
        let opens = opens.chain(circuit.latches.values().map(|latch| latch.open));
        Self::of_gates(circuit, circuit.clock_pins().filter_map(Clock::net).chain(opens))
    }

    pub fn has(&self, net: Net) -> bool {
        self.0[net.index()]
    }
}

/// The nets that an output or a state bit depends on, each after those that it reads. There is no result if one
/// of them is undriven, or if a set or a reset closes a loop.
pub fn settling_order(
    circuit: &Circuit,
    clocking: &Clocking,
    warnings: &mut Vec<String>,
) -> Option<Vec<Net>> {
    let mut walk = Walk::new(circuit, true);
    circuit.output_nets().chain(storage_inputs(circuit, clocking)).for_each(|root| walk.visit(root));
    let is_undriven = |net: &Net| circuit.logic().driver(*net) == Driver::Undriven;
    if walk.order.iter().any(is_undriven) {
        return None;
    }
    // These read the latches of the clock gates, whose own inputs are settled by now.
    clocking.enables().into_iter().for_each(|net| walk.visit(net));
    let needed = walk.order.len();
    circuit.logic().nets().filter(|net| !is_undriven(net)).for_each(|net| walk.visit(net));
    let is_used = |net: Net| clocking.latches.binary_search(&net).is_ok();
    note_unused(circuit, is_used, &walk.order.split_off(needed), warnings);
    walk.first_loop.is_none().then_some(walk.order)
}

/// All nets that are driven or read, each after the pins of its gate or read port.
pub fn of_gates(circuit: &Circuit) -> Result<Vec<Net>> {
    let mut walk = Walk::new(circuit, false);
    let is_driven =
        |net: &Net| circuit.logic().driver(*net) != Driver::Undriven || circuit.latch(*net).is_some();
    circuit.logic().nets().filter(is_driven).for_each(|net| walk.visit(net));
    let Some(net) = walk.first_loop else { return Ok(walk.order) };
    Err(circuit
        .error(
            circuit.net_span(net),
            format!("a loop that does not settle runs through {}", quoted(circuit.net_name(net))),
        )
        .help("break the loop with a flip-flop"))
}

/// Warns of the latches that are not used, and of such ones among `nets` that are undriven.
pub fn note_unused(
    circuit: &Circuit,
    is_used: impl Fn(Net) -> bool,
    nets: &[Net],
    warnings: &mut Vec<String>,
) {
    let is_harmless = |net: &&Net| {
        circuit.logic().driver(**net) == Driver::Undriven
            && !circuit.latches.contains_key(net)
            && !circuit.refusals.contains_key(net)
    };
    let harmless: Vec<Net> = nets.iter().filter(is_harmless).copied().collect();
    if let Some(&first) = harmless.first() {
        warnings.push(format!(
            "nothing drives {} ({}); no output or state bit depends on it",
            listed(harmless.iter().map(|&net| circuit.net_name(net))),
            circuit.place(circuit.net_span(first)),
        ));
    }
    let mut spare: Vec<_> = circuit.latches.values().filter(|latch| !is_used(latch.output)).collect();
    if !spare.is_empty() {
        spare.sort_by_key(|latch| latch.output);
        let names = listed(spare.iter().map(|latch| &latch.name));
        warnings.push(format!(
            "these latches are left out, since no output or state bit depends on them: {names}"
        ));
    }
}

/// `roots` and the nets that they follow, each after those that it reads, as far as loops allow.
pub fn behind(circuit: &Circuit, roots: impl Iterator<Item = Net>) -> Vec<Net> {
    let mut walk = Walk::new(circuit, true);
    roots.for_each(|root| walk.visit(root));
    walk.order
}

/// The nets that decide the next state, and each flip-flop's own output.
pub fn storage_inputs<'a>(circuit: &'a Circuit, clocking: &'a Clocking) -> impl Iterator<Item = Net> + 'a {
    let flip_flops = circuit.flip_flops().iter().flat_map(|bit| [bit.output, bit.data, bit.enable]);
    let writes =
        circuit.memories().iter().flat_map(|memory| &memory.writes).flat_map(|write| write.port.nets());
    flip_flops.chain(writes).chain(clocking.latches.iter().map(|latch| circuit.latches[latch].data))
}

/// The error for an undriven net that matters.
pub fn undriven(circuit: &Circuit, net: Net) -> Diagnostic {
    let name = circuit.net_name(net);
    let span = circuit.net_span(net);
    if let Some(Refusal { what, help }) = circuit.refusals.get(&net) {
        let subject = if name.is_empty() {
            "the design depends on".to_owned()
        } else {
            format!("{} is driven by", quoted(name))
        };
        return circuit.error(span, format!("{subject} {what}, which cannot be modelled")).help(help);
    }
    let driven = circuit.logic().nets().filter(|&other| circuit.logic().driver(other) != Driver::Undriven);
    let guess = flipsieve_diagnostics::did_you_mean(name, driven.map(|other| circuit.net_name(other)));
    circuit
        .error(span, format!("nothing drives {}, and an output or state bit depends on it", quoted(name)))
        .help(format!("{guess}drive the net with a gate, declare it as an input, or give all such nets a value with `--undriven zero`"))
}

/// A depth-first walk with its own stack, since chains of gates can be millions long.
struct Walk<'a> {
    circuit: &'a Circuit,
    /// Whether it goes on from a flip-flop to its set and reset.
    follows_resets: bool,
    marks: Vec<Mark>,
    /// The nets being visited, each with the number of its pins that are done.
    path: Vec<(Net, u32)>,
    order: Vec<Net>,
    first_loop: Option<Net>,
}

impl<'a> Walk<'a> {
    fn new(circuit: &'a Circuit, follows_resets: bool) -> Self {
        let marks = vec![Mark::Unseen; circuit.logic().net_count()];
        Self { circuit, follows_resets, marks, path: Vec::new(), order: Vec::new(), first_loop: None }
    }

    fn visit(&mut self, root: Net) {
        self.enter(root);
        while let Some((net, done)) = self.path.last_mut() {
            let (net, at) = (*net, *done as usize);
            match if self.follows_resets {
                pin(self.circuit, net, at)
            } else {
                self.circuit.pins(net).get(at).copied()
            } {
                Some(pin) => {
                    *done += 1;
                    self.enter(pin);
                }
                None => {
                    self.path.pop();
                    self.marks[net.index()] = Mark::Done;
                    self.order.push(net);
                }
            }
        }
    }

    #[inline]
    fn enter(&mut self, net: Net) {
        match self.marks[net.index()] {
            Mark::Done => {}
            Mark::OnPath => self.first_loop = self.first_loop.or(Some(net)),
            Mark::Unseen => {
                self.marks[net.index()] = Mark::OnPath;
                self.path.push((net, 0));
            }
        }
    }
}

/// One of the nets that `net` follows without waiting for a clock.
#[inline]
pub fn pin(circuit: &Circuit, net: Net, index: usize) -> Option<Net> {
    match circuit.logic().driver(net) {
        Driver::Gate(_, pins) => pins.get(index).copied(),
        Driver::Read(port) => circuit.reads()[port as usize].address.get(index).copied(),
        Driver::State(bit) => {
            let flip_flop = &circuit.flip_flops()[bit as usize];
            [flip_flop.set, flip_flop.reset].get(index).copied()
        }
        Driver::Undriven | Driver::Constant(_) | Driver::Input => None,
    }
}
