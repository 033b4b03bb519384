//! State bits as designers think of them: registers and memories, in modules.

use flipsieve_netlist::pattern::split_index;
use flipsieve_netlist::{Circuit, StateBit};
use foldhash::HashMap;

crate::named! {
    /// What a site is. Each kind has a raw rate of its own.
    Kind {
        /// A flip-flop or a latch.
        FlipFlop = "flip-flops",
        /// A bit of a memory.
        MemoryBit = "memories",
        /// A net.
        Net = "nets",
        /// A bit of a LUT's table.
        LutBit = "LUTs",
    }
}

/// Some sites of one kind, such as flip-flops or memories, whose names differ only in the indices at their ends.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Register {
    /// The path below the top module, with no index at its end.
    pub name: String,
    /// What its sites are.
    pub kind: Kind,
}

/// The registers of a circuit, in the order of their first bits.
#[derive(Debug, Clone)]
pub struct Registers {
    /// The registers, and then the memories.
    pub all: Vec<Register>,
    /// The place among them of each state bit's.
    pub of_bit: Vec<u32>,
}

/// `core.pc[3]`, or `core.pc_3_` as netlist writers spell it, as `core.pc` and 3.
pub fn split_any_index(name: &str) -> Option<(&str, i64)> {
    let underscored = || {
        let (stem, index) = name.strip_suffix('_')?.rsplit_once('_')?;
        Some((stem, index.parse().ok()?))
    };
    split_index(name).or_else(underscored).filter(|(stem, _)| !stem.is_empty())
}

/// `core.pc[3][0]` as `core.pc`.
fn stem(name: &str) -> &str {
    std::iter::successors(Some(name), |name| Some(split_any_index(name)?.0)).last().unwrap_or(name)
}

/// The path of the module in which `name` lies. That of the top is empty.
pub fn module_of(name: &str) -> &str {
    // What follows `$abc` or `$auto` is made up by synthesis, and has files' names in it.
    let own = ["$abc$", "$auto$"].iter().filter_map(|mark| name.find(mark)).min().unwrap_or(name.len());
    name[..own].rfind(['.', '/']).map_or("", |end| &name[..end])
}

impl Registers {
    /// Groups the state bits of `circuit`.
    pub fn of(circuit: &Circuit) -> Self {
        let (mut all, mut of_bit) = (Vec::new(), Vec::with_capacity(circuit.state_end()));
        let mut places = HashMap::default();
        let flip_flops = circuit.flip_flops().iter().map(|flip_flop| (&flip_flop.name, false, 1));
        let memories =
            circuit.memories().iter().map(|memory| (&memory.name, true, memory.width * memory.depth));
        for (name, is_memory, bits) in flip_flops.chain(memories) {
            let place = *places.entry((stem(name), is_memory)).or_insert_with_key(|&(name, _)| {
                all.push(Register {
                    name: name.to_owned(),
                    kind: if is_memory { Kind::MemoryBit } else { Kind::FlipFlop },
                });
                all.len() as u32 - 1
            });
            let is_first_memory = is_memory && of_bit.len() == circuit.flip_flops().len();
            let gap = if is_first_memory { circuit.state_end() - circuit.state_count() } else { 0 };
            of_bit.resize(of_bit.len() + gap + bits, place);
        }
        Self { all, of_bit }
    }

    /// The place of the register that `bit` is in.
    #[inline]
    pub fn place(&self, bit: StateBit) -> usize {
        self.of_bit[bit.index()] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indices_are_found_as_sources_and_netlists_spell_them() {
        let names = ["core.pc[3]", "a[1][-2]", "IR_REG_12_", "_123_", "g[0].x", "q_1", "[3]"];
        let found = [Some(("core.pc", 3)), Some(("a[1]", -2)), Some(("IR_REG", 12)), None, None, None, None];
        assert_eq!(names.map(split_any_index), found);
        assert_eq!(["pc[3][0]", "m_3__5_", "g[0].x[1]", "[3][0]"].map(stem), ["pc", "m", "g[0].x", "[3]"]);
        assert_eq!(["a.b.c", "u1/pc_reg", "pc"].map(module_of), ["a.b", "u1", ""]);
    }
}
