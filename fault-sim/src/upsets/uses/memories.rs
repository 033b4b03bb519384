//! The reads and writes of each memory word.

use flipsieve_netlist::{Net, Netlist};

use super::NEVER;
use crate::fault_free::{Read, Window};
use crate::lanes::Lanes;
use crate::layout::{Chunk, Difference, Layout};

#[derive(Debug, Clone, Copy, Default)]
struct Access {
    /// Twice its cycle, plus one for a write, which comes after the cycle's reads.
    time: u32,
    chunk: Chunk,
    bits: u64,
}

impl Access {
    fn is_write(self) -> bool {
        self.time & 1 == 1
    }
}

/// The accesses so far, by time.
#[derive(Default)]
pub struct Accesses(Vec<Access>);

impl Accesses {
    /// A port reads only those bits of its data that are needed.
    #[inline(always)]
    pub fn add(
        &mut self,
        netlist: &Netlist,
        layout: &Layout,
        window: &Window,
        needed: impl Fn(Net) -> Lanes,
    ) {
        let start = self.0.len();
        window.for_each_read(netlist, needed, layout, |Read { cycle, chunk, needed, .. }| {
            self.0.extend((needed != 0).then_some(Access { time: 2 * cycle, chunk, bits: needed }));
        });
        let stores = window.traffic.stores.iter();
        self.0.extend(stores.map(|store| Access {
            time: 2 * store.cycle + 1,
            chunk: store.chunk,
            bits: store.written,
        }));
        self.0[start..].sort_by_key(|access| access.time);
    }

    pub fn by_chunk(self, layout: &Layout) -> MemoryUses {
        let (mut starts, mut ever_used) = (vec![0; layout.chunks + 1], vec![0; layout.chunks]);
        for access in &self.0 {
            starts[access.chunk as usize] += 1;
            ever_used[access.chunk as usize] |= access.bits;
        }
        (1..starts.len()).for_each(|chunk| starts[chunk] += starts[chunk - 1]);
        let mut accesses = vec![Access::default(); self.0.len()];
        for &access in self.0.iter().rev() {
            starts[access.chunk as usize] -= 1;
            accesses[starts[access.chunk as usize]] = access;
        }
        MemoryUses { starts, accesses, ever_used }
    }
}

#[derive(Debug)]
pub struct MemoryUses {
    /// Where the accesses of each chunk start.
    starts: Vec<usize>,
    accesses: Vec<Access>,
    ever_used: Vec<u64>,
}

impl MemoryUses {
    /// How many accesses `chunk` has.
    pub fn count(&self, chunk: Chunk) -> usize {
        self.starts[chunk as usize + 1] - self.starts[chunk as usize]
    }

    #[inline]
    fn accesses(&self, chunk: Chunk, from: u32) -> &[Access] {
        let own = &self.accesses[self.starts[chunk as usize]..self.starts[chunk as usize + 1]];
        &own[own.partition_point(|access| access.time < 2 * from)..]
    }

    /// Follows `difference` from cycle `from` until some of it is read, but not into cycle `end`. Returns the
    /// cycle of that read, and the bits that are left.
    #[inline]
    pub fn until(&self, Difference { chunk, mut bits }: Difference, from: u32, end: u32) -> (u32, u64) {
        for access in self.accesses(chunk, from) {
            if bits & self.ever_used[chunk as usize] == 0 || access.time / 2 >= end {
                break;
            } else if access.is_write() {
                bits &= !access.bits;
            } else if bits & access.bits != 0 {
                return (access.time / 2, bits);
            }
        }
        (NEVER, bits)
    }

    /// See [`super::Uses::next_read`].
    #[inline]
    pub fn next_read(&self, Difference { chunk, bits }: Difference, from: u32) -> (u32, Option<u32>) {
        let mut overwritten = None;
        for access in self.accesses(chunk, from).iter().filter(|access| access.bits & bits != 0) {
            if !access.is_write() {
                return (access.time / 2, overwritten);
            }
            overwritten = Some(access.time / 2);
        }
        (NEVER, overwritten)
    }
}
