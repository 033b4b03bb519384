//! AIGER 1.9, ASCII and binary.

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, counted, diagnostic, grouped};
use flipsieve_netlist::hierarchy::{Direction, Module, Role};
use flipsieve_netlist::{Clock, FlipFlop, GateKind, Net, Port};
use foldhash::{HashMap, HashSet};

/// A binary file's inputs take no space in it, so its size does not limit them.
const MOST_INPUTS: u32 = 1 << 20;

pub fn read(source: &Source, file: u32) -> Result<Vec<Module>> {
    let bytes = source.binary().unwrap_or(source.text().as_bytes());
    let graph =
        Parser { source, bytes, at: 0, span: Span { file, start: 0, end: 0 }, largest: u32::MAX }.graph()?;
    let name = source.path().file_name().unwrap_or_default().to_string_lossy();
    let module = Module::new(
        name.split('.').next().unwrap_or_default(),
        Role::Design,
        Span { file, start: 0, end: 0 },
    );
    Ok(vec![Builder { module, nets: HashMap::default() }.build(&graph)])
}

/// A line of the file. A literal is twice a variable's number, plus 1 if it is inverted.
struct Entry {
    literals: [u32; 3],
    span: Span,
}

#[derive(Default)]
struct Graph {
    inputs: Vec<Entry>,
    /// Each one's own literal, its next value and its initial value.
    latches: Vec<Entry>,
    outputs: Vec<Entry>,
    bad_states: Vec<Entry>,
    ands: Vec<Entry>,
    /// Constraints, justice and fairness steer a proof, and are no part of the circuit.
    has_other_properties: bool,
    /// By the letter of a section and a position in it.
    symbols: HashMap<(char, usize), String>,
}

impl Graph {
    fn name(&self, section: char, position: usize) -> String {
        self.symbols.get(&(section, position)).cloned().unwrap_or_else(|| format!("{section}{position}"))
    }
}

struct Parser<'a> {
    source: &'a Source,
    bytes: &'a [u8],
    at: usize,
    /// The last line that was read, if the file is text.
    span: Span,
    /// The largest literal that the header allows.
    largest: u32,
}

impl<'a> Parser<'a> {
    fn error(&self, message: &str) -> Diagnostic {
        let error = match self.source.binary() {
            Some(_) => diagnostic!("`{}`, before byte {}: {message}", self.source.path().display(), self.at),
            None => {
                Diagnostic::new(message).at(self.source, self.span.start as usize..self.span.end as usize)
            }
        };
        error.help("write the AIGER file again, and check that it is copied whole and unchanged")
    }

    fn line(&mut self) -> Option<&'a [u8]> {
        let rest = self.bytes.get(self.at..).filter(|rest| !rest.is_empty())?;
        let length = memchr::memchr(b'\n', rest).unwrap_or(rest.len());
        if self.source.binary().is_none() {
            (self.span.start, self.span.end) = (self.at as u32, (self.at + length) as u32);
        }
        self.at += length + 1;
        Some(&rest[..length])
    }

    /// A line of `fewest` to `most` literals, which follow the `implied` one of a binary file.
    fn entry(&mut self, implied: Option<u32>, fewest: usize, most: usize) -> Result<Entry> {
        let line = self.line().ok_or_else(|| self.error("the file ends early"))?;
        let given: Option<Vec<u32>> = implied.map(Some).into_iter().chain(numbers(line).take(4)).collect();
        let Some(given) = given.filter(|given| (fewest..=most).contains(&given.len())) else {
            return Err(self.error("this line does not hold the literals that the header promises"));
        };
        if given.iter().any(|&literal| literal > self.largest) {
            return Err(self.error("a literal is larger than the header allows"));
        }
        let mut literals = [0; 3];
        literals[..given.len()].copy_from_slice(&given);
        Ok(Entry { literals, span: self.span })
    }

    /// An entry that defines its first literal.
    fn definition(&mut self, implied: Option<u32>, fewest: usize, most: usize) -> Result<Entry> {
        let entry = self.entry(implied, fewest, most)?;
        if entry.literals[0] < 2 || entry.literals[0] % 2 == 1 {
            return Err(self.error("a constant or an inverted literal is being defined"));
        }
        Ok(entry)
    }

    /// An operand of a binary gate, which is stored as its distance below `literal`.
    fn below(&mut self, literal: u32) -> Result<u32> {
        let mut distance = 0;
        for shift in (0..35).step_by(7) {
            let byte = *self.bytes.get(self.at).ok_or_else(|| self.error("the file ends early"))?;
            self.at += 1;
            distance |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && distance <= literal.into() {
                return Ok(literal - distance as u32);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(self.error("a gate's operand is out of range"))
    }

    /// The counts that follow that of the variables.
    fn header(&mut self, is_binary: bool) -> Result<[u32; 8]> {
        let counts =
            self.line().and_then(|line| line.strip_prefix(if is_binary { b"aig " } else { b"aag " }));
        let counts: Option<Vec<u32>> = counts.and_then(|counts| numbers(counts).take(10).collect());
        let Some(mut counts) = counts.filter(|counts| (5..=9).contains(&counts.len())) else {
            return Err(self.error("the header is not `aag` or `aig` and five to nine counts"));
        };
        counts.resize(9, 0);
        let [variables, inputs, latches, outputs, ands, bad] =
            std::array::from_fn(|at| u64::from(counts[at]));
        if inputs > MOST_INPUTS.into() {
            let error = self.error(&format!("the design has over {} inputs", grouped(MOST_INPUTS)));
            return Err(error.help("that is the limit; give a part of it"));
        }
        if (latches + outputs + ands + bad) * 2 > self.bytes.len() as u64 {
            let size = counted(self.bytes.len(), "byte");
            return Err(self.error(&format!("the header promises more than a file of {size} can hold")));
        }
        if variables >= 1 << 31 || is_binary && variables != inputs + latches + ands {
            return Err(self.error("the header's counts do not add up"));
        }
        self.largest = counts[0] * 2 + 1;
        Ok(std::array::from_fn(|at| counts[at + 1]))
    }

    fn graph(mut self) -> Result<Graph> {
        let is_binary = self.source.binary().is_some();
        let [inputs, latches, outputs, ands, bad_states, constraints, justice, fairness] =
            self.header(is_binary)?;
        let mut implied = (1..).map_while(|variable: u32| is_binary.then_some(2 * variable));
        let mut graph = Graph::default();
        for _ in 0..inputs {
            graph.inputs.push(match implied.next() {
                Some(literal) => Entry { literals: [literal, 0, 0], span: self.span },
                None => self.definition(None, 1, 1)?,
            });
        }
        for _ in 0..latches {
            let latch = self.definition(implied.next(), 2, 3)?;
            if ![0, 1, latch.literals[0]].contains(&latch.literals[2]) {
                return Err(self.error("a latch's initial value is not 0, 1 or its own literal"));
            }
            graph.latches.push(latch);
        }
        graph.outputs = (0..outputs).map(|_| self.entry(None, 1, 1)).collect::<Result<_>>()?;
        graph.bad_states = (0..bad_states).map(|_| self.entry(None, 1, 1)).collect::<Result<_>>()?;
        self.skip_properties(constraints, justice, fairness)?;
        graph.has_other_properties = constraints > 0 || justice > 0 || fairness > 0;
        for _ in 0..ands {
            graph.ands.push(match implied.next() {
                Some(literal) => {
                    let first = self.below(literal)?;
                    Entry { literals: [literal, first, self.below(first)?], span: self.span }
                }
                None => self.definition(None, 3, 3)?,
            });
        }
        self.symbols(&mut graph)?;
        Ok(graph)
    }

    fn skip_properties(&mut self, constraints: u32, justice: u32, fairness: u32) -> Result<()> {
        (0..constraints).try_for_each(|_| self.entry(None, 1, 1).map(drop))?;
        let mut literals = u64::from(fairness);
        for _ in 0..justice {
            let size = self.line().and_then(|line| numbers(line).next()?);
            literals += u64::from(size.ok_or_else(|| self.error("a justice property has no size"))?);
        }
        (0..literals).try_for_each(|_| self.entry(None, 1, 1).map(drop))
    }

    fn symbols(&mut self, graph: &mut Graph) -> Result<()> {
        let sections =
            [('i', &graph.inputs), ('l', &graph.latches), ('o', &graph.outputs), ('b', &graph.bad_states)];
        while let Some(line) = self.line() {
            match line {
                [b'c' | b'j' | b'f', b'0'..=b'9', ..] if graph.has_other_properties => continue,
                // ABC follows the `c` that starts the comments with binary data of its own.
                [b'c', ..] => break,
                _ => {}
            }
            let line = String::from_utf8_lossy(line);
            let symbol = line.trim().split_once(' ').and_then(|(key, name)| {
                let (section, entries) = sections.iter().find(|(section, _)| key.starts_with(*section))?;
                let position = key[1..].parse().ok().filter(|&position| position < entries.len())?;
                Some(((*section, position), name.trim().to_owned()))
            });
            if symbol.is_none() && !line.trim().is_empty() {
                return Err(self.error("this line is no symbol of anything that the header counts"));
            }
            graph.symbols.extend(symbol);
        }
        Ok(())
    }
}

fn numbers(line: &[u8]) -> impl Iterator<Item = Option<u32>> {
    let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    words.map(|word| str::from_utf8(word).ok()?.parse().ok())
}

struct Builder {
    module: Module,
    nets: HashMap<u32, Net>,
}

impl Builder {
    fn named(&mut self, literal: u32, name: &str, span: Span) -> Net {
        *self.nets.entry(literal).or_insert_with(|| self.module.net(name, span))
    }

    fn net(&mut self, literal: u32, span: Span) -> Net {
        match self.nets.get(&literal) {
            Some(&net) => net,
            None if literal < 2 => Net::constant(literal == 1),
            None if literal.is_multiple_of(2) => self.named(literal, &format!("n{literal}"), span),
            None => {
                let plain = self.net(literal - 1, span);
                *self.nets.entry(literal).or_insert(self.module.gate(GateKind::Not, &[plain], span))
            }
        }
    }

    fn build(mut self, graph: &Graph) -> Module {
        for (position, input) in graph.inputs.iter().enumerate() {
            let name = graph.name('i', position);
            let net = self.named(input.literals[0], &name, input.span);
            self.module.port(Direction::Input, Port::scalar(&name, net));
        }
        let names = latch_names(graph);
        for (latch, name) in graph.latches.iter().zip(&names) {
            self.named(latch.literals[0], name, latch.span);
        }
        for (&Entry { literals: [own, next, init], span }, name) in graph.latches.iter().zip(&names) {
            let plain = FlipFlop::plain(name, self.net(own, span), Clock::Implicit, self.net(next, span));
            self.module.flip_flop(FlipFlop { init: (init < 2).then_some(init == 1), ..plain }, span);
        }
        for gate in &graph.ands {
            let [output, pins @ ..] = gate.literals.map(|literal| self.net(literal, gate.span));
            self.module.drive(output, GateKind::And, &pins, gate.span);
        }
        for (section, entries) in [('o', &graph.outputs), ('b', &graph.bad_states)] {
            for (position, output) in entries.iter().enumerate() {
                let net = self.net(output.literals[0], output.span);
                self.module.port(Direction::Output, Port::scalar(&graph.name(section, position), net));
            }
        }
        if !graph.bad_states.is_empty() {
            self.module.warnings.push("AIGER's bad-state properties are taken for outputs".to_owned());
        }
        if graph.has_other_properties {
            let warning = "AIGER's constraints and its justice and fairness properties are left out: the \
                           workload is not checked against them";
            self.module.warnings.push(warning.to_owned());
        }
        self.module.gate_count = graph.ands.len();
        self.module
    }
}

/// Yosys lists all the names of a latch in its symbol. The first will do, if that tells them apart.
fn latch_names(graph: &Graph) -> Vec<String> {
    let whole: Vec<String> = (0..graph.latches.len()).map(|position| graph.name('l', position)).collect();
    let first = || whole.iter().filter_map(|name| name.split(' ').next());
    if first().collect::<HashSet<_>>().len() == whole.len() {
        first().map(str::to_owned).collect()
    } else {
        whole
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn fuzz() {
        let text =
            "aag 5 2 1 1 2 1 1 1\n2\n4\n6 11 6\n10\n7\n3\n1\n5\n8 6 2\n10 9 5\ni0 a\nl0 q r\no0 y\nc\nnote\n";
        crate::fuzz::run(&[("a.aag", text)]);
        crate::fuzz::run(&[("a.aig", b"aig 5 2 1 1 2\n11 1\n10\n\x02\x04\x01\x04i1 b\nc\n")]);
    }
}
