//! The nets of the netlist that stand for each net of the circuit.

use crate::{Design, Net};

/// A net has a copy for each time that the logic settles in a cycle, as far as anything reads it then.
#[derive(Debug)]
pub struct Copies {
    /// `nets[starts[net]..starts[net + 1]]` are those of `net`.
    starts: Vec<u32>,
    nets: Vec<Net>,
}

impl Copies {
    pub fn new(design: &Design) -> Self {
        let lowered = || design.netlist().logic.nets().rev().filter(|net| net.index() > Net::ONE.index());
        let pairs = || lowered().filter_map(|net| Some((design.lowered.origin(net)?, net)));
        let mut starts = vec![0_u32; design.circuit.logic().net_count() + 1];
        pairs().for_each(|(origin, _)| starts[origin.index()] += 1);
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut nets = vec![Net::ZERO; starts[starts.len() - 1] as usize];
        for (origin, net) in pairs() {
            starts[origin.index()] -= 1;
            nets[starts[origin.index()] as usize] = net;
        }
        Self { starts, nets }
    }

    #[inline]
    pub fn of(&self, net: Net) -> &[Net] {
        &self.nets[self.starts[net.index()] as usize..self.starts[net.index() + 1] as usize]
    }
}
