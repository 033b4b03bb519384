//! The pass for autonomous mode, which sets a fault-free twin and a checkpoint beside the design.
//!
//! The state is addressed as banks of 32-bit words. A row of cells is a word of bank 0, and the lines
//! that pick a row serve both to invert its bits and to read how they differ from the twin's.

use flipsieve_hdl_templates::templates::Primitive;
use flipsieve_netlist::{GateKind, Logic, Net, Netlist};

use crate::Instrumented;
use crate::instrumented::block_ram::{Access, BlockRam, Memories, index_bits};
use crate::instrumented::{Cell, copies_of};

const ABOUT: &[&str] = &[
    "The design and its fault-free twin, with each pair of flip-flops in a cell.",
    "While step is high and the other controls and the columns are low, each behaves as the design does.",
    "Prefixes: i_ input, o_ output, q_ flip-flop, n_ other net; tq_ and tn_ the same in the twin.",
];

const CONTROLS: [(&str, &str); 4] = [
    ("reset", "circuit_reset"),
    ("restore", "circuit_restore"),
    ("step", "circuit_step"),
    ("capture", "circuit_capture"),
];

/// The design or its twin.
struct Side<'a> {
    states: Vec<Net>,
    memories: Memories<'a>,
    copies: Vec<Net>,
}

/// Instruments `original`, whose banks have `bank_depths`.
pub fn instrument(original: &Netlist, bank_depths: &[usize]) -> Instrumented {
    let (mut circuit, controls) = Instrumented::start(original, ABOUT, Primitive::TWIN_CELL, CONTROLS);
    let all_rows = circuit.input("circuit_all_rows", 1)[0];
    let columns = circuit.input("circuit_columns", 32);
    let address =
        circuit.input("circuit_address", index_bits(bank_depths.iter().copied().fold(1, usize::max)));
    let has_memories = !original.memories.is_empty();
    let bank =
        if has_memories { circuit.input("memory_bank", index_bits(bank_depths.len())) } else { Vec::new() };
    let access = Access::new(original, address.clone(), &mut circuit);

    let [mut faulty, mut twin] = [true, false].map(|has_init| {
        let states: Vec<Net> =
            original.registers.iter().map(|register| circuit.register(register.init && has_init)).collect();
        let mut memories = Memories::new(original, &access);
        let copies = circuit.copy_logic(original, &states, &mut memories);
        Side { states, memories, copies }
    });
    circuit.output("circuit_outputs", copies_of(&faulty.copies, &original.outputs));
    let whole_words = original.outputs.len().div_ceil(32).max(1) * 32;
    let twin_outputs = Logic::extend(&copies_of(&twin.copies, &original.outputs), whole_words, false);
    circuit.output("circuit_twin_outputs", twin_outputs);

    let logic = &mut circuit.netlist.logic;
    let in_cells = logic.is_equal(&bank, 0);
    let (mut rows, mut differences) = (Vec::new(), vec![Vec::new(); 32]);
    for (number, (own, twins)) in faulty.states.chunks(32).zip(twin.states.chunks(32)).enumerate() {
        let addressed = logic.is_equal(&address, number);
        let addressed = logic.both(in_cells, addressed);
        rows.push(logic.either(all_rows, addressed));
        add_differences(logic, rows[number], own, twins, &mut differences);
    }
    if has_memories {
        let ports = MemoryPorts::new(&access, bank, columns.clone(), &mut circuit);
        ports.connect(original, [&mut faulty, &mut twin], &mut differences, &mut circuit);
    }
    let difference = differences.iter().map(|nets| any(&mut circuit.netlist.logic, nets)).collect();
    circuit.output("circuit_difference", difference);

    circuit.close();
    for (index, register) in original.registers.iter().enumerate() {
        let [own, twins] =
            [&faulty, &twin].map(|side| [side.copies[register.next.index()], side.states[index]]);
        add_cell(&mut circuit, register.init, own, twins, [rows[index / 32], columns[index % 32]], controls);
    }
    circuit.copies = vec![("n", faulty.copies), ("tn", twin.copies)];
    circuit
}

/// One gate, which synthesis makes a tree of.
fn any(logic: &mut Logic, nets: &[Net]) -> Net {
    match nets {
        [] => Net::ZERO,
        [only] => *only,
        _ => logic.gate(GateKind::Or, nets),
    }
}

/// Adds to each column of `differences` whether two words differ there while they are `selected`.
fn add_differences(
    logic: &mut Logic,
    selected: Net,
    own: &[Net],
    twins: &[Net],
    differences: &mut [Vec<Net>],
) {
    for (differs, column) in logic.xor_word(own, twins).into_iter().zip(differences) {
        column.push(logic.both(selected, differs));
    }
}

/// What the interface does to the memories. Each has a checkpoint, and all are copied at once.
struct MemoryPorts<'a> {
    access: &'a Access,
    bank: Vec<Net>,
    columns: Vec<Net>,
    /// The address in the clock after this one, which the checkpoints read ahead.
    next_address: Vec<Net>,
    restore: Net,
    capture: Net,
    flip: Net,
    overwrite: Net,
}

impl<'a> MemoryPorts<'a> {
    fn new(access: &'a Access, bank: Vec<Net>, columns: Vec<Net>, circuit: &mut Instrumented) -> Self {
        let next_address = circuit.input("memory_next_address", access.address.len());
        let [restore, capture, flip, overwrite] =
            ["memory_restore", "memory_capture", "memory_flip", "memory_overwrite"]
                .map(|name| circuit.input(name, 1)[0]);
        Self { access, bank, columns, next_address, restore, capture, flip, overwrite }
    }

    fn connect(
        &self,
        original: &Netlist,
        [faulty, twin]: [&mut Side<'_>; 2],
        differences: &mut [Vec<Net>],
        circuit: &mut Instrumented,
    ) {
        let (mut banks, mut diverging) = (1.., Vec::new());
        for memory in 0..original.memories.len() {
            let own = faulty.memories.fetched(memory, circuit);
            let twins = twin.memories.fetched(memory, circuit);
            let saved = self.add_checkpoint(memory, original.memories[memory].depth, own.clone(), circuit);

            let logic = &mut circuit.netlist.logic;
            let (mut flipped, mut enables) = (Vec::new(), Vec::new());
            for ((own, twins), number) in own.chunks(32).zip(twins.chunks(32)).zip(&mut banks) {
                let selected = logic.is_equal(&self.bank, number);
                let looked_at = logic.both(selected, self.access.is_on);
                add_differences(logic, looked_at, own, twins, differences);
                let kept = logic.choose_word(self.overwrite, own, &[]);
                flipped.extend(logic.xor_word(&kept, &self.columns[..own.len()]));
                let flips = logic.both(selected, self.flip);
                enables.push(logic.either(self.restore, flips));
            }
            let data = logic.choose_word(self.restore, &flipped, &saved);
            diverging.extend(faulty.memories.unlike_writes(memory, [&faulty.copies, &twin.copies], logic));
            faulty.memories.connect_writes(memory, data, &enables, &faulty.copies, circuit);
            let enables = vec![self.restore; enables.len()];
            twin.memories.connect_writes(memory, saved, &enables, &twin.copies, circuit);
        }
        let diverges = any(&mut circuit.netlist.logic, &diverging);
        circuit.output("memory_diverges", vec![diverges]);
    }

    /// Adds a RAM that can take `word`, and returns what it has read.
    fn add_checkpoint(
        &self,
        memory: usize,
        depth: usize,
        word: Vec<Net>,
        circuit: &mut Instrumented,
    ) -> Vec<Net> {
        let mut ram = BlockRam::reading(memory, 0..word.len(), depth, Net::ONE, &self.next_address, circuit);
        let logic = &mut circuit.netlist.logic;
        ram.read = logic.is_below(&self.next_address, depth);
        let in_range = logic.is_below(&self.access.address, depth);
        ram.write = logic.both(self.capture, in_range);
        ram.write_address = Logic::extend(&self.access.address, index_bits(depth), false);
        ram.write_data = word;
        let saved = ram.read_data.clone();
        circuit.rams.push(ram);
        saved
    }
}

/// The gates of the template's cell. The tests hold the two equal.
fn add_cell(
    circuit: &mut Instrumented,
    init: bool,
    [d, q]: [Net; 2],
    [twin_d, twin_q]: [Net; 2],
    [row, column]: [Net; 2],
    [reset, restore, step, capture]: [Net; 4],
) {
    let checkpoint = circuit.register(false);
    let logic = &mut circuit.netlist.logic;
    let [chosen, next_twin] = [[d, q], [twin_d, twin_q]].map(|[d, q]| {
        let stepped = logic.choose(step, q, d);
        logic.choose(restore, stepped, checkpoint)
    });
    let upset = logic.both(row, column);
    let flipped = logic.differ(chosen, upset);
    let next_state = logic.choose(reset, flipped, Net::constant(init));
    let next_checkpoint = logic.choose(capture, checkpoint, q);
    circuit.set_next(q, next_state);
    circuit.set_next(twin_q, next_twin);
    circuit.set_next(checkpoint, next_checkpoint);
    circuit.cells.push(Cell {
        init,
        inputs: vec![("d", d), ("twin_d", twin_d), ("row", row), ("column", column)],
        outputs: [("q", "q", q), ("twin_q", "tq", twin_q)],
    });
}
