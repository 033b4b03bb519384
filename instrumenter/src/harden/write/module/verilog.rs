//! What only Verilog-2005 has.

use flipsieve_netlist::{IndexRange, Net, Operation, Operator};

use super::{Module, Port, Signal, factors};
use crate::harden::structure::Guard;
use crate::harden::write::registers::Block;
use crate::harden::write::{File, UNNAMED, put};

pub fn file(file: &File, header: &str, modules: &str) -> String {
    let mut text = format!("// {header}\n`default_nettype none\n");
    for (&(is_voter, width), name) in &file.isolators {
        let range = if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) };
        let (inputs, value) = if is_voter { ("a, b, c", "(a & b) | (a & c) | (b & c)") } else { ("a", "a") };
        put!(text, "\n(* keep_hierarchy = \"yes\", syn_hier = \"hard\" *)");
        put!(
            text,
            "module {name} (input wire {range}{inputs}, output wire {range}y);\n  assign y = {value};\nendmodule"
        );
    }
    text + modules + "\n`default_nettype wire\n"
}

pub fn module(module: &Module<'_, '_>, ports: &[Port]) -> String {
    let declare = |Port { signal, direction, .. }: &Port| {
        format!("{} wire {}{}", format!("{direction:?}").to_lowercase(), range(signal.range), signal.name)
    };
    let ports = Vec::from_iter(ports.iter().map(declare)).join(",\n  ");
    format!("\nmodule {UNNAMED} (\n  {ports}\n);\n{}\n{}endmodule\n", module.declarations, module.body)
}

pub fn range(range: Option<IndexRange>) -> String {
    range.map(|of| format!("[{}:{}] ", of.left, of.right)).unwrap_or_default()
}

/// A constant word.
pub fn literal(bits: &[Net]) -> String {
    let digit = |bits: &[Net]| bits.iter().rev().fold(0, |high, &bit| 2 * high + u32::from(bit == Net::ONE));
    let (base, size) = if bits.len() < 4 { ('b', 1) } else { ('h', 4) };
    let digits: String =
        bits.chunks(size).rev().filter_map(|bits| char::from_digit(digit(bits), 16)).collect();
    format!("{}'{base}{digits}", bits.len())
}

/// A string literal, in which nothing can be taken for a comment or a macro.
pub fn string(text: &str) -> String {
    let is_harmless = |byte: u8| byte.is_ascii_alphanumeric() || b" _.,:+-[]*$".contains(&byte);
    let escape =
        |byte: u8| if is_harmless(byte) { char::from(byte).to_string() } else { format!("\\{byte:03o}") };
    format!("\"{}\"", String::from_iter(text.bytes().map(escape)))
}

/// The name that flipsieve reads back, and guards for Vivado, Quartus and Synplify. Yosys looks for `keep`
/// on the `always` block too.
pub fn attributes(identifier: &str, given_name: &str, guard: Option<Guard>) -> String {
    let name = (identifier != given_name).then(|| format!("flipsieve_name = {}", string(given_name)));
    let guard = guard.map(|guard| match guard {
        Guard::Apart | Guard::EachBit => {
            "keep, dont_touch = \"true\", preserve, dont_merge, syn_preserve = 1".to_owned()
        }
        Guard::InRam => "dont_merge, syn_preserve = 1".to_owned(),
    });
    name.into_iter()
        .chain(guard)
        .reduce(|a, b| format!("{a}, {b}"))
        .map(|all| format!("(* {all} *)\n  "))
        .unwrap_or_default()
}

pub fn declare_register(
    module: &mut Module<'_, '_>,
    signal: &Signal,
    given_name: &str,
    guard: Option<Guard>,
    start: Option<String>,
) {
    let (attributes, start) =
        (attributes(&signal.name, given_name, guard), start.map(|word| format!(" = {word}")));
    put!(
        module.declarations,
        "  {attributes}reg {}{}{};",
        range(signal.range),
        signal.name,
        start.unwrap_or_default()
    );
}

pub fn operation(module: &Module<'_, '_>, Operator { operation, operands, .. }: &Operator) -> String {
    let whole = operands.each_ref().map(Vec::as_slice);
    let (symbol, (operands, is_signed)) = match operation {
        Operation::Add => ("+", (whole, false)),
        Operation::Subtract => ("-", (whole, false)),
        Operation::Multiply => ("*", factors(operands)),
        Operation::Equal => ("==", (whole, false)),
        Operation::Less | Operation::SignedLess => ("<", (whole, *operation == Operation::SignedLess)),
    };
    let [a, b] = operands
        .map(|nets| if is_signed { format!("$signed({})", module.word(nets)) } else { module.word(nets) });
    format!("{a} {symbol} {b}")
}

pub fn condition(module: &Module<'_, '_>, enable: Net) -> String {
    if enable == Net::ONE { String::new() } else { format!("if ({}) ", module.bit(enable)) }
}

pub fn block(module: &mut Module<'_, '_>, block: Block<'_>, guard: Option<Guard>) {
    let (first, target) = (block.0[0], module.word(&block.word(|bit| bit.output)));
    let (gets, mut controls, mut branches) =
        (if first.is_early { "=" } else { "<=" }, String::new(), String::new());
    for (net, word) in block.forcing() {
        let control = module.named(&[net], "tied");
        controls += &format!(" or posedge {control}");
        branches += &format!("\n    if ({control}) {target} {gets} {};\n    else", module.word(&word));
    }
    let (events, load) = if first.is_latch() {
        // `@*` would wait for ever on constants alone.
        let (open, data) =
            (module.named(&[first.enable], "tied"), module.named(&block.word(|bit| bit.data), "latched"));
        (
            "*".to_owned(),
            format!(
                "{}{target} {gets} {data}",
                if first.is_loop_of_gates() { String::new() } else { format!("if ({open}) ") }
            ),
        )
    } else {
        let data = module.word(&block.word(|bit| bit.data));
        (
            module.edge(first.clock).1 + &controls,
            format!("{}{target} {gets} {data}", condition(module, first.enable)),
        )
    };
    let (keep, branches) =
        (if guard.is_some() { "(* keep *) " } else { "" }, branches.replace("else\n    if", "else if"));
    put!(module.body, "  {keep}always @({events}){branches} {load};");
}
