//! What only VHDL-93 has.

use flipsieve_diagnostics::{Diagnostic, Result, diagnostic, quoted};
use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{FlipFlop, IndexRange, Net, Operation, Operator};

use super::{Module, Port, Signal, factors};
use crate::harden::structure::Guard;
use crate::harden::write::registers::Block;
use crate::harden::write::{File, UNNAMED, put};

const CONTEXT: &str = "library ieee;\nuse ieee.std_logic_1164.all;\nuse ieee.numeric_std.all;";

/// `§` stands for the type of a bit or of a word. `apart` gives its first argument: copies that read their own
/// outputs stay apart where attributes are dropped.
const FUNCTIONS: [(&str, &str, &str); 2] = [
    (
        "mux2",
        "(choice : std_logic; low, high : §) return §",
        "if choice = '1' then return high; else return low; end if;",
    ),
    ("apart", "(value, own : §) return §", "return value or (value and own);"),
];

/// For Vivado, Quartus and Synplify. Storage that may move into a block RAM gets the first two.
const GUARDS: [(&str, &str, &str); 5] = [
    ("dont_merge", "boolean", "true"),
    ("syn_preserve", "boolean", "true"),
    ("preserve", "boolean", "true"),
    ("dont_touch", "string", "\"true\""),
    ("keep", "string", "\"true\""),
];
const BORDERS: [(&str, &str); 2] = [("keep_hierarchy", "\"yes\""), ("syn_hier", "\"hard\"")];

/// The functions and the attributes that an architecture with this `text` needs. A package would be missing
/// from the netlists that GHDL writes.
fn prelude(text: &str) -> String {
    let mut prelude = String::new();
    for (name, head, body) in FUNCTIONS.into_iter().filter(|(name, ..)| text.contains(&format!("{name}("))) {
        for of in ["std_logic", "std_logic_vector"] {
            put!(prelude, "  function {name}{} is begin\n    {body}\n  end function;", head.replace('§', of));
        }
    }
    let attributes = [("flipsieve_name", "string")].into_iter().chain(GUARDS.map(|(name, of, _)| (name, of)));
    for (name, of) in attributes.filter(|(name, _)| text.contains(&format!("attribute {name} of"))) {
        put!(prelude, "  attribute {name} : {of};");
    }
    prelude
}

pub fn file(file: &File, header: &str, modules: &str) -> String {
    let mut text = format!("-- {header}\n");
    for (&(is_voter, width), name) in &file.isolators {
        let of = subtype((width > 1).then(|| IndexRange { left: width as i64 - 1, right: 0 }));
        let (inputs, value) =
            if is_voter { ("a, b, c", "(a and b) or (a and c) or (b and c)") } else { ("a", "a") };
        put!(
            text,
            "\n{CONTEXT}\n\nentity {name} is\n  port ({inputs} : in {of}; y : out {of});\nend entity;"
        );
        put!(text, "\narchitecture hardened of {name} is");
        BORDERS.iter().for_each(|(attribute, value)| {
            put!(text, "  attribute {attribute} : string;\n  attribute {attribute} of hardened : architecture is {value};")
        });
        put!(text, "begin\n  y <= {value};\nend architecture;");
    }
    text + modules
}

pub fn entity(module: &Module<'_, '_>, ports: &[Port]) -> Result<String> {
    let declare = |Port { signal: Signal { name, range }, direction, .. }: &Port| {
        if range.is_some_and(|range| range.lowest() < 0) {
            return Err(needs_verilog(format!("the port {} has a negative index", quoted(name))));
        }
        let mode = match direction {
            Direction::Input => "in",
            Direction::Output => "out",
            Direction::Inout => "inout",
        };
        Ok(format!("{name} : {mode} {}", subtype(*range)))
    };
    let ports = ports.iter().map(declare).collect::<Result<Vec<_>>>()?.join(";\n    ");
    let Module { declarations, body, .. } = module;
    let prelude = prelude(&format!("{declarations}{body}"));
    Ok(format!(
        "\n{CONTEXT}\n\nentity {UNNAMED} is\n  port (\n    {ports}\n  );\nend entity;\n\n\
         architecture hardened of {UNNAMED} is\n{prelude}{declarations}begin\n{body}end architecture;\n"
    ))
}

pub fn needs_verilog(problem: String) -> Diagnostic {
    diagnostic!("{problem}, which cannot be written as VHDL").help("give --out a name that ends in .v")
}

pub fn subtype(range: Option<IndexRange>) -> String {
    let vector = |IndexRange { left, right }| {
        format!("std_logic_vector({left} {} {right})", if left < right { "to" } else { "downto" })
    };
    range.map_or_else(|| "std_logic".to_owned(), vector)
}

/// A constant bit or word.
pub fn literal(bits: &[Net]) -> String {
    let digits: String = bits.iter().rev().map(|&bit| if bit == Net::ONE { '1' } else { '0' }).collect();
    if bits.len() == 1 { format!("'{digits}'") } else { format!("std_logic_vector'(\"{digits}\")") }
}

/// Says which name flipsieve reads back for the `identifier` of this `class`.
pub fn give_name(module: &mut Module<'_, '_>, identifier: &str, class: &str, name: &str) {
    let escape = |c: char| if c.is_ascii_graphic() { c.to_string() } else { format!("_{:x}", u32::from(c)) };
    if identifier != name {
        let name = String::from_iter(name.chars().map(escape)).replace('"', "\"\"");
        put!(module.declarations, "  attribute flipsieve_name of {identifier} : {class} is \"{name}\";");
    }
}

pub fn attributes(module: &mut Module<'_, '_>, signal: &str, given_name: &str, guard: Option<Guard>) {
    give_name(module, signal, "signal", given_name);
    for (attribute, _, value) in
        &GUARDS[..guard.map_or(0, |guard| if guard == Guard::InRam { 2 } else { GUARDS.len() })]
    {
        put!(module.declarations, "  attribute {attribute} of {signal} : signal is {value};");
    }
}

pub fn declare_register(
    module: &mut Module<'_, '_>,
    signal: &Signal,
    given_name: &str,
    guard: Option<Guard>,
    start: Option<String>,
) {
    let start = start.map(|word| format!(" := {word}")).unwrap_or_default();
    put!(module.declarations, "  signal {} : {}{start};", signal.name, subtype(signal.range));
    attributes(module, &signal.name, given_name, guard);
}

pub fn operation(module: &Module<'_, '_>, Operator { operation, operands, result }: &Operator) -> String {
    let numbers = |words: [&[Net]; 2], is_signed: bool| {
        words
            .map(|nets| format!("{}({})", if is_signed { "signed" } else { "unsigned" }, module.vector(nets)))
    };
    let [a, b] = numbers(operands.each_ref().map(Vec::as_slice), *operation == Operation::SignedLess);
    match operation {
        Operation::Add => format!("std_logic_vector({a} + {b})"),
        Operation::Subtract => format!("std_logic_vector({a} - {b})"),
        Operation::Equal => format!("'1' when {a} = {b} else '0'"),
        Operation::Less | Operation::SignedLess => format!("'1' when {a} < {b} else '0'"),
        Operation::Multiply => {
            let ((words, is_signed), width) = (factors(operands), result.len());
            let [a, b] = numbers(words, is_signed);
            match (words[0].len() + words[1].len()).cmp(&width) {
                std::cmp::Ordering::Equal => format!("std_logic_vector({a} * {b})"),
                // A signed number that is cut would keep its sign.
                std::cmp::Ordering::Greater if is_signed => {
                    format!("std_logic_vector(resize(unsigned({a} * {b}), {width}))")
                }
                _ => format!("std_logic_vector(resize({a} * {b}, {width}))"),
            }
        }
    }
}

pub fn is_high(module: &Module<'_, '_>, net: Net) -> String {
    match net {
        Net::ZERO => "not true".to_owned(),
        _ => format!("{} = '1'", module.bit(net)),
    }
}

/// A gated clock is some delta cycles late, so in a simulator storage must be later still.
fn delay(module: &Module<'_, '_>) -> &'static str {
    if module.layout.has_late_clocks { " after 1 ps" } else { "" }
}

/// `assignments` in a clocked process, under `condition` if there is one.
pub fn clocked(module: &Module<'_, '_>, condition: Option<String>, assignments: &[String]) -> String {
    let indent = if condition.is_some() { "        " } else { "      " };
    let text: String =
        assignments.iter().map(|assignment| format!("{indent}{assignment}{};\n", delay(module))).collect();
    condition.map(|condition| format!("      if {condition} then\n{text}      end if;\n")).unwrap_or(text)
}

/// What `bits` load, in a form that synthesis does not take for what their copies load. They are one that loads a
/// constant, or else none does.
fn load_apart(module: &Module<'_, '_>, bits: Block<'_>) -> String {
    let (own, first) = (module.word(&bits.word(|bit| bit.output)), bits.0[0]);
    // A constant is spelled with a net that is never unknown. Without one, the bit itself is a constant.
    let known =
        [first.reset, first.set].into_iter().find(|&net| net > Net::ONE).or(first.init.map(|_| first.output));
    match (first.data, known.map(|net| module.bit(net))) {
        (Net::ZERO, Some(known)) => format!("{known} and not apart({known}, {own})"),
        (Net::ONE, Some(known)) => format!("{known} or not apart({known}, {own})"),
        _ => format!("apart({}, {own})", module.word(&bits.word(|bit| bit.data))),
    }
}

pub fn block(module: &mut Module<'_, '_>, block: Block<'_>, guard: Option<Guard>) {
    let (first, target, data) =
        (block.0[0], module.word(&block.word(|bit| bit.output)), block.word(|bit| bit.data));
    let (mut watched, moment, enable, loads) = if first.is_latch() {
        let (open, data) = (module.named(&[first.enable], "tied"), module.named(&data, "latched"));
        (
            vec![open.clone(), data.clone()],
            format!("{open} = '1'"),
            Net::ONE,
            vec![format!("{target} <= {data}")],
        )
    } else {
        let (clock, event) = module.edge(first.clock);
        let runs = block.0.chunk_by(|a: &&FlipFlop, b| a.data.min(b.data) > Net::ONE).map(Block);
        let load = |run: Block<'_>| {
            format!("{} <= {}", module.word(&run.word(|bit| bit.output)), load_apart(module, run))
        };
        let loads = if guard.is_some_and(|guard| guard != Guard::InRam) {
            runs.map(load).collect()
        } else {
            vec![format!("{target} <= {}", module.word(&data))]
        };
        (vec![clock], event, first.enable, loads)
    };
    let mut branches = String::new();
    for (net, word) in block.forcing() {
        watched.push(module.named(&[net], "tied"));
        branches += &format!(
            "if {} = '1' then\n      {target} <= {}{};\n    els",
            watched[watched.len() - 1],
            module.word(&word),
            delay(module)
        );
    }
    let loads = clocked(module, (enable != Net::ONE).then(|| is_high(module, enable)), &loads);
    put!(
        module.body,
        "\n  process ({}) begin\n    {branches}if {moment} then\n{loads}    end if;\n  end process;",
        watched.join(", ")
    );
}
