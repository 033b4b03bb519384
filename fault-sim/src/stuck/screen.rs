//! The faults that cannot show in this workload, found for all at once from the fault-free run.
//!
//! Going back through the run, it finds the nets that the compared outputs rest on. A fault that never gives
//! one of those another value changes no output, whatever else it changes.

use flipsieve_campaign::Bits;
use flipsieve_netlist::{Cell, Force, Netlist};

use crate::Simd;
use crate::fault_free::Window;
use crate::fault_free::needs::{Needs, Source};
use crate::lanes::Lanes;
use crate::layout::Layout;

pub struct Screen {
    /// For each net, bit *v* says that the outputs rest on its being *v* at some time.
    nets: Vec<u8>,
    /// For each chunk of the memories, the bits that they rest on while those are 0, and 1.
    chunks: Vec<[u64; 2]>,
    layout: Layout,
}

/// The state that the outputs rest on, in this window or in a later one.
struct Relevant {
    registers: Bits,
    memories: Bits,
    all: Vec<Source>,
}

impl Relevant {
    #[inline(always)]
    fn add(&mut self, source: Source) {
        let (bits, at) = match source {
            Source::Register(at) => (&mut self.registers, at),
            Source::Memory(at) => (&mut self.memories, at),
        };
        if !bits.get(at) {
            bits.set(at, true);
            self.all.push(source);
        }
    }
}

impl Screen {
    /// The screen of a run of `netlist`, in which each output is on so many `rails`. It knows of memories' cells
    /// only if it `has_cells`.
    pub fn new(netlist: &Netlist, windows: &[Window], rails: usize, has_cells: bool, simd: Simd) -> Self {
        let layout = Layout::new(netlist);
        let mut chunks = vec![[0; 2]; if has_cells { layout.chunks } else { 0 }];
        let (registers, memories) =
            (Bits::zeros(netlist.registers.len()), Bits::zeros(netlist.memories.len()));
        let (mut needs, mut relevant) =
            (Needs::new(netlist), Relevant { registers, memories, all: Vec::new() });
        for window in windows.iter().rev() {
            simd.run(
                #[inline(always)]
                || {
                    needs.load(window);
                    needs.require_compared(window, &netlist.outputs, rails);
                    let (cycles, mut required) = (Lanes::first(window.cycles.len()), 0);
                    for may_choose in [false, true] {
                        if may_choose {
                            needs.allow_choices();
                        }
                        loop {
                            for &source in
                                &relevant.all[std::mem::replace(&mut required, relevant.all.len())..]
                            {
                                require(&mut needs, netlist, source, cycles);
                            }
                            needs.trace_back(|source| relevant.add(source));
                            if required == relevant.all.len() {
                                break;
                            }
                        }
                    }
                    // On rails, a word's value also depends on whether it has been wiped, so any read of it counts.
                    if has_cells {
                        window.for_each_read(
                            netlist,
                            |net| needs.needed(net),
                            &layout,
                            |read| {
                                let bits = if rails == 1 {
                                    [read.needed & !read.data, read.needed & read.data]
                                } else {
                                    [!0; 2]
                                };
                                chunks[read.chunk as usize] =
                                    [0, 1].map(|value| chunks[read.chunk as usize][value] | bits[value]);
                            },
                        );
                    }
                },
            );
        }
        Self { nets: needs.needed_values(), chunks, layout }
    }

    /// Whether a fault with these `forces` may change an output.
    pub fn passes(&self, forces: &[Force]) -> bool {
        forces.iter().any(|force| self.nets[force.net.index()] >> u8::from(!force.value) & 1 == 1)
    }

    /// Whether `cell` may change one if it is stuck at `value`.
    pub fn passes_cell(&self, cell: Cell, value: bool) -> bool {
        let part =
            self.layout.word(cell.memory, cell.word).nth(cell.bit / 64).expect("the cell is in the memory");
        self.chunks[part.chunk as usize][usize::from(!value)] >> (cell.bit % 64) & 1 == 1
    }
}

/// Asks for `source` to be stored right in all these `cycles`.
#[inline(always)]
fn require(needs: &mut Needs<'_>, netlist: &Netlist, source: Source, cycles: Lanes) {
    match source {
        Source::Register(at) => {
            needs.assume(netlist.registers[at].output);
            needs.require(netlist.registers[at].next, cycles);
        }
        Source::Memory(at) => {
            netlist.memories[at].writes.iter().for_each(|port| needs.require_write(port, cycles))
        }
    }
}
