//! A hardened circuit as VHDL-93.

use flipsieve_diagnostics::{Diagnostic, Result, diagnostic, quoted};
use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{Clock, FlipFlop, Memory, Net};

use super::ports::{Declared, in_order};
use super::{Guard, Layout, MemoryNames, first_indices, forcing, initial_words, lanes, put, write_clocks};

const PRELUDE: &str = "  function mux2(mux2_select, mux2_low, mux2_high : std_logic) return std_logic is
  begin
    if mux2_select = '1' then return mux2_high; else return mux2_low; end if;
  end function;

  -- It gives its first argument. Copies that read their own outputs stay apart where attributes are dropped.
  function apart(apart_value, apart_own : std_logic) return std_logic is
  begin
    return apart_value or (apart_value and apart_own);
  end function;

  attribute flipsieve_name : string;
  attribute dont_merge : boolean;
  attribute syn_preserve : boolean;
  attribute preserve : boolean;
  attribute dont_touch : string;
  attribute keep : string;
";

/// The name that flipsieve reads back, and guards for Vivado, Quartus and Synplify.
fn attributes(layout: &Layout<'_>, name: &str, guard: Option<Guard>, text: &mut String) {
    const ALL: [(&str, &str); 5] = [
        ("dont_merge", "true"),
        ("syn_preserve", "true"),
        ("preserve", "true"),
        ("dont_touch", "\"true\""),
        ("keep", "\"true\""),
    ];
    if let Some(original) = layout.renamed.get(name) {
        put!(text, "  attribute flipsieve_name of {name} : signal is \"{}\";", original.replace('"', "\"\""));
    }
    let count = guard.map_or(0, |guard| if guard == Guard::Apart { ALL.len() } else { 2 });
    for (attribute, value) in &ALL[..count] {
        put!(text, "  attribute {attribute} of {name} : signal is {value};");
    }
}

pub fn entity(layout: &Layout<'_>) -> Result<String> {
    let (circuit, top, mut text) = (layout.circuit, &layout.top, String::new());
    put!(
        text,
        "-- {}\nlibrary ieee;\nuse ieee.std_logic_1164.all;\nuse ieee.numeric_std.all;\n",
        layout.header()
    );
    put!(text, "entity {top} is\n  port (\n    {}\n  );\nend entity;\n", ports(layout)?.join(";\n    "));
    put!(text, "architecture hardened of {top} is\n{PRELUDE}");
    declarations(layout, &mut text);
    put!(text, "begin");
    for &net in &layout.wires {
        put!(text, "  {} <= {};", layout.name(net), layout.definition(net));
    }
    for latch in &layout.latches {
        let [output, data, open] = [latch.output, latch.data, latch.open].map(|net| layout.name(net));
        put!(text, "\n  process ({open}, {data}) begin");
        put!(text, "    if {open} = '1' then {output} <= {data}; end if;\n  end process;");
    }
    for (bits, guard) in layout.blocks() {
        flip_flops(layout, bits, guard, &mut text);
    }
    for (memory, names) in circuit.memories().iter().zip(&layout.memories) {
        writes(layout, memory, names, &mut text)?;
    }
    for read in &layout.reads {
        let port = &circuit.reads()[read.port];
        let memory = &circuit.memories()[port.memory];
        let guard = in_range(memory, &read.address, &port.address)
            .map(|is| format!(" when {is} else (others => '0')"));
        let word = word_at(memory, &layout.memories[port.memory], &read.address);
        put!(text, "\n  {} <= {};", read.address, bus(layout, &port.address));
        put!(text, "  {} <= {word}{};", read.data, guard.unwrap_or_default());
    }
    put!(text, "");
    for (bit, value, enable) in layout.driven_bits() {
        let otherwise = is_high(layout, enable).map(|is_on| format!(" when {is_on} else 'Z'"));
        put!(text, "  {bit} <= {}{};", layout.value(value), otherwise.unwrap_or_default());
    }
    Ok(text + "end architecture;\n")
}

fn needs_verilog(problem: String) -> Diagnostic {
    diagnostic!("{problem}, which cannot be written as VHDL").help("give --out a name that ends in .v")
}

fn ports(layout: &Layout<'_>) -> Result<Vec<String>> {
    let declare = |port: &Declared<'_>| {
        let mode = match port.direction {
            Direction::Input => "in",
            Direction::Output => "out",
            Direction::Inout => "inout",
        };
        match port.shape().range {
            None => Ok(format!("{} : {mode} std_logic", port.name)),
            Some(range) if range.lowest() < 0 => {
                Err(needs_verilog(format!("the port {} has a negative index", quoted(port.original))))
            }
            Some(range) => {
                let direction = if range.left < range.right { "to" } else { "downto" };
                Ok(format!(
                    "{} : {mode} std_logic_vector({} {direction} {})",
                    port.name, range.left, range.right
                ))
            }
        }
    };
    in_order(layout.hardened, &layout.ports).into_iter().map(declare).collect()
}

fn declarations(layout: &Layout<'_>, text: &mut String) {
    let circuit = layout.circuit;
    for (bit, &guard) in circuit.flip_flops().iter().zip(&layout.hardened.guards) {
        let initial = bit.init.map(|value| format!(" := {}", layout.literal(value))).unwrap_or_default();
        put!(text, "  signal {} : std_logic{initial};", layout.name(bit.output));
        attributes(layout, layout.name(bit.output), guard, text);
    }
    let declare_port = |text: &mut String, address: &str, nets: &[Net], data: &str, width: usize| {
        put!(text, "  signal {address} : unsigned({} downto 0);", nets.len().max(1) - 1);
        put!(text, "  signal {data} : std_logic_vector({} downto 0);", width - 1);
    };
    for ((memory, names), &guard) in
        circuit.memories().iter().zip(&layout.memories).zip(&layout.hardened.memory_guards)
    {
        let ((word, bit), MemoryNames { array, array_type, writes }) = (first_indices(memory), names);
        let (last_word, last_bit) = (word + memory.depth - 1, bit + memory.width - 1);
        put!(
            text,
            "  type {array_type} is array ({last_word} downto {word}) of std_logic_vector({last_bit} downto {bit});"
        );
        put!(text, "  signal {array} : {array_type}{};", contents(memory));
        attributes(layout, array, guard, text);
        for (write, [address, data]) in memory.writes.iter().zip(writes) {
            declare_port(text, address, &write.port.address, data, memory.width);
        }
    }
    for read in &layout.reads {
        let port = &circuit.reads()[read.port];
        declare_port(text, &read.address, &port.address, &read.data, port.data.len());
    }
    for net in layout.latches.iter().map(|latch| latch.output).chain(layout.wires.iter().copied()) {
        put!(text, "  signal {} : std_logic;", layout.name(net));
        attributes(layout, layout.name(net), None, text);
    }
}

fn contents(memory: &Memory) -> String {
    if memory.init.iter().all(Option::is_none) {
        return String::new();
    }
    let words = initial_words(memory, 'U');
    let last = &words[memory.depth - 1];
    let others = (first_indices(memory).0..).zip(&words).filter(|(_, word)| *word != last);
    let others: String = others.map(|(index, word)| format!("\n    {index} => \"{word}\",")).collect();
    format!(" := ({others}\n    others => \"{last}\")")
}

fn event(layout: &Layout<'_>, clock: Clock) -> String {
    let (name, is_rising) = layout.edge(clock);
    format!("{}({name})", if is_rising { "rising_edge" } else { "falling_edge" })
}

/// A gated clock is some delta cycles late, so in a simulator storage must be later still.
fn delay(layout: &Layout<'_>) -> &'static str {
    if layout.has_late_clocks { " after 1 ps" } else { "" }
}

fn is_high(layout: &Layout<'_>, net: Net) -> Option<String> {
    (net != Net::ONE).then(|| match net {
        Net::ZERO => "not true".to_owned(),
        _ => format!("{} = '1'", layout.operand(net)),
    })
}

/// `statements` in a clocked process, under `condition` if there is one.
fn clocked(condition: Option<String>, statements: impl Iterator<Item = String>, text: &mut String) {
    let indent = if condition.is_some() { "        " } else { "      " };
    condition.iter().for_each(|condition| put!(text, "      if {condition} then"));
    statements.for_each(|statement| put!(text, "{indent}{statement};"));
    condition.iter().for_each(|_| put!(text, "      end if;"));
}

/// What `bit` loads, in a form that synthesis does not take for what its copies load.
fn load_apart(layout: &Layout<'_>, bit: &FlipFlop) -> String {
    let own = layout.name(bit.output);
    // A constant is spelled with a net that is never unknown. Without one, the bit itself is a constant.
    let known = forcing(bit).map(|(net, _)| layout.name(net)).chain(bit.init.map(|_| own)).next();
    match (bit.data, known) {
        (Net::ZERO, Some(known)) => format!("{known} and not apart({known}, {own})"),
        (Net::ONE, Some(known)) => format!("{known} or not apart({known}, {own})"),
        _ => format!("apart({}, {own})", layout.value(bit.data)),
    }
}

fn flip_flops(layout: &Layout<'_>, bits: &[FlipFlop], guard: Option<Guard>, text: &mut String) {
    let (first, delay) = (&bits[0], delay(layout));
    let controls: String = forcing(first).map(|(net, _)| format!(", {}", layout.name(net))).collect();
    let mut watched = vec![layout.name(first.clock.net().unwrap_or(first.enable))];
    watched.extend(bits.iter().filter(|bit| bit.is_latch()).map(|bit| layout.name(bit.data)));
    put!(text, "\n  process ({}{controls}) begin", watched.join(", "));
    *text += "    ";
    for (net, value) in forcing(first) {
        put!(text, "if {} = '1' then", layout.name(net));
        bits.iter().for_each(|bit| {
            put!(text, "      {} <= {}{delay};", layout.name(bit.output), layout.literal(value))
        });
        *text += "    els";
    }
    let (moment, enable) = match first.is_latch() {
        true => (format!("{} = '1'", layout.name(first.enable)), Net::ONE),
        false => (event(layout, first.clock), first.enable),
    };
    put!(text, "if {moment} then");
    let loads = bits.iter().map(|bit| {
        let value = if guard == Some(Guard::Apart) && !bit.is_latch() {
            load_apart(layout, bit)
        } else {
            layout.value(bit.data)
        };
        format!("{} <= {value}{delay}", layout.name(bit.output))
    });
    clocked(is_high(layout, enable), loads, text);
    put!(text, "    end if;\n  end process;");
}

fn bus(layout: &Layout<'_>, nets: &[Net]) -> String {
    match &layout.word(nets)[..] {
        [one] => format!("(0 => {one})"),
        several => several.join(" & "),
    }
}

/// The condition for `address` to name a word, unless it always does.
fn in_range(memory: &Memory, address: &str, nets: &[Net]) -> Option<String> {
    (nets.len().max(1) > memory.depth.ilog2() as usize).then(|| format!("{address} < {}", memory.depth))
}

fn word_at(memory: &Memory, names: &MemoryNames, address: &str) -> String {
    match first_indices(memory).0 {
        0 => format!("{}(to_integer({address}))", names.array),
        first => format!("{}(to_integer({address}) + {first})", names.array),
    }
}

fn writes(layout: &Layout<'_>, memory: &Memory, names: &MemoryNames, text: &mut String) -> Result<()> {
    let clock = match write_clocks(memory)[..] {
        [] => return Ok(()),
        [clock] => clock,
        _ => {
            return Err(needs_verilog(format!(
                "the memory {} is written on several clocks",
                quoted(&memory.name)
            )));
        }
    };
    put!(text, "");
    for (write, [address, data]) in memory.writes.iter().zip(&names.writes) {
        put!(text, "  {address} <= {};", bus(layout, &write.port.address));
        put!(text, "  {data} <= {};", bus(layout, &write.port.data));
    }
    put!(text, "  process ({}) begin\n    if {} then", layout.edge(clock).0, event(layout, clock));
    for (write, [address, data]) in memory.writes.iter().zip(&names.writes) {
        for (enable, bits) in lanes(&write.port) {
            let part = |first: usize| match bits.len() == memory.width {
                true => String::new(),
                false => format!("({} downto {})", first + bits.end - 1, first + bits.start),
            };
            let conditions = [is_high(layout, enable), in_range(memory, address, &write.port.address)];
            let condition = conditions.into_iter().flatten().reduce(|a, b| format!("{a} and {b}"));
            let (word, first) = (word_at(memory, names, address), first_indices(memory).1);
            let statement = format!("{word}{} <= {data}{}{}", part(first), part(0), delay(layout));
            clocked(condition, std::iter::once(statement), text);
        }
    }
    put!(text, "    end if;\n  end process;");
    Ok(())
}
