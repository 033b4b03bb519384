//! A built-in cell while it is being defined.

use std::ops::Range;

use flipsieve_diagnostics::{Span, quoted};
use flipsieve_netlist::hierarchy::{Direction, Module, Parameter, Role, Table};
use flipsieve_netlist::{Clock, Edge, FlipFlop, GateKind, IndexRange, Latch, Logic, Net, Port};

use super::parameters::Parameters;

/// Errors point at the instance, so a cell needs no place of its own.
pub const NOWHERE: Span = Span { file: 0, start: 0, end: 0 };

/// Lists of pins are names separated by spaces, and are declared in the order of the vendor's model.
pub struct Cell<'a> {
    pub parameters: Parameters<'a>,
    pub module: Module,
    pub keeps_tables: bool,
    /// The places among all its tables' bits of those that were last asked for.
    contents: Range<usize>,
    pins: Vec<(String, Net)>,
}

/// How a set or reset acts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Asynchronous,
    /// On a clock edge, whatever the enable says.
    OverEnable,
    /// On a clock edge, if the flip-flop is enabled.
    UnderEnable,
}

impl<'a> Cell<'a> {
    pub fn new(name: &str, parameters: &'a [Parameter]) -> Self {
        let module = Module::new(name, Role::Cell, NOWHERE);
        Self {
            parameters: Parameters::new(parameters),
            module,
            keeps_tables: false,
            contents: 0..0,
            pins: Vec::new(),
        }
    }

    pub fn finish(mut self) -> Result<Module, String> {
        self.module.notes.parameters = self.parameters.check()?;
        Ok(self.module)
    }

    pub fn inputs(&mut self, names: &str) -> Vec<Net> {
        self.declare(Direction::Input, names)
    }

    pub fn outputs(&mut self, names: &str) -> Vec<Net> {
        self.declare(Direction::Output, names)
    }

    pub fn declare(&mut self, direction: Direction, names: &str) -> Vec<Net> {
        let declare = |name: &str| {
            let net = self.module.pin(direction, name);
            self.pins.push((name.to_owned(), net));
            net
        };
        names.split_whitespace().map(declare).collect()
    }

    /// Declares `name[width - 1:0]`, and returns its bits from bit 0.
    pub fn bus(&mut self, direction: Direction, name: &str, width: i64) -> Vec<Net> {
        let range = Some(IndexRange { left: width - 1, right: 0 });
        let nets = self.module.wire(name, range, NOWHERE);
        self.module.port(direction, Port { name: name.to_owned(), range, nets: nets.clone() });
        nets.into_iter().rev().collect()
    }

    /// A bus of inputs that are 0 where they are left open.
    pub fn input_bus(&mut self, name: &str, width: i64) -> Vec<Net> {
        let nets = self.bus(Direction::Input, name, width);
        self.pull(&nets, false);
        nets
    }

    /// Declares the pins `name0`, `name1` and so on.
    pub fn numbered(&mut self, direction: Direction, name: &str, count: usize) -> Vec<Net> {
        (0..count).flat_map(|index| self.declare(direction, &format!("{name}{index}"))).collect()
    }

    /// Numbered inputs that are 0 where they are left open.
    pub fn numbered_inputs(&mut self, name: &str, count: usize) -> Vec<Net> {
        let nets = self.numbered(Direction::Input, name, count);
        self.pull(&nets, false);
        nets
    }

    /// Declares inputs that are `idle` where they are left open.
    pub fn controls<const N: usize>(&mut self, names: &str, idle: bool) -> [Net; N] {
        let nets = self.inputs(names);
        self.pull(&nets, idle);
        nets.try_into().expect("there is a name for each")
    }

    /// Gives `nets` second names, where two vendors have one cell with different pins.
    pub fn aliases(&mut self, direction: Direction, names: &str, nets: &[Net]) {
        for (name, &net) in names.split_whitespace().zip(nets) {
            self.module.port(direction, Port::scalar(name, net));
        }
    }

    fn find(&self, name: &str) -> Option<Net> {
        self.pins.iter().find(|(pin, _)| pin == name).map(|&(_, net)| net)
    }

    pub fn pin(&self, name: &str) -> Net {
        self.find(name).expect("a pin is declared before it is used")
    }

    /// The value of the `inputs` where an instance leaves them open.
    pub fn pull(&mut self, inputs: &[Net], value: bool) {
        inputs.iter().for_each(|&net| self.module.default_input(net, value));
    }

    /// Whether the control pin `name` is asserted. It is `idle` if it is open, or the cell lacks it.
    pub fn control(&mut self, name: &str, is_inverted: bool, idle: bool) -> Net {
        let Some(net) = self.find(name) else { return Net::constant(idle) };
        self.pull(&[net], idle ^ is_inverted);
        self.invert_if(is_inverted, net)
    }

    pub fn logic<T>(&mut self, build: impl FnOnce(&mut Logic) -> T) -> T {
        self.module.build(NOWHERE, build)
    }

    pub fn gate(&mut self, kind: GateKind, pins: &[Net]) -> Net {
        self.module.gate(kind, pins, NOWHERE)
    }

    pub fn invert_if(&mut self, is_inverted: bool, net: Net) -> Net {
        if is_inverted { self.gate(GateKind::Not, &[net]) } else { net }
    }

    pub fn choose(&mut self, select: Net, low: Net, high: Net) -> Net {
        self.module.build(NOWHERE, |logic| logic.choose(select, low, high))
    }

    pub fn drive(&mut self, output: Net, kind: GateKind, pins: &[Net]) {
        self.module.drive(output, kind, pins, NOWHERE);
    }

    pub fn assign(&mut self, output: Net, value: Net) {
        self.module.assign(output, value, NOWHERE);
    }

    /// Gives `outputs` the bits of `word`, and 0 where those run out.
    pub fn assign_word(&mut self, outputs: &[Net], word: &[Net]) {
        let values = word.iter().copied().chain(std::iter::repeat(Net::ZERO));
        outputs.iter().zip(values).for_each(|(&output, value)| self.assign(output, value));
    }

    /// Defines a cell that is a buffer, with its input declared first.
    pub fn buffer(&mut self, input: &str, output: &str) {
        let (input, output) = (self.inputs(input)[0], self.outputs(output)[0]);
        self.assign(output, input);
    }

    /// Defines a cell that is one gate, with its output declared first.
    pub fn single_gate(&mut self, output: &str, kind: GateKind, inputs: &str) {
        let (output, inputs) = (self.outputs(output)[0], self.inputs(inputs));
        self.drive(output, kind, &inputs);
    }

    /// Drives the pin `output` with a multiplexer of the pins `[select, low, high]`.
    pub fn multiplexer(&mut self, output: &str, pins: [&str; 3]) {
        self.drive(self.pin(output), GateKind::Mux, &pins.map(|name| self.pin(name)));
    }

    /// The one of `choices` whose number is on `address`, least significant bit first.
    pub fn select(&mut self, address: &[Net], choices: &[Net]) -> Net {
        let Some((&last, rest)) = address.split_last() else { return choices[0] };
        let (low, high) = choices.split_at(choices.len() / 2);
        // A pin that makes no difference is not read, so it may be open or close a false loop.
        if low == high {
            return self.select(rest, low);
        }
        match (self.select(rest, low), self.select(rest, high)) {
            (Net::ZERO, Net::ONE) => last,
            (Net::ONE, Net::ZERO) => self.gate(GateKind::Not, &[last]),
            (Net::ZERO, high) => self.gate(GateKind::And, &[last, high]),
            (low, Net::ONE) => self.gate(GateKind::Or, &[last, low]),
            (low, high) => self.choose(last, low, high),
        }
    }

    /// The `size` bits of a look-up table, from the parameter `name`.
    pub fn contents(&mut self, name: &str, size: usize) -> Vec<bool> {
        if !self.parameters.has(name) {
            let cell = &self.module.name;
            self.module.warnings.push(format!(
                "a `{cell}` has no `{name}`, so its table is all 0: check that the netlist was written with \
                 its parameters"
            ));
        }
        self.contents = self.contents.end..self.contents.end + size;
        self.parameters.number(name, size)
    }

    /// The output of the look-up table whose `contents` were last asked for.
    pub fn table(&mut self, address: &[Net], contents: &[bool]) -> Net {
        let choices: Vec<Net> =
            contents[..1 << address.len()].iter().map(|&bit| Net::constant(bit)).collect();
        let value = self.select(address, &choices);
        if !self.keeps_tables {
            return value;
        }
        let (first_bit, output) = (self.contents.start, self.gate(GateKind::Buf, &[value]));
        self.module.notes.tables.push(Table { first_bit, address: address.to_vec(), output });
        output
    }

    pub fn clock(&self, name: &str, is_inverted: bool) -> Clock {
        Clock::Net(self.pin(name), if is_inverted { Edge::Falling } else { Edge::Rising })
    }

    /// A new inner net, for storage to drive.
    pub fn inner_net(&mut self) -> Net {
        self.module.net("", NOWHERE)
    }

    /// Adds `flip_flop`, whose set and reset act as `timing` says.
    pub fn store(&mut self, mut flip_flop: FlipFlop, timing: Timing) {
        if timing != Timing::Asynchronous {
            for (control, value) in [(&mut flip_flop.set, Net::ONE), (&mut flip_flop.reset, Net::ZERO)] {
                let control = std::mem::replace(control, Net::ZERO);
                flip_flop.data = self.choose(control, flip_flop.data, value);
                if timing == Timing::OverEnable {
                    flip_flop.enable = self.choose(control, flip_flop.enable, Net::ONE);
                }
            }
        }
        self.module.flip_flop(flip_flop, NOWHERE);
    }

    /// Adds a latch with no set or reset, and returns its output.
    pub fn latch(&mut self, name: &str, data: Net, open: Net, init: Option<bool>) -> Net {
        let output = self.inner_net();
        self.module.latch(Latch { init, ..Latch::plain(name, output, data, open) }, NOWHERE);
        output
    }

    /// Says that `outputs` come from `what`. That is an error if the design uses them.
    pub fn refuse(&mut self, outputs: &[Net], what: &str) {
        let what = format!("{what} of {}", quoted(&self.module.name));
        let help = "give a behavioural Verilog model of the cell beside the netlist";
        outputs.iter().for_each(|&net| self.module.refuse(net, &what, help, NOWHERE));
    }
}
