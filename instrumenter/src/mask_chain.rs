//! The pass that gives every flip-flop a mask bit and masking logic.

use flipsieve_hdl_templates::Timing;
use flipsieve_netlist::{Driver, GateKind, Net, Netlist, Register};

use crate::block_ram::{BlockRam, Memories};

/// Some inputs or outputs of the instrumented circuit, under the name of the interface's port.
#[derive(Debug, Clone)]
pub struct Pins {
    /// The interface's port.
    pub name: &'static str,
    /// The nets, least significant first.
    pub nets: Vec<Net>,
}

/// The inputs that all cells share, as the cell names them. The interface puts `circuit_` first.
pub(crate) const CONTROLS: [(&str, &str); 6] = [
    ("reset", "circuit_reset"),
    ("restore", "circuit_restore"),
    ("step", "circuit_step"),
    ("inject", "circuit_inject"),
    ("capture", "circuit_capture"),
    ("shift", "circuit_shift"),
];

/// What one `flipsieve_cell` is connected to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell {
    pub d: Net,
    pub q: Net,
    pub scan_in: Net,
    pub mask: Net,
    pub init: bool,
}

/// A netlist with a mask chain. It advances only while its `step` input is high.
#[derive(Debug, Clone)]
pub struct Instrumented {
    /// All of it, the insides of its cells and block RAMs included.
    pub netlist: Netlist,
    /// The netlist's inputs, in order. The first are the design's own.
    pub inputs: Vec<Pins>,
    /// The netlist's outputs, in order. The first are the design's own.
    pub outputs: Vec<Pins>,
    /// The clocks that its memories cost.
    pub timing: Timing,
    pub(crate) cells: Vec<Cell>,
    pub(crate) rams: Vec<BlockRam>,
    /// For each net of the original netlist, its copy.
    pub(crate) copies: Vec<Net>,
    /// The nets from this index on are inside cells and block RAMs.
    pub(crate) first_inner_net: usize,
}

impl Instrumented {
    /// Instruments `original`.
    pub fn new(original: &Netlist) -> Self {
        let mut this = Self {
            netlist: Netlist::default(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            timing: Timing { settle_clocks: 0, step_clocks: 1 },
            cells: Vec::new(),
            rams: Vec::new(),
            copies: vec![Net::ZERO; original.logic.net_count()],
            first_inner_net: 0,
        };
        for (&input, copy) in original.inputs.iter().zip(this.input("circuit_inputs", original.inputs.len()))
        {
            this.copies[input.index()] = copy;
        }
        let controls = CONTROLS.map(|(_, name)| this.input(name, 1)[0]);
        let scan_in = this.input("circuit_scan_in", 1)[0];
        let states: Vec<Net> =
            original.registers.iter().map(|register| this.register(register.init)).collect();
        let masks: Vec<Net> = states.iter().map(|_| this.register(false)).collect();

        let mut memories = Memories::new(original, &mut this);
        for net in original.logic.nets() {
            this.copies[net.index()] = match original.logic.driver(net) {
                Driver::Constant(value) => Net::constant(value),
                Driver::State(index) => states[index as usize],
                Driver::Gate(kind, pins) => {
                    let pins = this.copies_of(pins);
                    this.netlist.logic.gate(kind, &pins)
                }
                Driver::Read(port) => {
                    memories.read(port as usize, &mut this);
                    continue;
                }
                Driver::Input | Driver::Undriven => continue,
            };
        }
        this.output("circuit_outputs", this.copies_of(&original.outputs));
        // Bits move towards cell 0, so they come out in the order in which they went in.
        let chain: Vec<Net> = masks.iter().copied().chain([scan_in]).collect();
        this.output("circuit_scan_out", vec![chain[0]]);
        memories.finish(&mut this);

        this.first_inner_net = this.netlist.logic.net_count();
        for (index, register) in original.registers.iter().enumerate() {
            let (d, q) = (this.copies[register.next.index()], states[index]);
            this.add_cell(
                Cell { d, q, scan_in: chain[index + 1], mask: chain[index], init: register.init },
                controls,
            );
        }
        for ram in this.rams.clone() {
            ram.add_inside(&mut this);
        }
        this
    }

    /// The gates of the hand-written cell. The tests hold the two equal.
    fn add_cell(&mut self, cell: Cell, [reset, restore, step, inject, capture, shift]: [Net; 6]) {
        let logic = &mut self.netlist.logic;
        let upset = logic.both(cell.mask, inject);
        let masked = logic.gate(GateKind::Xor, &[cell.d, upset]);
        let stepped = logic.choose(step, cell.q, masked);
        let restored = logic.choose(restore, stepped, cell.mask);
        let state = logic.choose(reset, restored, Net::constant(cell.init));
        let shifted = logic.choose(shift, cell.mask, cell.scan_in);
        let mask = logic.choose(capture, shifted, cell.q);
        self.set_next(cell.q, state);
        self.set_next(cell.mask, mask);
        self.cells.push(cell);
    }

    pub(crate) fn copies_of(&self, nets: &[Net]) -> Vec<Net> {
        nets.iter().map(|net| self.copies[net.index()]).collect()
    }

    pub(crate) fn input(&mut self, name: &'static str, width: usize) -> Vec<Net> {
        let nets: Vec<Net> = (0..width).map(|_| self.netlist.logic.add(Driver::Input)).collect();
        self.netlist.inputs.extend(&nets);
        self.inputs.push(Pins { name, nets: nets.clone() });
        nets
    }

    pub(crate) fn output(&mut self, name: &'static str, nets: Vec<Net>) {
        self.netlist.outputs.extend(&nets);
        self.outputs.push(Pins { name, nets });
    }

    /// A register that holds its value until [`Self::set_next`] says otherwise.
    pub(crate) fn register(&mut self, init: bool) -> Net {
        let output = self.netlist.logic.add(Driver::State(self.netlist.registers.len() as u32));
        self.netlist.registers.push(Register { output, next: output, init });
        output
    }

    pub(crate) fn set_next(&mut self, output: Net, next: Net) {
        let Driver::State(index) = self.netlist.logic.driver(output) else {
            unreachable!("it is a register's output")
        };
        self.netlist.registers[index as usize].next = next;
    }

    /// The width of the input `name`, if there is one.
    pub(crate) fn input_width(&self, name: &str) -> Option<usize> {
        self.inputs.iter().find(|pins| pins.name == name).map(|pins| pins.nets.len())
    }
}
