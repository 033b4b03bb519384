//! Random circuits, with all that the circuit type can hold.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::*;

use super::Dice;

/// What a random circuit may have.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    pub flip_flops: usize,
    pub gates: usize,
    /// Enables, asynchronous sets and resets, initial values, two clocks and both edges.
    pub real_state: bool,
    pub memories: usize,
}

struct Maker {
    dice: Dice,
    builder: CircuitBuilder,
    /// The nets that logic may read so far, which rules loops out.
    pool: Vec<Net>,
    clocks: Vec<Clock>,
    is_quiet: bool,
}

pub fn random_design(shape: Shape, seed: u64) -> Design {
    make(shape, seed, false)
}

/// A design that is more like a processor: it seldom reads, writes or shows most of its state, and has counters.
pub fn quiet_design(shape: Shape, seed: u64) -> Design {
    make(shape, seed, true)
}

fn make(shape: Shape, seed: u64, is_quiet: bool) -> Design {
    let mut maker = Maker {
        is_quiet,
        dice: Dice(seed),
        builder: CircuitBuilder::new("random"),
        pool: Vec::new(),
        clocks: vec![Clock::Implicit],
    };
    if shape.real_state {
        let [a, b] = ["clock_a", "clock_b"].map(|name| maker.input(name));
        let all = [Clock::Net(a, Edge::Rising), Clock::Net(b, Edge::Rising), Clock::Net(a, Edge::Falling)];
        maker.clocks = all[..1 + maker.dice.below(3)].to_vec();
    }
    maker.pool = (0..shape.inputs).map(|index| maker.input(&format!("in{index}"))).collect();
    maker.pool.push(Net::constant(seed.is_multiple_of(2)));

    // Storage appears bit by bit among the gates, so that resets and addresses come from logic too.
    let (mut flip_flops, mut memories) = (Vec::new(), Vec::new());
    for step in 0..=shape.gates {
        while flip_flops.len() < shape.flip_flops.min(1 + 3 * step * shape.flip_flops / (shape.gates + 1))
            || step == shape.gates && flip_flops.len() < shape.flip_flops
        {
            flip_flops.push(maker.flip_flop(flip_flops.len(), shape.real_state));
        }
        while memories.len() < shape.memories
            && step >= (memories.len() + 1) * shape.gates / (shape.memories + 2)
        {
            memories.push(maker.memory(memories.len()));
        }
        maker.gate();
    }
    for counter in 0..if is_quiet { 3 } else { 0 } {
        maker.counter(counter);
    }
    for mut flip_flop in flip_flops {
        flip_flop.data = maker.any();
        // Holding makes upsets linger and merge, as they do in real designs.
        if maker.dice.one_in(3) != is_quiet {
            let pins = [maker.rare(), flip_flop.output, flip_flop.data];
            flip_flop.data = maker.drive(GateKind::Mux, &pins);
        }
        if shape.real_state && maker.dice.one_in(2) {
            flip_flop.enable = maker.any();
        }
        maker.builder.flip_flop(flip_flop);
    }
    for mut memory in memories {
        memory.writes = (0..maker.dice.below(4)).map(|_| maker.write_port(&memory)).collect();
        maker.builder.memory(memory);
    }
    for index in 0..shape.outputs {
        let pins = [maker.any(), maker.rare()];
        let net = if maker.dice.one_in(3) && !is_quiet { pins[0] } else { maker.drive(GateKind::And, &pins) };
        maker.builder.output(Port::scalar(&format!("out{index}"), net));
    }
    Design::new(maker.builder.finish(Vec::new())).unwrap()
}

impl Maker {
    fn net(&mut self, name: &str) -> Net {
        self.builder.net(name, Span::default())
    }

    fn input(&mut self, name: &str) -> Net {
        let net = self.net(name);
        self.builder.input(Port::scalar(name, net));
        net
    }

    fn any(&mut self) -> Net {
        self.dice.pick(&self.pool)
    }

    fn several(&mut self, count: usize) -> Vec<Net> {
        (0..count).map(|_| self.any()).collect()
    }

    /// A net that is seldom high.
    fn rare(&mut self) -> Net {
        let count = if self.is_quiet { self.dice.pick(&[2, 4, 6, 9]) } else { 2 };
        // Inputs alone can keep a net low for hundreds of cycles, and yet not for good.
        let pool = if self.is_quiet && self.dice.one_in(2) {
            &self.pool[..self.pool.len().min(12)]
        } else {
            &self.pool
        };
        let pins: Vec<Net> = (0..count).map(|_| self.dice.pick(pool)).collect();
        self.drive(GateKind::And, &pins)
    }

    /// What logic sees of `net`.
    fn offer(&mut self, net: Net) {
        let net = if self.is_quiet && !self.dice.one_in(4) {
            let pins = [self.rare(), self.any(), net];
            self.drive(GateKind::Mux, &pins)
        } else {
            net
        };
        self.pool.push(net);
    }

    /// A counter that may be cleared, may feed back into its lowest bit, and may be read.
    fn counter(&mut self, number: usize) {
        let names: Vec<String> =
            (0..1 + self.dice.below(11)).map(|bit| format!("count{number}[{bit}]")).collect();
        let bits: Vec<Net> = names.iter().map(|name| self.net(name)).collect();
        let (mut carry, clears) = (self.any(), if self.dice.one_in(2) { self.rare() } else { Net::ZERO });
        if self.dice.one_in(4) {
            carry = self.drive(GateKind::Or, &[carry, bits[bits.len() / 2]]);
        }
        for (name, &bit) in names.iter().zip(&bits) {
            let sum = self.drive(GateKind::Xor, &[bit, carry]);
            let data = self.drive(GateKind::Mux, &[clears, sum, Net::ZERO]);
            carry = self.drive(GateKind::And, &[bit, carry]);
            self.builder.flip_flop(FlipFlop::plain(name, bit, self.clocks[0], data));
        }
        if self.dice.one_in(3) {
            self.offer(bits[bits.len() - 1]);
        }
    }

    fn drive(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        let net = self.net("");
        self.builder.gate(net, kind, pins);
        net
    }

    fn gate(&mut self) {
        use GateKind::*;
        let kind = self.dice.pick(&[Buf, Not, And, Nand, Or, Nor, Xor, Xor, Xnor, Mux, Mux]);
        let count = match kind {
            Buf | Not => 1,
            Mux => 3,
            _ => self.dice.pick(&[1, 2, 2, 2, 2, 3, 3, 5]),
        };
        // Recent nets make deep cones, which is where the compiler has choices.
        let recent = self.pool.len().saturating_sub(6);
        let pins: Vec<Net> = (0..count)
            .map(|_| if self.dice.one_in(2) { self.dice.pick(&self.pool[recent..]) } else { self.any() })
            .collect();
        let net = self.drive(kind, &pins);
        self.pool.push(net);
    }

    fn flip_flop(&mut self, index: usize, real_state: bool) -> FlipFlop {
        let name = format!("r[{index}]");
        let mut flip_flop = FlipFlop::plain(&name, self.net(&name), self.dice.pick(&self.clocks), Net::ZERO);
        if real_state {
            flip_flop.init = self.dice.pick(&[None, Some(false), Some(true)]);
            [flip_flop.set, flip_flop.reset] =
                [(); 2].map(|()| if self.dice.one_in(5) { self.rare() } else { Net::ZERO });
        }
        self.offer(flip_flop.output);
        flip_flop
    }

    fn address(&mut self, depth: usize) -> Vec<Net> {
        let bits = depth.ilog2() as usize + self.dice.below(3);
        self.several(bits)
    }

    fn memory(&mut self, index: usize) -> Memory {
        let (width, depth) = (self.dice.pick(&[1, 2, 3, 8, 33, 70]), self.dice.pick(&[1, 2, 4, 5, 8, 13]));
        for _ in 0..self.dice.pick(&[0, 1, 1, 2, 3]) {
            let (address, data) = (self.address(depth), (0..width).map(|_| self.net("")).collect::<Vec<_>>());
            let sum = self.drive(GateKind::Xor, &data);
            [data[0], data[width / 2], data[width - 1], sum].into_iter().for_each(|net| self.offer(net));
            self.builder.read_port(ReadPort { memory: index, address, data });
        }
        let init = (0..self.dice.below(width * depth + 1))
            .map(|_| self.dice.pick(&[None, Some(false), Some(true)]))
            .collect();
        Memory {
            name: format!("m{index}"),
            shape: flipsieve_netlist::Shape::plain(3, depth, (width > 1).then_some(0)),
            width,
            depth,
            init,
            writes: Vec::new(),
            span: Span::default(),
        }
    }

    fn write_port(&mut self, memory: &Memory) -> MemoryWrite {
        let lane = self.dice.pick(&[2, 8, 100]);
        let enables: Vec<Net> = (0..memory.width.div_ceil(lane)).map(|_| self.rare()).collect();
        let enable = (0..memory.width).map(|bit| enables[bit / lane]).collect();
        let port =
            WritePort { address: self.address(memory.depth), data: self.several(memory.width), enable };
        MemoryWrite { clock: self.dice.pick(&self.clocks), port }
    }
}
