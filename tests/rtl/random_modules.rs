//! Random small modules, over widths, signs, selects, structs and ranges either way.
//!
//! Icarus reads little SystemVerilog, so it gets such parts spelt out in Verilog, with a struct as one vector.

use std::fmt::Write;

use crate::support::Dice;

const BINARY: &str = "+ - * & | ^ ~^ << >> <<< >>> < <= > >= == != && ||";
const UNARY: &str = "- ~ ! & ~& | ~| ^";

#[derive(Clone, Copy)]
pub enum Reader {
    Flipsieve,
    Icarus,
}

impl Reader {
    /// What it gets of a `text` that has parts from [`either`].
    pub fn text(self, text: &str) -> String {
        let (mut sides, mut kept) = (Vec::new(), String::new());
        for character in text.chars() {
            match character {
                '«' => sides.push(Self::Flipsieve as u8),
                '¦' => *sides.last_mut().unwrap() = Self::Icarus as u8,
                '»' => drop(sides.pop()),
                _ => kept.extend(sides.iter().all(|&side| side == self as u8).then_some(character)),
            }
        }
        kept
    }
}

fn either(ours: &str, for_icarus: &str) -> String {
    format!("«{ours}¦{for_icarus}»")
}

#[derive(Clone, Copy)]
struct Range(i64, i64);

impl Range {
    fn width(self) -> usize {
        self.0.abs_diff(self.1) as usize + 1
    }

    fn lowest(self) -> i64 {
        self.0.min(self.1)
    }

    /// How far from the right end `width` places lie, of which the `lowest` has this index.
    fn offset(self, lowest: &str, width: usize) -> String {
        match self.0 > self.1 {
            true => format!("(({lowest}) - {})", self.1),
            false => format!("({} - ({lowest}))", self.1 + 1 - width as i64),
        }
    }

    fn text(self) -> String {
        format!("[{}:{}]", self.0, self.1)
    }
}

#[derive(Clone)]
enum Type {
    /// With whether it is signed.
    Vector(Range, bool),
    Packed(Range, Box<Type>),
    Unpacked(Range, Box<Type>),
    Struct(Vec<Type>),
}

impl Type {
    fn width(&self) -> usize {
        match self {
            Self::Vector(range, _) => range.width(),
            Self::Packed(range, inner) | Self::Unpacked(range, inner) => range.width() * inner.width(),
            Self::Struct(fields) => fields.iter().map(Self::width).sum(),
        }
    }

    /// Each packed word of a variable of this type.
    fn words(&self, name: &str) -> Vec<String> {
        let Self::Unpacked(range, inner) = self else { return vec![name.to_owned()] };
        (range.lowest()..).take(range.width()).flat_map(|at| inner.words(&format!("{name}[{at}]"))).collect()
    }
}

struct Writer<'a> {
    dice: &'a mut Dice,
    declarations: String,
    /// Those that can be read.
    variables: Vec<(String, Type)>,
    /// The statements that must come before the one that is being written.
    before: String,
    names: usize,
    is_at_target: bool,
}

/// The text of a module with the ports `clk`, `in` and `out`, and the width of `out`.
pub fn module(name: &str, dice: &mut Dice) -> (String, usize) {
    let (declarations, variables, before) = Default::default();
    let mut writer = Writer { dice, declarations, variables, before, names: 0, is_at_target: false };
    let registers: Vec<_> = (0..4).map(|_| writer.variable(true)).collect();
    writer.variables.clone_from(&registers);
    let words = |of: &[(String, Type)]| of.iter().flat_map(|(name, of)| of.words(name)).collect::<Vec<_>>();
    let fill = |writer: &mut Writer<'_>, of: &[(String, Type)], operator: &str| -> String {
        words(of).iter().map(|word| format!("{word} {operator} {}; ", writer.dice.below(1 << 20))).collect()
    };

    let logic = [writer.variable(false)];
    let mut body = format!("initial begin {}end\n", fill(&mut writer, &registers, "="));
    let defaults = fill(&mut writer, &logic, "=");
    writer.variables.extend_from_slice(&logic);
    let statements = writer.statements(&logic, "=", 2);
    writeln!(body, "always @* begin {defaults}{0} = {0} ^ in;\n{statements}end", logic[0].0).unwrap();
    let (plain, with_reset) = registers.split_at(3);
    let operator = writer.dice.pick(&["<=", "<=", "="]);
    if operator == "=" {
        // What `=` assigns at an edge must not be read elsewhere at that edge.
        writer.variables.retain(|(name, _)| *name != logic[0].0);
    }
    writeln!(body, "always @(posedge clk) begin\n{}end", writer.statements(plain, operator, 2)).unwrap();
    writer.variables.drain(..if operator == "=" { 3 } else { 0 });
    let (reset, statements) = (fill(&mut writer, with_reset, "<="), writer.statements(with_reset, "<=", 1));
    writeln!(
        body,
        "always @(posedge clk or posedge rst) if (rst) begin {reset}end else begin\n{statements}end"
    )
    .unwrap();

    let all = [&registers[..], &logic].concat();
    let width = all.iter().map(|(_, of)| of.width()).sum::<usize>();
    let text = format!(
        "module {name}(input clk, input [31:0] in, output [{width}:1] out);\nwire rst = &in[31:28];\n{}{body}\
         assign out = {{{}}};\nendmodule\n",
        writer.declarations,
        words(&all).join(", ")
    );
    (text, width)
}

impl Writer<'_> {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn sign(&mut self) -> &'static str {
        self.dice.pick(&["", "", "signed"])
    }

    fn range(&mut self, most: usize) -> Range {
        let lowest = self.dice.pick(&[0, 0, 0, 1, 3, -2]);
        let highest = lowest + 1 + self.dice.below(most - 1) as i64;
        if self.dice.one_in(3) { Range(lowest, highest) } else { Range(highest, lowest) }
    }

    /// A packed type, and how it is written.
    fn packed(&mut self, depth: usize, may_be_signed: bool) -> (Type, String) {
        if depth == 0 || self.dice.one_in(2) {
            let (range, sign) = (self.range(9), if may_be_signed { self.sign() } else { "" });
            return (Type::Vector(range, !sign.is_empty()), format!("reg {sign} {}", range.text()));
        }
        let (name, inner) = (self.name(), self.name());
        let (of, text) = if self.dice.one_in(2) {
            let (range, (element, text)) = (self.range(3), self.packed(depth - 1, false));
            (Type::Packed(range, element.into()), format!("{text} {inner}; typedef {inner} {}", range.text()))
        } else {
            let (fields, texts): (Vec<_>, Vec<_>) = (0..2).map(|_| self.packed(depth - 1, true)).unzip();
            (Type::Struct(fields), format!("struct packed {{ {} f0; {} f1; }}", texts[0], texts[1]))
        };
        writeln!(self.declarations, "{}", either(&format!("typedef {text} {name};"), "")).unwrap();
        (of, name)
    }

    fn variable(&mut self, may_be_array: bool) -> (String, Type) {
        let ((mut of, mut text), name, mut ranges) = (self.packed(2, true), self.name(), String::new());
        if !matches!(of, Type::Vector(..)) {
            text = either(&text, &format!("reg [{}:0]", of.width() - 1));
        }
        for _ in 0..self.dice.pick(&[0, 0, 1, 1, 2]) * usize::from(may_be_array) {
            let range = self.range(3);
            (of, ranges) = (Type::Unpacked(range, of.into()), range.text() + &ranges);
        }
        writeln!(self.declarations, "{text} {name} {ranges};").unwrap();
        (name, of)
    }

    fn input(&mut self, most: usize) -> String {
        format!("in[{} +: {}]", self.dice.below(20), 1 + self.dice.below(most))
    }

    /// An index for `count` places from `lowest` on. It can be out of range, unless it `is_inside`.
    fn index(&mut self, lowest: i64, count: usize, is_inside: bool) -> String {
        match self.dice.below(4) {
            0 => (lowest + self.dice.below(count) as i64).to_string(),
            _ if is_inside => {
                format!("$signed({{1'b0, {}}}) % {count} + {lowest}", self.input(4))
            }
            // Icarus lets a narrow index wrap round.
            1 => format!("{}{}{}", either("", "$signed({1'b0, "), self.input(4), either("", "}) + 0")),
            2 => format!("$signed({}){}", self.input(4), either("", " + 0")),
            _ => format!("$signed({}) + {lowest}", self.input(4)),
        }
    }

    /// Some packed part of a variable.
    fn part(&mut self, name: String, of: &Type) -> String {
        match of {
            Type::Unpacked(range, inner) => {
                // Icarus checks only the combined index of several dimensions.
                let is_of_several = matches!(**inner, Type::Unpacked(..)) || name.ends_with(']');
                let index = self.index(range.lowest(), range.width(), is_of_several);
                self.part(format!("{name}[{index}]"), inner)
            }
            _ if self.dice.one_in(3) => name,
            Type::Vector(range, _) => {
                // Icarus crashes on a write that misses a word of an array.
                let is_inside = self.is_at_target && name.ends_with(']');
                name + &self.select(*range, is_inside).0
            }
            _ => {
                let (selects, offset, width, is_signed) = self.member(of);
                let sign = if is_signed && !self.is_at_target { "$signed" } else { "" };
                let flat = format!("{name}[{offset} +: {width}]");
                either(&(name + &selects), &if sign.is_empty() { flat } else { format!("{sign}({flat})") })
            }
        }
    }

    /// Some selects within a packed type, and the offset, the width and the sign of what they take.
    fn member(&mut self, of: &Type) -> (String, String, usize, bool) {
        let (select, offset, inner) = match of {
            _ if self.dice.one_in(4) => {
                return (String::new(), "0".into(), of.width(), matches!(of, Type::Vector(_, true)));
            }
            Type::Vector(range, _) => {
                let (select, lowest, width) = self.select(*range, true);
                return (select, range.offset(&lowest, width), width, false);
            }
            Type::Packed(range, inner) | Type::Unpacked(range, inner) => {
                let index = self.index(range.lowest(), range.width(), true);
                (format!("[{index}]"), format!("{} * {}", range.offset(&index, 1), inner.width()), &**inner)
            }
            Type::Struct(fields) => match self.dice.below(2) {
                0 => (".f0".into(), fields[1].width().to_string(), &fields[0]),
                _ => (".f1".into(), "0".into(), &fields[1]),
            },
        };
        let (selects, inner_offset, width, is_signed) = self.member(inner);
        (select + &selects, format!("{offset} + {inner_offset}"), width, is_signed)
    }

    /// A select from a vector, with the lowest index and the width that it takes.
    fn select(&mut self, range: Range, is_inside: bool) -> (String, String, usize) {
        let kind = self.dice.below(3);
        let width = if kind == 0 { 1 } else { 1 + self.dice.below(range.width()) };
        let below = if kind == 2 { width as i64 - 1 } else { 0 };
        let index = self.index(range.lowest() + below, range.width() - width + 1, is_inside);
        let count = ["".into(), format!(" +: {width}"), format!(" -: {width}")];
        (format!("[{index}{}]", count[kind]), format!("{index} - {below}"), width)
    }

    /// A temporary with the value of `expression`, in which the simulator makes 0 of each `x`.
    fn known(&mut self, expression: &str) -> String {
        let (name, sign, width) = (self.name(), self.sign(), 1 + self.dice.below(12));
        writeln!(self.declarations, "reg {sign} [{width}:1] {name};").unwrap();
        write!(self.before, "{name} = {expression};").unwrap();
        let bits: Vec<_> = (1..=width).rev().map(|bit| format!("{name}[{bit}] === 1'b1")).collect();
        writeln!(self.before, "{}", either("", &format!(" {name} = {{{}}};", bits.join(", ")))).unwrap();
        name
    }

    /// An expression that has a width of its own.
    fn leaf(&mut self) -> String {
        match self.dice.below(6) {
            0 => self.input(9),
            1 => format!("$signed({})", self.input(9)),
            2 => {
                let width = 1 + self.dice.below(7);
                format!("{width}'{}d{}", self.dice.pick(&["", "s"]), self.dice.below(1 << width))
            }
            _ => {
                let (name, of) = self.dice.pick(&self.variables);
                let part = self.part(name, &of);
                self.known(&part)
            }
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        if depth == 0 || self.dice.one_in(6) {
            return self.leaf();
        }
        let (a, b) = (self.expression(depth - 1), self.expression(depth - 1));
        let mut operator = |all: &'static str| self.dice.pick(&all.split(' ').collect::<Vec<_>>());
        let (binary, unary, division) = (operator(BINARY), operator(UNARY), operator("/ %"));
        match self.dice.below(15) {
            0 => format!("({unary}{a})"),
            1 => format!("({} ? {a} : {b})", self.leaf()),
            2 => format!("{{{a}, {{2{{{b}}}}}}}"),
            3 => format!("$signed({a})"),
            4 => format!("$unsigned({a})"),
            5 => self.known(&format!("{a} {division} {b}")),
            12 => {
                let (name, width) = (self.name(), 1 + self.dice.below(12));
                writeln!(self.declarations, "reg [{width}:1] {name};").unwrap();
                writeln!(self.before, "{}", either("", &format!("{name} = {a};"))).unwrap();
                either(&format!("$unsigned({width}'({a}))"), &name)
            }
            13 => {
                let x = self.input(3);
                either(
                    &format!("({x} inside {{3'b1?0, [3'd1:3'd2]}})"),
                    &format!("(({x} & 5) == 4 || {x} == 1 || {x} == 2)"),
                )
            }
            14 => format!("({a} {} {})", self.dice.pick(&["+", "==", "^"]), either("'1", "~1'b0")),
            _ => format!("({a} {binary} {b})"),
        }
    }

    fn statements(&mut self, targets: &[(String, Type)], operator: &str, depth: usize) -> String {
        (0..1 + self.dice.below(3)).map(|_| self.statement(targets, operator, depth)).collect()
    }

    fn statement(&mut self, targets: &[(String, Type)], operator: &str, depth: usize) -> String {
        let (value, kind) = (self.expression(3), self.dice.below(if depth == 0 { 1 } else { 7 }));
        // Icarus 11 loses the sign of some subjects of `case`.
        let value = if kind == 3 { self.known(&value) } else { value };
        let before = std::mem::take(&mut self.before);
        let mut block = || format!("begin\n{}end\n", self.statements(targets, operator, depth - 1));
        let statement = match kind {
            1 => format!("if ({value}) {}", block()),
            2 => format!("if ({value}) {}else {}", block(), block()),
            3 => format!("case ({value}) 0, -1: {}3'sd2: {}default: {}endcase\n", block(), block(), block()),
            4 => format!("casez (in[22:20]) 3'b1?0: {}3'b?1?: {}endcase\n", block(), block()),
            5 => {
                let (body, name) = (block(), self.name());
                writeln!(self.declarations, "integer {name};").unwrap();
                format!(
                    "begin : b{name} for ({name} = 1; {name} >= -1; {name} = {name} - 1) begin \
                     if (in[25 + {name}]) disable b{name}; {body}end end\n"
                )
            }
            _ => {
                let (name, of) = self.dice.pick(targets);
                self.is_at_target = true;
                let target = self.part(name, &of);
                self.is_at_target = false;
                format!("{target} {operator} {value};\n")
            }
        };
        before + &statement
    }
}
