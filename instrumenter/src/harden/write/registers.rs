//! Flip-flops as vector registers, and the blocks that assign them.

use flipsieve_netlist::{FlipFlop, Net};

use super::signals::{Bus, runs, split};
use crate::harden::draft::clock_net;
use crate::harden::structure::{Guard, Structured};

pub struct Register<'a> {
    pub scope: usize,
    pub bus: Bus,
    /// Its name when it is read back. `[*]` stands for a bit's index.
    pub given_name: String,
    pub guard: Option<Guard>,
    pub bits: Vec<&'a FlipFlop>,
}

/// The registers of `design`.
pub fn find(Structured { circuit, structure }: &Structured) -> Vec<Register<'_>> {
    let labelled = circuit.flip_flops().iter().zip(&structure.flip_flops).map(|(bit, &tag)| {
        let (scope, name) = structure.scopes.split(&bit.name);
        let (name, index) = split(name);
        ((scope, name, tag, bit.init.is_some(), bit.is_latch(), bit.is_early), index, bit)
    });
    let register = |((scope, name, tag, ..), first, bits): (
        (usize, &str, crate::harden::structure::Tag, _, _, _),
        _,
        Vec<_>,
    )| {
        let (name, first) = match (first, bits.len()) {
            (Some(index), 1) => (format!("{name}[{index}]"), None),
            _ => (name.to_owned(), first),
        };
        let (given_name, name) = match tag.copy {
            Some(copy) => (
                format!("{name}{}[{copy}]", if first.is_some() { "[*]" } else { "" }),
                format!("{name}_copy{copy}"),
            ),
            None => (name.clone(), name),
        };
        let nets = bits.iter().map(|bit: &&FlipFlop| bit.output).collect();
        Register { scope, bus: Bus { name, first, nets }, given_name, guard: tag.guard, bits }
    };
    runs(labelled).into_iter().map(register).collect()
}

impl<'a> Register<'a> {
    /// Its bits in runs that have the same controls. Yosys joins equal bits of one block, whatever its attributes.
    pub fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let key = |bit: &FlipFlop| (bit.clock, bit.enable, bit.set.min(bit.reset), bit.set.max(bit.reset));
        self.bits
            .chunk_by(move |a, b| {
                self.guard != Some(Guard::EachBit)
                    && key(a) == key(b)
                    && (a.set == b.set || a.set.min(a.reset) == Net::ZERO)
            })
            .map(Block)
    }

    /// Its initial value.
    pub fn start(&self) -> Option<Vec<Net>> {
        self.bits.iter().map(|bit| bit.init.map(Net::constant)).collect()
    }
}

/// Flip-flops that one process assigns.
#[derive(Clone, Copy)]
pub struct Block<'a>(pub &'a [&'a FlipFlop]);

impl Block<'_> {
    pub fn word(self, pin: impl Fn(&FlipFlop) -> Net) -> Vec<Net> {
        self.0.iter().map(|bit| pin(bit)).collect()
    }

    /// The asynchronous controls with the words that they force, the one that wins first.
    pub fn forcing(self) -> Vec<(Net, Vec<Net>)> {
        let controls = [self.0[0].reset, self.0[0].set].into_iter().filter(|&net| net != Net::ZERO);
        controls.map(|control| (control, self.word(|bit| Net::constant(bit.reset != control)))).collect()
    }

    /// The words that it reads, each with what it is to the block.
    pub fn reads(self) -> [(&'static str, Vec<Net>); 4] {
        let (first, controls) = (self.0[0], self.forcing().into_iter().map(|(net, _)| net).collect());
        [
            ("next", self.word(|bit| bit.data)),
            ("enable", vec![first.enable]),
            ("clock", vec![clock_net(first.clock)]),
            ("reset", controls),
        ]
    }
}
