//! A circuit together with its lowered form.

use std::sync::OnceLock;

use flipsieve_diagnostics::Result;
use sha2::{Digest, Sha256};

use crate::{Circuit, ClockDomain, Driver, Edge, Lowered, Net, Netlist, Port, ResetInput, lower};

/// A design that has been read and checked.
#[derive(Debug)]
pub struct Design {
    /// The design as its source describes it.
    pub circuit: Circuit,
    /// The design as back ends run it.
    pub lowered: Lowered,
    /// The first that [`Self::with_pulses`] has made of it, which holds the next.
    pulsed: OnceLock<Box<Design>>,
}

impl Design {
    /// Checks and lowers `circuit`.
    pub fn new(mut circuit: Circuit) -> Result<Self> {
        let lowered = lower::lower(&circuit, 0)?;
        circuit.hidden_bits = lowered.netlist.registers.len() - circuit.flip_flops.len();
        Ok(Self { circuit, lowered, pulsed: OnceLock::new() })
    }

    /// This design, lowered so that each cycle begins with this many `steps` for pulses.
    pub fn with_pulses(&self, steps: usize) -> &Self {
        match steps == self.lowered.pulse_steps {
            true => self,
            false => self.pulsed.get_or_init(|| Box::new(self.lowered_again(steps))).with_pulses(steps),
        }
    }

    pub(crate) fn lowered_again(&self, pulse_steps: usize) -> Self {
        let mut lowered = lower::lower(&self.circuit, pulse_steps).expect("it has been lowered before");
        assert_eq!(lowered.netlist.registers.len(), self.netlist().registers.len(), "steps keep no values");
        lowered.warnings.clone_from(&self.lowered.warnings);
        Self { circuit: self.circuit.clone(), lowered, pulsed: OnceLock::new() }
    }

    /// The inputs on which a pulse between two edges can change the state.
    pub fn reset_inputs(&self) -> Vec<ResetInput> {
        lower::reset_inputs(&self.circuit, &self.lowered.inputs, self.lowered.events.as_ref())
    }

    /// The netlist that back ends run.
    pub fn netlist(&self) -> &Netlist {
        &self.lowered.netlist
    }

    /// The names of the bits of a vector, clocks left out.
    pub fn input_names(&self) -> Vec<String> {
        bit_names(&self.lowered.inputs)
    }

    /// The name of the clock of `domain`. The implicit clock has none unless `--clock` gives it one.
    pub fn clock_name(&self, domain: &ClockDomain) -> Option<&str> {
        domain.input.map(|net| self.circuit.net_name(net)).or(self.circuit.implicit_clock.as_deref())
    }

    /// The names of the clocks.
    pub fn clock_names(&self) -> Vec<&str> {
        let mut names: Vec<&str> =
            self.lowered.domains.iter().filter_map(|domain| self.clock_name(domain)).collect();
        names.dedup();
        names
    }

    /// The names of the bits that end a vector where there are several clock domains: the clock's
    /// name for its rising edge, and `NAME:falling` for its falling one.
    pub fn tick_names(&self) -> Vec<String> {
        let name = |domain: &ClockDomain| {
            let clock = self.clock_name(domain).unwrap_or("clock");
            if domain.edge == Edge::Rising { clock.to_owned() } else { format!("{clock}:falling") }
        };
        self.lowered.domains.iter().filter(|_| self.lowered.domains.len() > 1).map(name).collect()
    }

    /// The names of all bits of a vector: the inputs, the ticks, `:running` if it has [`crate::Events`], and `NAME:pulse1` and so on for `pulse_steps`.
    pub fn vector_names(&self, pulse_steps: usize) -> Vec<String> {
        let mut names = [self.input_names(), self.tick_names()].concat();
        names.extend(self.lowered.events.iter().map(|_| ":running".to_owned()));
        for step in 1..=pulse_steps {
            for reset in self.reset_inputs() {
                names.push(format!("{}:pulse{step}", names[reset.input]));
            }
        }
        names
    }

    /// The names of the netlist's outputs.
    pub fn output_names(&self) -> Vec<String> {
        bit_names(self.circuit.outputs())
    }

    /// A SHA-256 of the lowered netlist and of the names of its ports and storage. Comments, layout
    /// and the file's name do not change it.
    pub fn hash(&self) -> [u8; 32] {
        let netlist = self.netlist();
        let mut hash = Hasher(Sha256::new());
        for net in netlist.logic.nets() {
            match netlist.logic.driver(net) {
                Driver::Gate(kind, pins) => hash.number(1 + kind as usize).nets(pins),
                _ => hash.number(0),
            };
        }
        hash.nets(&netlist.inputs).nets(&netlist.outputs).number(netlist.registers.len());
        for (register, flip_flop) in netlist.registers.iter().zip(self.circuit.flip_flops()) {
            hash.nets(&[register.output, register.next, Net::constant(register.init)]).text(&flip_flop.name);
        }
        for register in &netlist.registers[self.circuit.flip_flops().len()..] {
            hash.nets(&[register.output, register.next]);
        }
        for (ram, memory) in netlist.memories.iter().zip(self.circuit.memories()) {
            hash.text(&memory.name).number(ram.width).number(ram.depth).number(ram.writes.len());
            for write in &ram.writes {
                hash.nets(&write.address).nets(&write.data).nets(&write.enable);
            }
        }
        for read in &netlist.reads {
            hash.number(read.memory).nets(&read.address).nets(&read.data);
        }
        for name in self.input_names().iter().chain(&self.output_names()) {
            hash.text(name);
        }
        hash.0.finalize().into()
    }
}

fn bit_names(ports: &[Port]) -> Vec<String> {
    ports.iter().flat_map(Port::bits).map(|(name, _)| name).collect()
}

/// Feeds a hash with values whose lengths are part of them, so that no two designs run together.
struct Hasher(Sha256);

impl Hasher {
    fn number(&mut self, number: usize) -> &mut Self {
        self.0.update((number as u32).to_le_bytes());
        self
    }

    fn nets(&mut self, nets: &[Net]) -> &mut Self {
        nets.iter().fold(self.number(nets.len()), |hash, net| hash.number(net.index()))
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.number(text.len()).0.update(text);
        self
    }
}
