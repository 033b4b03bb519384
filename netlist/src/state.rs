//! The dense index of state bits, and their names.

use std::sync::OnceLock;

use foldhash::HashMap;

use crate::Circuit;

/// A flip-flop, a latch or a memory bit. The first two come first, then each memory word by word. The numbers
/// are those of the netlist, so between them lies a gap for its [hidden](Circuit::is_hidden) registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateBit(pub u32);

impl StateBit {
    /// The bit's position among all state bits.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a state bit is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatePlace {
    /// In the flip-flop with this index.
    FlipFlop(usize),
    /// In a memory.
    Memory {
        /// The memory's index.
        memory: usize,
        /// The word's address.
        word: usize,
        /// The bit's position in the word.
        bit: usize,
    },
}

impl Circuit {
    /// How many state bits there are.
    pub fn state_count(&self) -> usize {
        self.flip_flops.len() + self.memories.iter().map(|memory| memory.width * memory.depth).sum::<usize>()
    }

    /// Every state bit, in order.
    pub fn state_bits(&self) -> impl ExactSizeIterator<Item = StateBit> + Clone + use<> {
        let (flip_flops, gap) = (self.flip_flops.len() as u32, self.hidden_bits as u32);
        (0..self.state_count() as u32).map(move |at| StateBit(if at < flip_flops { at } else { at + gap }))
    }

    /// The place of `bit` among [`Self::state_bits`].
    pub fn state_position(&self, bit: StateBit) -> usize {
        bit.index() - if bit.index() < self.flip_flops.len() { 0 } else { self.hidden_bits }
    }

    /// The number after the last state bit's.
    pub fn state_end(&self) -> usize {
        self.state_count() + self.hidden_bits
    }

    /// Whether `bit` is a register that the lowering has added. That starts at 0, has no name, and is never upset.
    pub fn is_hidden(&self, bit: StateBit) -> bool {
        bit.index().checked_sub(self.flip_flops.len()).is_some_and(|offset| offset < self.hidden_bits)
    }

    /// For each number up to the last state bit's, what `value` gives, or `false` in the gap.
    pub fn for_each_bit(&self, mut value: impl FnMut(StateBit) -> bool) -> impl Iterator<Item = bool> {
        (0..self.state_end() as u32).map(StateBit).map(move |bit| !self.is_hidden(bit) && value(bit))
    }

    /// Where `bit` is stored.
    pub fn state_place(&self, bit: StateBit) -> StatePlace {
        let Some(mut offset) = bit.index().checked_sub(self.flip_flops.len() + self.hidden_bits) else {
            return StatePlace::FlipFlop(bit.index());
        };
        for (index, memory) in self.memories.iter().enumerate() {
            if offset < memory.width * memory.depth {
                return StatePlace::Memory {
                    memory: index,
                    word: offset / memory.width,
                    bit: offset % memory.width,
                };
            }
            offset -= memory.width * memory.depth;
        }
        panic!("state bit {} is not of this circuit", bit.0)
    }

    /// Appends the name of `bit` to `name`.
    pub fn write_state_name(&self, bit: StateBit, name: &mut String) {
        match self.state_place(bit) {
            StatePlace::FlipFlop(index) => name.push_str(&self.flip_flops[index].name),
            StatePlace::Memory { memory, word, bit } => {
                let memory = &self.memories[memory];
                name.push_str(&memory.name);
                memory.shape.write(name, word, Some(bit));
            }
        }
    }

    /// The name of `bit`.
    pub fn state_name(&self, bit: StateBit) -> String {
        let mut name = String::new();
        self.write_state_name(bit, &mut name);
        name
    }

    /// The value of `bit` where nothing gives it one: 0, unless its VHDL type starts otherwise.
    pub fn state_default(&self, bit: StateBit) -> bool {
        !self.types.left_bounds.is_empty()
            && match self.state_place(bit) {
                StatePlace::FlipFlop(index) => self.types.starts_high(&self.flip_flops[index].name, 0),
                StatePlace::Memory { memory, bit, .. } => {
                    self.types.starts_high(&self.memories[memory].name, bit)
                }
            }
    }

    /// This circuit with [`Self::state_default`] as the initial value of what that is 1 for.
    pub fn with_left_bounds(&self) -> Self {
        let mut circuit = self.clone();
        for bit in circuit.flip_flops.iter_mut().filter(|bit| self.types.starts_high(&bit.name, 0)) {
            bit.init = Some(true);
        }
        for memory in
            circuit.memories.iter_mut().filter(|memory| self.types.left_bounds.contains_key(&memory.name))
        {
            let word: Vec<_> =
                (0..memory.width).map(|place| Some(self.types.starts_high(&memory.name, place))).collect();
            memory.init = word.repeat(memory.depth);
        }
        circuit
    }

    /// The value of `bit` at power-up, if the source gives one.
    pub fn state_init(&self, bit: StateBit) -> Option<bool> {
        match self.state_place(bit) {
            StatePlace::FlipFlop(index) => self.flip_flops[index].init,
            StatePlace::Memory { memory, word, bit } => {
                let memory = &self.memories[memory];
                memory.init.get(word * memory.width + bit).copied().flatten()
            }
        }
    }
}

/// Finds state bits by name.
pub struct StateIndex<'a> {
    circuit: &'a Circuit,
    flip_flops: HashMap<&'a str, StateBit>,
    lower_case: OnceLock<HashMap<String, Vec<StateBit>>>,
}

impl<'a> StateIndex<'a> {
    /// Indexes the names of `circuit`.
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut flip_flops = HashMap::default();
        let bits = || circuit.flip_flops.iter().zip(circuit.state_bits());
        // A bit's own name wins over another's alias.
        flip_flops.extend(bits().filter_map(|(flip_flop, bit)| Some((flip_flop.alias.as_deref()?, bit))));
        flip_flops.extend(bits().map(|(flip_flop, bit)| (flip_flop.name.as_str(), bit)));
        Self { circuit, flip_flops, lower_case: OnceLock::new() }
    }

    /// The bit with exactly this name.
    #[inline]
    pub fn exact(&self, name: &str) -> Option<StateBit> {
        self.flip_flops.get(name).copied().or_else(|| self.in_memories(name, str::eq).next())
    }

    /// The bits that have this name in any letter case.
    pub fn any_case(&self, name: &str) -> Vec<StateBit> {
        let lower_case = self.lower_case.get_or_init(|| {
            let mut map = HashMap::<_, Vec<_>>::default();
            for (flip_flop, bit) in self.circuit.flip_flops.iter().zip(self.circuit.state_bits()) {
                map.entry(flip_flop.name.to_lowercase()).or_default().push(bit);
            }
            map
        });
        let flip_flops = lower_case.get(&name.to_lowercase()).into_iter().flatten().copied();
        flip_flops.chain(self.in_memories(name, |a, b| a.to_lowercase() == b.to_lowercase())).collect()
    }

    fn in_memories(&self, name: &str, same: fn(&str, &str) -> bool) -> impl Iterator<Item = StateBit> {
        let mut next_start = self.circuit.flip_flops.len() + self.circuit.hidden_bits;
        self.circuit.memories.iter().filter_map(move |memory| {
            let start = next_start;
            next_start += memory.width * memory.depth;
            let (head, suffix) = name.split_at_checked(memory.name.len())?;
            let (word, bit) = memory.shape.find(suffix).filter(|_| same(head, &memory.name))?;
            (bit < memory.width).then(|| StateBit((start + word * memory.width + bit) as u32))
        })
    }
}
