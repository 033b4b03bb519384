//! Through which state bits a difference has come.
//!
//! Each wrong bit carries its chain forward, so no earlier cycle is kept. Where several wrong
//! values meet in a gate, the chain follows one that takes part in changing its output.

use std::collections::HashMap;
use std::rc::Rc;

use flipsieve_netlist::{Driver, GateKind, Net, StateBit};

use super::pair::{Clocking, Pair};

/// A chain keeps this many links at each of its ends.
pub const LINKS_AT_AN_END: usize = 6;

/// A state bit, and the cycle from which it held the wrong value that it passed on.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub bit: StateBit,
    pub cycle: u32,
}

/// The bits from an upset one to another, each made wrong by the one before.
#[derive(Debug, Clone, Default)]
pub struct Chain {
    pub links: Vec<Link>,
    /// How many links are left out after the first [`LINKS_AT_AN_END`].
    pub omitted: u32,
}

impl Chain {
    fn then(&self, link: Link) -> Rc<Self> {
        let mut chain = self.clone();
        if chain.links.len() == 2 * LINKS_AT_AN_END {
            chain.links.remove(LINKS_AT_AN_END);
            chain.omitted += 1;
        }
        chain.links.push(link);
        Rc::new(chain)
    }
}

/// The chain of each bit that is wrong.
#[derive(Default)]
pub struct Causes(HashMap<StateBit, Rc<Chain>>);

impl Causes {
    /// The chain that ends at the bit that makes `net` differ.
    pub fn of(&self, pair: &Pair<'_>, net: Net) -> Option<Rc<Chain>> {
        self.chain(source(pair, net)?)
    }

    fn chain(&self, source: Source) -> Option<Rc<Chain>> {
        match source {
            Source::Site => Some(Rc::default()),
            Source::Bit(bit) => self.0.get(&bit).cloned(),
        }
    }

    /// Advances `pair`, and the chains with it.
    pub fn advance(&mut self, pair: &mut Pair<'_>) -> Clocking {
        let cycle = pair.cycle + 1;
        let extended = |(bit, net): (StateBit, Net)| {
            let from = source(pair, net).filter(|&from| from != Source::Bit(bit))?;
            let chain = self.chain(from)?;
            Some((bit, if pair.is_hidden(bit) { chain } else { chain.then(Link { bit, cycle }) }))
        };
        let stored =
            if pair.has_wrong_state() || pair.is_excited() { wrongly_stored(pair) } else { Vec::new() };
        let chains: Vec<_> = stored.into_iter().filter_map(extended).collect();

        let clocking = pair.advance();
        let upset = clocking.inverted.iter().map(|&bit| (bit, Chain::default().then(Link { bit, cycle })));
        self.0.extend(chains.into_iter().chain(upset).filter(|&(bit, _)| pair.is_wrong(bit)));
        for bit in clocking.turned.iter().filter(|&&bit| !pair.is_wrong(bit)) {
            self.0.remove(bit);
        }
        clocking
    }
}

/// The bits that the two runs are about to store differently, each with a net that is the reason.
/// Of two entries for one bit, the later counts.
fn wrongly_stored(pair: &Pair<'_>) -> Vec<(StateBit, Net)> {
    let next = (0..).map(StateBit).zip(pair.netlist.registers.iter().map(|register| register.next));
    let mut stored: Vec<_> = next.filter(|&(_, net)| pair.differs(net)).collect();
    for (memory, ram) in pair.netlist.memories.iter().enumerate() {
        for write in &ram.writes {
            let starts = pair.word_starts(memory, &write.address);
            let address = write.address.iter().copied().find(|&net| pair.differs(net));
            for (column, (&data, &enable)) in (0..).zip(write.data.iter().zip(&write.enable)) {
                let differing = |net| Some(net).filter(|&net| pair.differs(net));
                let Some(reason) = differing(enable).or(address).or(differing(data)) else { continue };
                let writers = pair.runs().into_iter().zip(starts).filter(|(run, _)| run.value(enable));
                stored.extend(writers.filter_map(|(_, start)| Some((StateBit(start? + column), reason))));
            }
        }
    }
    stored
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// A net that the fault holds.
    Site,
    /// A wrong state bit.
    Bit(StateBit),
}

/// Where a path of differing nets to `net`, which differs, begins.
fn source(pair: &Pair<'_>, mut net: Net) -> Option<Source> {
    let [fault_free, faulty] = pair.runs();
    let first_differing = |nets: &[Net]| nets.iter().copied().find(|&net| pair.differs(net));
    loop {
        if pair.is_site(net) {
            return Some(Source::Site);
        }
        net = match pair.netlist.logic.driver(net) {
            Driver::State(index) => return Some(Source::Bit(StateBit(index))),
            Driver::Gate(GateKind::Mux, &[select, low, high]) => {
                if pair.differs(select) && fault_free.value(low) != fault_free.value(high) {
                    select
                } else if faulty.value(select) {
                    high
                } else {
                    low
                }
            }
            Driver::Gate(_, pins) => first_differing(pins)?,
            Driver::Read(port) => {
                let port = &pair.netlist.reads[port as usize];
                let column = port.data.iter().position(|&data| data == net)? as u32;
                let [_, start] = pair.word_starts(port.memory, &port.address);
                match start.map(|start| StateBit(start + column)).filter(|&bit| pair.is_wrong(bit)) {
                    Some(bit) => return Some(Source::Bit(bit)),
                    None => first_differing(&port.address)?,
                }
            }
            Driver::Constant(_) | Driver::Input | Driver::Undriven => return None,
        };
    }
}
