//! The ISCAS `.bench` format: `INPUT(a)`, `OUTPUT(q)` and `q = DFF(a)`, one to a line.

use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, did_you_mean, quoted};
use flipsieve_netlist::{Circuit, CircuitBuilder, Clock, FlipFlop, GateKind, Net, Port};
use foldhash::{HashMap, HashSet};

#[derive(Clone, Copy)]
enum Cell {
    Gate(GateKind),
    FlipFlop,
    Constant(Net),
}

const CELLS: [(&str, Cell); 13] = [
    ("NAND", Cell::Gate(GateKind::Nand)),
    ("NOT", Cell::Gate(GateKind::Not)),
    ("AND", Cell::Gate(GateKind::And)),
    ("OR", Cell::Gate(GateKind::Or)),
    ("DFF", Cell::FlipFlop),
    ("NOR", Cell::Gate(GateKind::Nor)),
    ("XOR", Cell::Gate(GateKind::Xor)),
    ("XNOR", Cell::Gate(GateKind::Xnor)),
    ("BUF", Cell::Gate(GateKind::Buf)),
    ("BUFF", Cell::Gate(GateKind::Buf)),
    ("INV", Cell::Gate(GateKind::Not)),
    ("VDD", Cell::Constant(Net::ONE)),
    ("GND", Cell::Constant(Net::ZERO)),
];

const LINE_FORMS: &str =
    "each line of a `.bench` file is `INPUT(a)`, `OUTPUT(y)` or a gate such as `y = AND(a, b)`";

/// Reads a `.bench` file.
pub fn read(source: Source) -> Result<Circuit> {
    let top = source.path().file_stem().unwrap_or_default().to_string_lossy();
    let mut reader = Reader {
        source: &source,
        rest: source.text(),
        builder: CircuitBuilder::new(&top),
        nets: HashMap::default(),
        outputs: HashSet::default(),
        pins: Vec::new(),
    };
    // A gate's line is seldom shorter than this.
    reader.nets.reserve(source.text().len() / 32);
    while reader.next_statement() {
        reader.statement()?;
    }
    if reader.nets.is_empty() {
        return Err(Diagnostic::new("the file has only comments").at(&source, 0..0).help(LINE_FORMS));
    }
    let builder = reader.builder;
    Ok(builder.finish(vec![source]))
}

struct Reader<'a> {
    source: &'a Source,
    rest: &'a str,
    builder: CircuitBuilder,
    nets: HashMap<&'a str, Net>,
    outputs: HashSet<Net>,
    pins: Vec<Net>,
}

impl<'a> Reader<'a> {
    /// Skips blank lines and comments, and says whether anything is left.
    fn next_statement(&mut self) -> bool {
        loop {
            self.rest = self.rest.trim_start();
            if !self.rest.starts_with('#') {
                return !self.rest.is_empty();
            }
            self.rest = self.rest.split_once('\n').map_or(&self.rest[self.rest.len()..], |(_, rest)| rest);
        }
    }

    fn statement(&mut self) -> Result<()> {
        let first = self.name()?;
        if self.eat(b'=') {
            self.cell(first)?;
        } else {
            self.port(first)?;
        }
        self.skip_spaces();
        match self.rest.as_bytes().first() {
            None | Some(b'\n' | b'#') => Ok(()),
            Some(_) => Err(self.expected("the end of the line")),
        }
    }

    fn port(&mut self, keyword: &'a str) -> Result<()> {
        let is_input = keyword.eq_ignore_ascii_case("INPUT");
        if !is_input && !keyword.eq_ignore_ascii_case("OUTPUT") {
            let message =
                format!("{} is neither `INPUT` nor `OUTPUT`, and no `=` follows it", quoted(keyword));
            return Err(self.source.error(keyword, message).help(LINE_FORMS));
        }
        self.require(b'(', "`(`")?;
        let name = self.name()?;
        self.require(b')', "`)`")?;
        if is_input {
            let net = self.driven_net(name)?;
            self.builder.input(Port::scalar(name, net));
        } else {
            let net = self.net(name);
            if self.outputs.insert(net) {
                self.builder.output(Port::scalar(name, net));
            }
        }
        Ok(())
    }

    fn cell(&mut self, name: &'a str) -> Result<()> {
        let output = self.driven_net(name)?;
        let keyword = self.name()?;
        let Some(&(_, cell)) = CELLS.iter().find(|(known, _)| keyword.eq_ignore_ascii_case(known)) else {
            let known = CELLS.map(|(name, _)| name);
            let help = format!("{}the gates are {}", did_you_mean(keyword, known), known.join(", "));
            return Err(self.source.error(keyword, format!("unknown gate {}", quoted(keyword))).help(help));
        };
        self.pins.clear();
        if self.eat(b'(') {
            self.pin_list()?;
        } else if !matches!(cell, Cell::Constant(_)) {
            return Err(self.expected("`(`"));
        }

        let count = self.pins.len();
        let (fits, wanted) = match cell {
            Cell::Constant(_) => (count == 0, "no input"),
            Cell::FlipFlop | Cell::Gate(GateKind::Buf | GateKind::Not) => (count == 1, "one input"),
            Cell::Gate(_) => (count >= 1, "at least one input"),
        };
        if !fits {
            let message = format!("{} has {} here", quoted(keyword), counted(count, "input"));
            return Err(self.source.error(keyword, message).help(format!("give it {wanted}")));
        }
        match cell {
            Cell::Gate(kind) => self.builder.gate(output, kind, &self.pins),
            Cell::FlipFlop => {
                self.builder.flip_flop(FlipFlop::plain(name, output, Clock::Implicit, self.pins[0]))
            }
            Cell::Constant(value) => self.builder.gate(output, GateKind::Buf, &[value]),
        }
        Ok(())
    }

    fn pin_list(&mut self) -> Result<()> {
        if self.eat(b')') {
            return Ok(());
        }
        loop {
            let name = self.name()?;
            let pin = self.net(name);
            self.pins.push(pin);
            if !self.eat(b',') {
                return self.require(b')', "`,` or `)`");
            }
        }
    }

    fn net(&mut self, name: &'a str) -> Net {
        let span = self.source.span(0, name);
        *self.nets.entry(name).or_insert_with(|| self.builder.net(name, span))
    }

    /// The net `name`, which this statement is about to drive.
    fn driven_net(&mut self, name: &'a str) -> Result<Net> {
        let net = self.net(name);
        if self.builder.is_driven(net) {
            let (line, _) = self.source.line_around(self.builder.circuit().net_span(net).start as usize);
            let error = self.source.error(name, format!("{} is driven twice", quoted(name)));
            return Err(error.help(format!("line {line} drives it too; rename or remove one of them")));
        }
        self.builder.locate(net, self.source.span(0, name));
        Ok(net)
    }

    fn skip_spaces(&mut self) {
        let spaces = self.rest.bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        self.rest = &self.rest[spaces..];
    }

    fn eat(&mut self, mark: u8) -> bool {
        self.skip_spaces();
        let found = self.rest.as_bytes().first() == Some(&mark);
        self.rest = &self.rest[found.into()..];
        found
    }

    fn require(&mut self, mark: u8, description: &str) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(description)) }
    }

    fn name(&mut self) -> Result<&'a str> {
        self.skip_spaces();
        match name_length(self.rest) {
            0 => Err(self.expected("a name")),
            length => {
                let name;
                (name, self.rest) = self.rest.split_at(length);
                Ok(name)
            }
        }
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let length = if self.rest.is_empty() || self.rest.starts_with('\n') {
            0
        } else {
            name_length(self.rest).max(1)
        };
        let found = &self.rest[..length];
        let described = if found.is_empty() { "the end of the line".to_owned() } else { quoted(found) };
        self.source.error(found, format!("expected {wanted}, found {described}")).help(LINE_FORMS)
    }
}

fn name_length(text: &str) -> usize {
    const IN_NAME: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = b' ' as usize + 1;
        while byte < 256 {
            table[byte] = !matches!(byte as u8, b'(' | b')' | b',' | b'=' | b'#' | 0x7f);
            byte += 1;
        }
        table
    };
    text.bytes().position(|byte| !IN_NAME[byte as usize]).unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_oddities_of_real_files_are_read() {
        let text = "# 9 inputs\ninput(1)\nOUTPUT(1)\nOUTPUT(q)\nOUTPUT(q)\n\n q=dff( 2 ) # loop\n2 = Nand(q,q, k)\nk = vdd";
        let design = crate::from_bench(text).unwrap();
        assert_eq!(design.input_names(), ["1"]);
        assert_eq!(design.output_names(), ["1", "q"]);
        assert_eq!(design.circuit.flip_flops()[0].name, "q");
        assert_eq!(design.circuit.logic().gate_count(), 2);
    }

    #[test]
    fn fuzz() {
        crate::fuzz::run(&[(
            "a.bench",
            "# c\nINPUT(a)\nOUTPUT(y)\nq = DFF(d)\nd = XOR(a, q, k)\ny = NOT(q)\nk = vdd\n",
        )]);
    }

    #[test]
    fn mistakes_are_named_with_their_place() {
        for (text, message, place) in [
            ("INPUT(a", "expected `)`, found the end of the line", ":1:8"),
            ("INPUT(a) b", "expected the end of the line, found `b`", ":1:10"),
            ("INPUT(a)\ny = AND(a b)", "expected `,` or `)`, found `b`", ":2:11"),
            ("INPUT(a)\ny = AND(a,)", "expected a name, found `)`", ":2:11"),
            ("INPUT(a)\ny = NADN(a)", "did you mean `NAND`?", ":2:5"),
            ("INPUT(a)\ny = NOT(a, a)", "`NOT` has 2 inputs here", ":2:5"),
            ("y = OR()", "`OR` has 0 inputs here", ":1:5"),
            ("INPUT(a)\na = DFF(a)", "line 1 drives it too", ":2:1"),
            ("module top;", "neither `INPUT` nor `OUTPUT`", ":1:1"),
            ("# nothing", "only comments", ":1:1"),
        ] {
            let error = crate::from_bench(text).unwrap_err().to_string();
            assert!(error.contains(message) && error.contains(place) && error.contains("help:"), "{error}");
        }
    }
}
