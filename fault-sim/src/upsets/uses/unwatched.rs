//! The registers that no output and no memory rests on in this run, such as a processor's counters.
//!
//! They are ranked so that each rests only on lower ones. Of those in which a state differs, the lowest
//! therefore goes on differing until it is overwritten, and that settles the state without simulating it.

use flipsieve_netlist::{Net, Netlist, WritePort};

use crate::fault_free::needs::Needs;

const WATCHED: u32 = u32::MAX;
/// The rank of one in a loop, or behind one.
const LAST: u32 = u32::MAX - 1;

#[derive(Debug)]
pub struct Unwatched(Vec<u32>);

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Watched,
    /// Its sources are being visited.
    Open,
    Ranked,
    Looped,
}

impl Unwatched {
    /// None of so many `registers`.
    pub fn none(registers: usize) -> Self {
        Self(vec![WATCHED; registers])
    }

    /// `needs` has been through the whole run, in which it was asked for the `outputs`, the `cofactors` and the writes.
    pub fn new(netlist: &Netlist, outputs: &[Net], cofactors: &[Net], needs: &Needs<'_>) -> Self {
        let sources = |node: usize| {
            let own = needs.register_at(node).map_or(&[][..], |register| &cofactors[2 * register..][..2]);
            needs.needed_pins(node).chain(own.iter().map(|&net| needs.node(net)))
        };
        let mut marks = vec![Mark::New; needs.node_count()];
        let writes = netlist.memories.iter().flat_map(|ram| &ram.writes).flat_map(WritePort::nets);
        let addresses = netlist.reads.iter().flat_map(|port| port.address.iter().copied());
        let mut open: Vec<usize> =
            outputs.iter().copied().chain(writes).chain(addresses).map(|net| needs.node(net)).collect();
        while let Some(node) = open.pop() {
            if std::mem::replace(&mut marks[node], Mark::Watched) == Mark::New {
                open.extend(sources(node));
            }
        }

        let (mut ranks, mut next_rank) = (vec![WATCHED; netlist.registers.len()], 0);
        for register in &netlist.registers {
            let mut open = vec![(needs.node(register.output), false)];
            while let Some((node, has_sources_done)) = open.pop() {
                if has_sources_done {
                    let is_looped =
                        sources(node).any(|source| matches!(marks[source], Mark::Open | Mark::Looped));
                    marks[node] = if is_looped { Mark::Looped } else { Mark::Ranked };
                    if let Some(register) = needs.register_at(node) {
                        (ranks[register], next_rank) =
                            (if is_looped { LAST } else { next_rank }, next_rank + 1);
                    }
                } else if marks[node] == Mark::New {
                    marks[node] = Mark::Open;
                    open.push((node, true));
                    open.extend(sources(node).map(|source| (source, false)));
                }
            }
        }
        Self(ranks)
    }

    /// The rank of `register`, if it is unwatched.
    #[inline]
    pub fn rank(&self, register: usize) -> Option<u32> {
        Some(self.0[register]).filter(|&rank| rank != WATCHED)
    }

    /// Whether `register` is unwatched, and rests neither on itself nor on a loop.
    #[inline]
    pub fn is_ranked(&self, register: usize) -> bool {
        self.0[register] < LAST
    }
}
