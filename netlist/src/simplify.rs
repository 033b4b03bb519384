//! A netlist that does the same with fewer gates, for the engines to run.

use crate::reduced::{Gate, HIGH, LOW, Reduced, Signal};
use crate::{Driver, GateKind, Logic, Net, Netlist, Ram, ReadPort, Register, WritePort};

/// A register's own value is looked for this many gates back from its next one, and among those at most
/// `SHARED_DEPTH` that something else reads too.
const OWN_DEPTH: u32 = 64;
const SHARED_DEPTH: u32 = 3;

/// A netlist with constants folded, equal gates joined and unread ones left out. Its inputs, outputs, registers,
/// memories and ports stay as they are.
pub struct Simplifier<'a> {
    netlist: &'a Netlist,
    reduced: Reduced,
    signals: Vec<Signal>,
}

impl<'a> Simplifier<'a> {
    /// The `fixed` inputs, by their places, have one value for good. A net that `is_kept` stays one that can be forced.
    pub fn new(netlist: &'a Netlist, fixed: &[(usize, bool)], is_kept: impl Fn(Net) -> bool) -> Self {
        let mut signals: Vec<Signal> = netlist.logic.nets().map(own_signal).collect();
        for &(input, value) in fixed.iter().filter(|&&(input, _)| !is_kept(netlist.inputs[input])) {
            signals[netlist.inputs[input].index()] = value.into();
        }
        let mut this = Self { netlist, reduced: Reduced::new(signals.len()), signals };
        for net in netlist.logic.nets() {
            let signal = match netlist.logic.driver(net) {
                Driver::Constant(value) => value.into(),
                Driver::Gate(GateKind::Mux, pins) => this.choose([0, 1, 2].map(|pin| this.signal(pins[pin]))),
                Driver::Gate(kind, pins) => this.reduced.reduce(kind, pins, |pin| this.signals[pin.index()]),
                _ => continue,
            };
            this.signals[net.index()] = if is_kept(net) { this.reduced.keep(signal) } else { signal };
        }
        this
    }

    fn signal(&self, net: Net) -> Signal {
        self.signals[net.index()]
    }

    /// A multiplexer. Nested choices of one value become one, whose select the bits of a word share.
    fn choose(&mut self, [select, low, high]: [Signal; 3]) -> Signal {
        for (select, other, inner) in [(select, low, high), (select ^ 1, high, low)] {
            let Some(Gate::Mux([second, a, b])) = self.reduced.gate(inner) else { continue };
            let [a, b] = [a, b].map(|pin| pin ^ (inner & 1));
            for (second, a, b) in [(second, a, b), (second ^ 1, b, a)] {
                if second == select {
                    return self.reduced.mux([select, other, b]);
                } else if a == other {
                    let both = self.reduced.and(select, second);
                    return self.reduced.mux([both, other, b]);
                }
            }
        }
        self.reduced.mux([select, low, high])
    }

    /// The netlist, and where the nets that are kept have gone.
    pub fn finish(self) -> (Netlist, KeptNets) {
        self.finish_with(&[])
    }

    /// The same, but these kept nets stay even if nothing reads them any more.
    pub fn finish_with(self, probes: &[Net]) -> (Netlist, KeptNets) {
        let nexts: Vec<Signal> =
            self.netlist.registers.iter().map(|register| self.signal(register.next)).collect();
        let (mut netlist, nets) =
            self.emit(&nexts, &probes.iter().map(|&net| self.signal(net)).collect::<Vec<_>>());
        netlist.outputs.truncate(self.netlist.outputs.len());
        (netlist, KeptNets { signals: self.signals, nets })
    }

    /// A netlist that tells how each register depends on itself. It has two more outputs for each: the next value
    /// if the register is 0, and if it is 1, as far as it feeds back by a short way. No register has a next value.
    pub fn cofactors(mut self) -> Netlist {
        let netlist = self.netlist;
        let addresses = netlist.reads.iter().flat_map(|port| port.address.iter().copied());
        let readers = self.reduced.readers(netlist.sinks().chain(addresses).map(|net| self.signal(net)));
        let mut cofactors = Vec::with_capacity(2 * netlist.registers.len());
        for register in &netlist.registers {
            let (own, next) = (own_signal(register.output), self.signal(register.next));
            cofactors.extend(self.cofactor(next, own, &readers, OWN_DEPTH));
        }
        self.emit(&vec![LOW; netlist.registers.len()], &cofactors).0
    }

    /// `signal` with 0 and with 1 in the place of `own`, up to `depth` gates back.
    fn cofactor(&mut self, signal: Signal, own: Signal, readers: &[u8], depth: u32) -> [Signal; 2] {
        let inversion = signal & 1;
        let Some(gate) = self.reduced.gate(signal).filter(|_| depth > 0) else {
            return if signal ^ inversion == own { [LOW ^ inversion, HIGH ^ inversion] } else { [signal; 2] };
        };
        let depth = if readers[signal as usize / 2] > 1 { depth.min(SHARED_DEPTH) } else { depth };
        let mut sides = [[LOW; 3]; 2];
        for (place, &pin) in gate.pins().iter().enumerate() {
            [sides[0][place], sides[1][place]] = self.cofactor(pin, own, readers, depth - 1);
        }
        if sides.iter().all(|side| side.iter().zip(gate.pins()).all(|(new, old)| new == old)) {
            return [signal; 2];
        }
        sides.map(|pins| match gate {
            Gate::And(_) => self.reduced.and(pins[0], pins[1]) ^ inversion,
            Gate::Xor(_) => self.reduced.xor(pins[0], pins[1]) ^ inversion,
            Gate::Mux(_) => self.reduced.mux(pins) ^ inversion,
            Gate::Kept(_) => signal,
        })
    }

    fn emit(&self, nexts: &[Signal], more_outputs: &[Signal]) -> (Netlist, Vec<Option<Net>>) {
        let old = self.netlist;
        let mut nets = vec![None; 2 * self.reduced.node_count()];
        (nets[0], nets[1]) = (Some(Net::ZERO), Some(Net::ONE));
        let mut emitter = Emitter { of: self, logic: Logic::default(), nets, pending: Vec::new() };
        let inputs = old.inputs.iter().map(|&net| emitter.source(net)).collect();
        let states: Vec<Net> = old.registers.iter().map(|register| emitter.source(register.output)).collect();
        let read = |port: &ReadPort| ReadPort {
            memory: port.memory,
            address: emitter.word(&port.address),
            data: port.data.iter().map(|&net| emitter.source(net)).collect(),
        };
        let reads = old.reads.iter().map(read).collect();
        let register = |((old, output), &next): ((&Register, Net), _)| Register {
            output,
            next: emitter.net(next),
            ..*old
        };
        let registers = old.registers.iter().zip(states).zip(nexts).map(register).collect();
        let mut outputs = emitter.word(&old.outputs);
        outputs.extend(more_outputs.iter().map(|&signal| emitter.net(signal)));
        let mut write = |port: &WritePort| WritePort {
            address: emitter.word(&port.address),
            data: emitter.word(&port.data),
            enable: emitter.word(&port.enable),
        };
        let memories = old
            .memories
            .iter()
            .map(|ram| Ram { writes: ram.writes.iter().map(&mut write).collect(), ..*ram })
            .collect();
        (Netlist { logic: emitter.logic, inputs, outputs, registers, memories, reads }, emitter.nets)
    }
}

fn own_signal(net: Net) -> Signal {
    2 * net.index() as Signal
}

/// The way from a netlist to its simplified one.
pub struct KeptNets {
    signals: Vec<Signal>,
    nets: Vec<Option<Net>>,
}

impl KeptNets {
    /// What a `net` that was kept has become, unless nothing reads it any more.
    pub fn get(&self, net: Net) -> Option<Net> {
        self.nets[self.signals[net.index()] as usize]
    }
}

/// Writes each gate just before its first reader, which keeps few values alive at a time.
struct Emitter<'a> {
    of: &'a Simplifier<'a>,
    logic: Logic,
    /// The net of each signal that has been written.
    nets: Vec<Option<Net>>,
    /// Logic can be too deep for recursion.
    pending: Vec<Signal>,
}

impl Emitter<'_> {
    fn source(&mut self, old: Net) -> Net {
        *self.nets[own_signal(old) as usize].insert(self.logic.add(self.of.netlist.logic.driver(old)))
    }

    fn word(&mut self, old: &[Net]) -> Vec<Net> {
        old.iter().map(|&net| self.net(self.of.signal(net))).collect()
    }

    fn net(&mut self, root: Signal) -> Net {
        self.pending.extend(self.nets[root as usize].is_none().then_some(root));
        while let Some(&signal) = self.pending.last() {
            let (gate, plain) = (self.of.reduced.gate(signal), [signal ^ 1]);
            let (kind, pins) = match &gate {
                _ if signal & 1 == 1 => (GateKind::Not, &plain[..]),
                Some(Gate::And(pins)) => (GateKind::And, &pins[..]),
                Some(Gate::Xor(pins)) => (GateKind::Xor, &pins[..]),
                Some(Gate::Mux(pins)) => (GateKind::Mux, &pins[..]),
                Some(Gate::Kept(pins)) => (GateKind::Buf, &pins[..]),
                None => (GateKind::Buf, &[LOW][..]),
            };
            if let Some(&missing) = pins.iter().rfind(|&&pin| self.nets[pin as usize].is_none()) {
                self.pending.push(missing);
                continue;
            }
            let nets = [0, 1, 2]
                .map(|at| pins.get(at).and_then(|&pin| self.nets[pin as usize]).unwrap_or(Net::ZERO));
            self.nets[signal as usize] = Some(self.logic.gate(kind, &nets[..pins.len()]));
            self.pending.pop();
        }
        self.nets[root as usize].expect("it has just been written")
    }
}
