//! A hardened circuit as Verilog-2005.

use flipsieve_netlist::{Clock, FlipFlop, Memory, Net};
use foldhash::HashSet;

use super::ports::{Declared, in_order};
use super::{Guard, Layout, MemoryNames, first_indices, forcing, initial_words, lanes, put, write_clocks};

/// For Vivado, Quartus and Synplify. Yosys looks for `keep` on the `always` block.
fn attributes(guard: Option<Guard>) -> &'static str {
    match guard {
        Some(Guard::Apart) => "(* dont_touch = \"true\", preserve, dont_merge, syn_preserve = 1 *) ",
        Some(Guard::InRam) => "(* dont_merge, syn_preserve = 1 *) ",
        None => "",
    }
}

pub fn module(layout: &Layout<'_>) -> String {
    let (circuit, mut text) = (layout.circuit, String::new());
    put!(text, "// {}\n`default_nettype none\n", layout.header());
    put!(text, "module {} (\n  {}\n);", layout.top, ports(layout).join(",\n  "));
    declare_storage(layout, &mut text);
    for read in &layout.reads {
        put!(text, "  wire [{}:0] {};", circuit.reads()[read.port].data.len() - 1, read.data);
    }
    put!(text, "");
    for &net in &layout.wires {
        put!(text, "  wire {} = {};", layout.name(net), layout.definition(net));
    }
    for latch in &layout.latches {
        let [output, data, open] = [latch.output, latch.data, latch.open].map(|net| layout.name(net));
        put!(text, "\n  always @* if ({open}) {output} = {data};");
    }
    for (bits, guard) in layout.blocks() {
        flip_flops(layout, bits, guard, &mut text);
    }
    for (memory, names) in circuit.memories().iter().zip(&layout.memories) {
        initialise(layout, memory, &names.array, &mut text);
        writes(layout, memory, names, &mut text);
    }
    for read in &layout.reads {
        let port = &circuit.reads()[read.port];
        put!(text, "\n  {}", bus(layout, &read.address, &port.address));
        let word = word_at(&circuit.memories()[port.memory], &layout.memories[port.memory], &read.address);
        put!(text, "  assign {} = {word};", read.data);
    }
    put!(text, "");
    for (bit, value, enable) in layout.driven_bits() {
        match enable {
            Net::ONE => put!(text, "  assign {bit} = {};", layout.value(value)),
            _ => {
                put!(text, "  assign {bit} = {} ? {} : 1'bz;", layout.operand(enable), layout.operand(value))
            }
        }
    }
    text + "endmodule\n\n`default_nettype wire\n"
}

fn initial(layout: &Layout<'_>, bit: &FlipFlop) -> String {
    bit.init.map(|value| format!(" = {}", layout.literal(value))).unwrap_or_default()
}

fn ports(layout: &Layout<'_>) -> Vec<String> {
    let declare = |port: &Declared<'_>| {
        let (name, direction) = (&port.name, format!("{:?}", port.direction).to_lowercase());
        let range = port.shape().range.map(|of| format!("[{}:{}] ", of.left, of.right)).unwrap_or_default();
        let is_it = |bit: &&FlipFlop| bit.output == port.shape().nets[0];
        match port.is_register.then(|| layout.circuit.flip_flops().iter().find(is_it)).flatten() {
            Some(bit) => format!("output reg {name}{}", initial(layout, bit)),
            None => format!("{direction} wire {range}{name}"),
        }
    };
    in_order(layout.hardened, &layout.ports).into_iter().map(declare).collect()
}

fn declare_storage(layout: &Layout<'_>, text: &mut String) {
    let circuit = layout.circuit;
    let ports: HashSet<Net> =
        layout.ports.iter().filter(|port| port.is_register).map(|port| port.shape().nets[0]).collect();
    for (bit, &guard) in circuit.flip_flops().iter().zip(&layout.hardened.guards) {
        if !ports.contains(&bit.output) {
            put!(text, "  {}reg {}{};", attributes(guard), layout.name(bit.output), initial(layout, bit));
        }
    }
    for latch in &layout.latches {
        put!(text, "  reg {};", layout.name(latch.output));
    }
    for ((memory, names), &guard) in
        circuit.memories().iter().zip(&layout.memories).zip(&layout.hardened.memory_guards)
    {
        let (word, bit) = first_indices(memory);
        let bits =
            if is_scalar(memory) { String::new() } else { format!("[{}:{bit}] ", bit + memory.width - 1) };
        put!(text, "  {}reg {bits}{} [{word}:{}];", attributes(guard), names.array, word + memory.depth - 1);
    }
}

fn is_scalar(memory: &Memory) -> bool {
    memory.shape.first_bit.is_none() && memory.width == 1
}

fn event(layout: &Layout<'_>, clock: Clock) -> String {
    let (name, is_rising) = layout.edge(clock);
    format!("{} {name}", if is_rising { "posedge" } else { "negedge" })
}

fn condition(layout: &Layout<'_>, enable: Net) -> String {
    if enable == Net::ONE { String::new() } else { format!("if ({}) ", layout.value(enable)) }
}

fn flip_flops(layout: &Layout<'_>, bits: &[FlipFlop], guard: Option<Guard>, text: &mut String) {
    let (first, gets) = (&bits[0], if bits[0].is_early { "=" } else { "<=" });
    let controls: String =
        forcing(first).map(|(net, _)| format!(" or posedge {}", layout.name(net))).collect();
    let keep = if guard.is_some() { "(* keep *) " } else { "" };
    let events =
        if first.is_latch() { "*".to_owned() } else { format!("{}{controls}", event(layout, first.clock)) };
    *text += &format!("\n  {keep}always @({events}) ");
    for (net, value) in forcing(first) {
        put!(text, "if ({}) begin", layout.name(net));
        bits.iter()
            .for_each(|bit| put!(text, "    {} {gets} {};", layout.name(bit.output), layout.literal(value)));
        *text += "  end else ";
    }
    put!(text, "{}begin", condition(layout, first.enable));
    bits.iter()
        .for_each(|bit| put!(text, "    {} {gets} {};", layout.name(bit.output), layout.value(bit.data)));
    put!(text, "  end");
}

fn bus(layout: &Layout<'_>, name: &str, nets: &[Net]) -> String {
    let operands = layout.word(nets);
    format!("wire [{}:0] {name} = {{{}}};", operands.len() - 1, operands.join(", "))
}

fn word_at(memory: &Memory, names: &MemoryNames, address: &str) -> String {
    match first_indices(memory).0 {
        0 => format!("{}[{address}]", names.array),
        first => format!("{}[{address} + {first}]", names.array),
    }
}

fn initialise(layout: &Layout<'_>, memory: &Memory, array: &str, text: &mut String) {
    if memory.init.iter().all(Option::is_none) {
        return;
    }
    let (words, first, width) = (initial_words(memory, 'x'), first_indices(memory).0, memory.width);
    if words.iter().all(|word| *word == words[0]) {
        let (word, end) = (&layout.counter, first + memory.depth);
        if !text.contains(&format!("\n  integer {word};\n")) {
            put!(text, "\n  integer {word};");
        }
        let value = &words[0];
        put!(text, "\n  initial for ({word} = {first}; {word} < {end}; {word} = {word} + 1)");
        put!(text, "    {array}[{word}] = {width}'b{value};");
        return;
    }
    // Yosys takes time with the square of a block's length, so each word has its own.
    put!(text, "");
    for (index, word) in (first..).zip(&words).filter(|(_, word)| word.contains(['0', '1'])) {
        put!(text, "  initial {array}[{index}] = {width}'b{word};");
    }
}

fn writes(layout: &Layout<'_>, memory: &Memory, names: &MemoryNames, text: &mut String) {
    let first = first_indices(memory).1;
    for clock in write_clocks(memory) {
        let ports = || memory.writes.iter().zip(&names.writes).filter(|(write, _)| write.clock == clock);
        put!(text, "");
        for (write, [address, data]) in ports() {
            put!(
                text,
                "  {}\n  {}",
                bus(layout, address, &write.port.address),
                bus(layout, data, &write.port.data)
            );
        }
        put!(text, "  always @({}) begin", event(layout, clock));
        for (write, [address, data]) in ports() {
            for (enable, bits) in lanes(&write.port) {
                let part = |first: usize| match bits.len() == memory.width {
                    true => String::new(),
                    false => format!("[{}:{}]", first + bits.end - 1, first + bits.start),
                };
                let (condition, word) = (condition(layout, enable), word_at(memory, names, address));
                put!(text, "    {condition}{word}{} <= {data}{};", part(first), part(0));
            }
        }
        put!(text, "  end");
    }
}
