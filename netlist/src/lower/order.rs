//! The order in which nets settle, and the checks that there is one.

use super::Clocking;
use crate::circuit::Refusal;
use crate::wording::{listed, quoted};
use crate::{Circuit, Diagnostic, Driver, Net, Result};

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    OnPath,
    Done,
}

/// The nets that an output or a state bit depends on, each after those that it reads.
pub fn settling_order(
    circuit: &Circuit,
    clocking: &Clocking,
    warnings: &mut Vec<String>,
) -> Result<Vec<Net>> {
    let mut walk = Walk::new(circuit);
    let outputs = circuit.outputs().iter().flat_map(|port| port.nets.iter().copied());
    for root in outputs.chain(storage_inputs(circuit, clocking)) {
        walk.visit(root)?;
    }
    let is_undriven = |net: &Net| circuit.logic().driver(*net) == Driver::Undriven;
    if let Some(net) = walk.order.iter().copied().filter(is_undriven).min() {
        return Err(undriven(circuit, net));
    }

    // These read the latches of the clock gates, whose own inputs are settled by now.
    clocking.enables().into_iter().try_for_each(|net| walk.visit(net))?;
    let needed = walk.order.len();
    for net in circuit.logic().nets().filter(|net| !is_undriven(net)) {
        walk.visit(net)?;
    }
    let harmless: Vec<Net> = walk
        .order
        .drain(needed..)
        .filter(is_undriven)
        .filter(|net| !circuit.latches.contains_key(net) && !circuit.refusals.contains_key(net))
        .collect();
    if let Some(&first) = harmless.first() {
        warnings.push(format!(
            "nothing drives {} ({}); no output or state bit depends on it",
            listed(harmless.iter().map(|&net| circuit.net_name(net))),
            circuit.place(circuit.net_span(first)),
        ));
    }
    let mut spare: Vec<_> = circuit
        .latches
        .values()
        .filter(|latch| clocking.latches.binary_search(&latch.output).is_err())
        .collect();
    if !spare.is_empty() {
        spare.sort_by_key(|latch| latch.output);
        let names = listed(spare.iter().map(|latch| &latch.name));
        warnings.push(format!(
            "these latches are left out, since no output or state bit depends on them: {names}"
        ));
    }
    Ok(walk.order)
}

/// `roots` and the nets that they follow, each after those that it reads, in a circuit that has been lowered.
pub fn behind(circuit: &Circuit, roots: impl Iterator<Item = Net>) -> Vec<Net> {
    let mut walk = Walk::new(circuit);
    roots.for_each(|root| walk.visit(root).expect("the lowering refuses loops"));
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
    if let Some(latch) = circuit.latches.get(&net) {
        return circuit
            .error(span, format!("{} is a latch, and not that of a clock gate", quoted(&latch.name)))
            .help("make it a flip-flop; in RTL, assign the signal on every path through its block");
    }
    if let Some(Refusal { what, help }) = circuit.refusals.get(&net) {
        let subject = if name.is_empty() {
            "the design depends on".to_owned()
        } else {
            format!("{} is driven by", quoted(name))
        };
        return circuit.error(span, format!("{subject} {what}, which cannot be modelled")).help(help);
    }
    let driven = circuit.logic().nets().filter(|&other| circuit.logic().driver(other) != Driver::Undriven);
    let guess = crate::wording::did_you_mean(name, driven.map(|other| circuit.net_name(other)));
    circuit
        .error(span, format!("nothing drives {}, and an output or state bit depends on it", quoted(name)))
        .help(format!("{guess}drive the net with a gate, declare it as an input, or give all such nets a value with `--undriven zero`"))
}

/// A depth-first walk with its own stack, since chains of gates can be millions long.
struct Walk<'a> {
    circuit: &'a Circuit,
    marks: Vec<Mark>,
    /// The nets being visited, each with the number of its pins that are done.
    path: Vec<(Net, u32)>,
    order: Vec<Net>,
}

impl<'a> Walk<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let marks = vec![Mark::Unseen; circuit.logic().net_count()];
        Self { circuit, marks, path: Vec::new(), order: Vec::new() }
    }

    fn visit(&mut self, root: Net) -> Result<()> {
        self.enter(root)?;
        while let Some((net, done)) = self.path.last_mut() {
            let net = *net;
            match pin(self.circuit, net, *done as usize) {
                Some(pin) => {
                    *done += 1;
                    self.enter(pin)?;
                }
                None => {
                    self.path.pop();
                    self.marks[net.index()] = Mark::Done;
                    self.order.push(net);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn enter(&mut self, net: Net) -> Result<()> {
        match self.marks[net.index()] {
            Mark::Done => {}
            Mark::OnPath => return Err(self.loop_through(net)),
            Mark::Unseen => {
                self.marks[net.index()] = Mark::OnPath;
                self.path.push((net, 0));
            }
        }
        Ok(())
    }

    #[cold]
    fn loop_through(&self, net: Net) -> Diagnostic {
        let members = self.path.iter().map(|&(member, _)| member).skip_while(|&member| member != net);
        let names = members.map(|member| self.circuit.net_name(member)).filter(|name| !name.is_empty());
        self.circuit
            .error(self.circuit.net_span(net), format!("a combinational loop runs through {}", listed(names)))
            .help("break the loop with a flip-flop: logic must settle to one value in each cycle")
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
