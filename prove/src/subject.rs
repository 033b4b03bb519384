//! What is proved about: a netlist, how it starts, what may drive it, and what is compared.

use flipsieve_campaign::{Bits, Campaign, FixedInputs, MOST_PULSE_STEPS, Rules, initial_state, settling};
use flipsieve_netlist::{Design, Driver, Net, Netlist};

use crate::aig::{Aig, Lit};
use crate::findings::Witness;

/// A design with all that limits its workloads.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// The design, with no steps for pulses. Witnesses are for this.
    pub design: &'a Design,
    /// The inputs that `--hold` and `--reset` drive.
    pub fixed: &'a FixedInputs,
    /// Every state bit's value in cycle 0.
    pub initial: &'a Bits,
    /// The bits for which that is only a default, so that a proof must hold for either value.
    pub unset: &'a Bits,
    /// What counts as a difference.
    pub rules: &'a Rules,
    /// The seed of the random patterns.
    pub seed: u64,
}

impl Setting<'_> {
    /// The steps for pulses that a proof allows for, so that it holds for every waveform.
    pub fn pulse_steps(&self) -> usize {
        match self.design.reset_inputs().iter().filter(|reset| !self.fixed.contains(reset.input)).count() {
            0 => 0,
            // A second pulse on the same reset changes nothing, but one on a clock or a latch can.
            1 if self.design.lowered.events.is_none() => 1,
            _ => MOST_PULSE_STEPS,
        }
    }

    /// How many cycles of `witness` a campaign would accept: none from where a bus floats or a loop does not settle.
    pub(crate) fn sound_cycles(&self, Witness { workload, init }: &Witness) -> u32 {
        let Self { design, rules, seed, .. } = *self;
        let chosen = init.map(|init| initial_state(&design.circuit, init, seed));
        let initial = chosen.as_ref().unwrap_or(self.initial);
        settling::sound_cycles(Campaign { design, initial, workload, rules }, self.fixed.reset_cycles())
    }

    /// The inputs that a workload chooses.
    pub(crate) fn free_inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.fixed.width()).filter(|&input| !self.fixed.contains(input))
    }
}

/// A register, or one bit of every word of a memory. The registers are numbered first.
pub type Element = u32;

/// Where a net leaves the logic.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sink {
    Output(u32),
    Register(u32),
    Memory(u32),
}

/// A list for each net.
pub struct ByNet<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Ord> ByNet<T> {
    pub fn new(nets: usize, pairs: impl Iterator<Item = (usize, T)>) -> Self {
        let (mut pairs, mut starts) = (Vec::from_iter(pairs), vec![0; nets + 1]);
        pairs.sort_unstable();
        pairs.dedup();
        pairs.iter().for_each(|&(net, _)| starts[net + 1] += 1);
        (0..nets).for_each(|net| starts[net + 1] += starts[net]);
        Self { starts, items: pairs.into_iter().map(|(_, item)| item).collect() }
    }

    #[inline]
    pub fn of(&self, net: usize) -> &[T] {
        &self.items[self.starts[net] as usize..self.starts[net + 1] as usize]
    }
}

pub struct Subject<'a> {
    pub setting: Setting<'a>,
    /// The design's, perhaps with steps for pulses.
    pub netlist: &'a Netlist,
    /// For each input, its value during the reset and after it, unless a workload chooses it.
    pub levels: Vec<Option<[bool; 2]>>,
    pub readers: ByNet<Net>,
    pub sinks: ByNet<Sink>,
    /// The nets that the alarms are computed from in one cycle, rising.
    pub before_alarms: Vec<Net>,
    /// The element of each memory's bit 0, and then the number of elements.
    first_columns: Vec<usize>,
}

impl<'a> Subject<'a> {
    /// `pulsed` is the setting's design, with the steps that the proofs allow for.
    pub fn new(setting: Setting<'a>, pulsed: &'a Design) -> Self {
        let (netlist, Setting { design, fixed, .. }) = (pulsed.netlist(), setting);
        let mut levels: Vec<_> = (0..fixed.width()).map(|input| fixed.levels(input)).collect();
        levels.extend(design.tick_names().iter().map(|_| None));
        levels.extend(design.lowered.events.iter().map(|_| Some([true; 2])));
        for reset in std::iter::repeat_n(design.reset_inputs(), pulsed.lowered.pulse_steps).flatten() {
            levels.push(fixed.contains(reset.input).then_some([false; 2]));
        }
        assert_eq!(levels.len(), netlist.inputs.len());

        let count = netlist.logic.net_count();
        let reads =
            netlist.logic.nets().flat_map(|net| pins(netlist, net).iter().map(move |pin| (pin.index(), net)));
        let outputs =
            netlist.outputs.iter().zip(0..).filter(|&(_, at)| setting.rules.compared().get(at as usize));
        let writes = netlist.memories.iter().zip(0..).flat_map(|(ram, at)| {
            ram.writes.iter().flat_map(|write| write.nets()).map(move |net| (net.index(), Sink::Memory(at)))
        });
        let sinks = (outputs.map(|(net, at)| (net.index(), Sink::Output(at))))
            .chain(netlist.registers.iter().zip(0..).map(|(bit, at)| (bit.next.index(), Sink::Register(at))))
            .chain(writes);
        let mut first_columns = vec![netlist.registers.len()];
        for ram in &netlist.memories {
            first_columns.push(first_columns[first_columns.len() - 1] + ram.width);
        }
        let (readers, sinks) = (ByNet::new(count, reads), ByNet::new(count, sinks));
        let mut is_before = vec![false; count];
        let alarms = netlist.outputs.iter().enumerate().filter(|&(at, _)| setting.rules.alarms().get(at));
        alarms.for_each(|(_, net)| is_before[net.index()] = true);
        for net in netlist.logic.nets().rev() {
            if is_before[net.index()] {
                pins(netlist, net).iter().for_each(|pin| is_before[pin.index()] = true);
            }
        }
        let before_alarms = netlist.logic.nets().filter(|net| is_before[net.index()]).collect();
        Self { setting, netlist, levels, readers, sinks, before_alarms, first_columns }
    }

    pub fn element_count(&self) -> usize {
        self.first_columns[self.netlist.memories.len()]
    }

    pub fn column(&self, memory: usize, bit: usize) -> Element {
        (self.first_columns[memory] + bit) as Element
    }

    /// The memory and the bit that `element` is, unless it is a register.
    pub fn as_column(&self, element: Element) -> Option<(usize, usize)> {
        let memory = self.first_columns.partition_point(|&first| first <= element as usize).checked_sub(1)?;
        Some((memory, element as usize - self.first_columns[memory]))
    }

    /// The element that holds state bit `bit`.
    pub fn element_of(&self, bit: usize) -> Element {
        let memory =
            (0..self.netlist.memories.len()).rfind(|&memory| self.netlist.memory_start(memory) <= bit);
        memory.map_or(bit as Element, |memory| {
            self.column(
                memory,
                (bit - self.netlist.memory_start(memory)) % self.netlist.memories[memory].width,
            )
        })
    }

    /// The nets that show `element`.
    pub fn nets_of(&self, element: Element) -> Vec<Net> {
        let Some((memory, bit)) = self.as_column(element) else {
            return vec![self.netlist.registers[element as usize].output];
        };
        self.netlist.reads.iter().filter(|port| port.memory == memory).map(|port| port.data[bit]).collect()
    }

    /// The element that `net`, which is the data of read `port`, shows.
    pub fn column_read(&self, port: u32, net: Net) -> Element {
        let port = &self.netlist.reads[port as usize];
        self.column(port.memory, port.data.iter().position(|&data| data == net).expect("it is the port's"))
    }

    /// Whether `output` is compared and differs, strobes aside. `good` and `faulty` give the two machines' nets.
    pub fn differs(&self, aig: &mut Aig, output: usize, good: impl Fn(Net) -> Lit, faulty: Lit) -> Lit {
        let differs = aig.xor(good(self.netlist.outputs[output]), faulty);
        let qualifiers = self.setting.rules.qualifiers_of(output);
        qualifiers.fold(differs, |differs, qualifier| aig.and(differs, good(self.netlist.outputs[qualifier])))
    }

    /// Whether some functional output differs between two whole machines, and whether some alarm does.
    pub fn compare(&self, aig: &mut Aig, good: &[Lit], faulty: &[Lit]) -> [Lit; 2] {
        let (rules, mut any) = (self.setting.rules, [Lit::FALSE; 2]);
        for (output, net) in
            self.netlist.outputs.iter().enumerate().filter(|&(at, _)| rules.compared().get(at))
        {
            let differs = self.differs(aig, output, |net| good[net.index()], faulty[net.index()]);
            let kind = &mut any[usize::from(rules.alarms().get(output))];
            *kind = aig.or(*kind, differs);
        }
        any
    }

    /// Every net's value in one cycle. `source` has the last word on each, and is given a gate's or a constant's value.
    pub fn evaluate<A: AsMut<Aig>>(
        &self,
        aig: &mut A,
        inputs: &[Lit],
        mut source: impl FnMut(&mut A, Net, &[Lit], Lit) -> Lit,
    ) -> Vec<Lit> {
        let logic = &self.netlist.logic;
        let mut nets = vec![Lit::FALSE; logic.net_count()];
        self.netlist.inputs.iter().zip(inputs).for_each(|(net, &input)| nets[net.index()] = input);
        for net in logic.nets() {
            let value = match logic.driver(net) {
                Driver::Constant(value) => value.into(),
                Driver::Gate(kind, pins) => aig.as_mut().gate(kind, pins.iter().map(|pin| nets[pin.index()])),
                _ => nets[net.index()],
            };
            nets[net.index()] = source(aig, net, &nets, value);
        }
        nets
    }

    /// The inputs of a cycle, of which it may be known whether it `is_in_reset`.
    pub fn inputs(&self, aig: &mut Aig, is_in_reset: Lit) -> Vec<Lit> {
        let input = |levels: &Option<[bool; 2]>| match *levels {
            Some([during, after]) => aig.mux(is_in_reset, after.into(), during.into()),
            None => aig.leaf(),
        };
        self.levels.iter().map(input).collect()
    }
}

/// The pins of the gate, or the address of the read port, that drives `net`.
pub fn pins(netlist: &Netlist, net: Net) -> &[Net] {
    match netlist.logic.driver(net) {
        Driver::Gate(_, pins) => pins,
        Driver::Read(port) => &netlist.reads[port as usize].address,
        _ => &[],
    }
}

/// The values of a `word` among all `nets`.
pub fn word_of(word: &[Net], nets: &[Lit]) -> Vec<Lit> {
    word.iter().map(|net| nets[net.index()]).collect()
}
