//! Both runs as a VCD, which is written while they run again.

use std::io::{self, Write};
use std::ops::Range;

use flipsieve_netlist::IndexRange;
use vcd::{IdCode, ReferenceIndex, TimescaleUnit, Value, VarType, Writer};

use super::pair::{Deviation, Difference, Pair, Subject};
use super::signals::{Probe, Signal};
use super::story::Story;

const NANOSECONDS_PER_CYCLE: u64 = 10;
const COUNTER_BITS: usize = 32;

/// What a variable shows.
#[derive(Clone, Copy)]
enum View<'a> {
    Cycle,
    WrongBits,
    Upset,
    Excited,
    Any(Difference),
    /// A signal in the fault-free run (0) or the faulty one (1).
    Run(usize, &'a Signal),
    Differs(&'a Signal),
}

struct Variable<'a> {
    view: View<'a>,
    code: IdCode,
    /// What was last written.
    value: Vec<Value>,
}

struct Header<'a, W: Write> {
    writer: Writer<W>,
    variables: Vec<Variable<'a>>,
}

/// Writes `cycles` of the runs that `story` tells of, and the state after them.
pub fn write_vcd(
    story: &Story<'_>,
    deviation: &dyn Deviation,
    cycles: Range<u32>,
    output: impl Write,
) -> io::Result<()> {
    let design = story.campaign.design;
    let subject = Subject::new(story.campaign, deviation);
    let netlist = &subject.netlist;
    let inputs = Signal::of_ports(&design.lowered.inputs, &netlist.inputs);
    let data_bits = inputs.iter().map(|port| port.bits.len()).sum();
    let tick = |(name, &net)| Signal { name, range: None, names: Vec::new(), bits: vec![Probe::Net(net)] };
    let ticks: Vec<Signal> = design
        .vector_names(design.lowered.pulse_steps)
        .into_iter()
        .zip(&netlist.inputs)
        .skip(data_bits)
        .map(tick)
        .collect();
    let outputs = Signal::of_ports(design.circuit.outputs(), &netlist.outputs);
    let words = story.words.iter().map(|&word| story.storage.signal(word));
    let state: Vec<Signal> = story.storage.registers.iter().cloned().chain(words).collect();

    let mut header = Header { writer: Writer::new(output), variables: Vec::new() };
    let clock = header.declare(story, [&inputs, &ticks, &outputs, &state])?;

    let Header { mut writer, mut variables } = header;
    let (mut pair, mut was_upset, mut value) = (Pair::new(&subject), false, Vec::new());
    loop {
        if pair.cycle >= cycles.start {
            let time = u64::from(pair.cycle) * NANOSECONDS_PER_CYCLE;
            writer.timestamp(time)?;
            writer.change_scalar(clock, true)?;
            for variable in &mut variables {
                value.clear();
                variable.view.sample(&pair, was_upset, &mut value);
                if value != variable.value {
                    variable.value.clone_from(&value);
                    match value[..] {
                        [bit] => writer.change_scalar(variable.code, bit)?,
                        _ => writer.change_vector(variable.code, value.iter().copied())?,
                    }
                }
            }
            writer.timestamp(time + NANOSECONDS_PER_CYCLE / 2)?;
            writer.change_scalar(clock, false)?;
        }
        if pair.cycle == cycles.end {
            return writer.flush();
        }
        was_upset = !pair.advance().inverted.is_empty();
    }
}

impl View<'_> {
    fn sample(self, pair: &Pair<'_>, was_upset: bool, value: &mut Vec<Value>) {
        let counter =
            |number: usize| (0..COUNTER_BITS).rev().map(move |bit| Value::from(number >> bit & 1 == 1));
        let runs = pair.runs();
        match self {
            Self::Cycle => value.extend(counter(pair.cycle as usize)),
            Self::WrongBits => value.extend(counter(pair.wrong_bits)),
            Self::Upset => value.push(was_upset.into()),
            Self::Excited => value.push(pair.is_excited().into()),
            Self::Any(kind) => value.push(pair.differences.iter().any(|&(_, of)| of == kind).into()),
            // After the last cycle there is no vector, so the ports have no value.
            Self::Run(_, signal) | Self::Differs(signal)
                if pair.is_at_end() && matches!(signal.bits[0], Probe::Net(_)) =>
            {
                value.resize(signal.bits.len(), Value::X);
            }
            Self::Run(run, signal) => value.extend(signal.values(runs[run]).map(Value::from)),
            Self::Differs(signal) if std::ptr::eq(runs[0], runs[1]) => {
                value.resize(signal.bits.len(), Value::V0)
            }
            Self::Differs(signal) => {
                value.extend(
                    signal.values(runs[0]).zip(signal.values(runs[1])).map(|(a, b)| Value::from(a != b)),
                );
            }
        }
    }
}

impl<'a, W: Write> Header<'a, W> {
    /// Declares every variable. Returns the code of the clock, which is not among `self.variables`.
    fn declare(
        &mut self,
        story: &Story<'_>,
        [inputs, ticks, outputs, state]: [&'a [Signal]; 4],
    ) -> io::Result<IdCode> {
        self.writer.version(&format!("flipsieve explain {}", env!("CARGO_PKG_VERSION")))?;
        self.writer.timescale(1, TimescaleUnit::NS)?;
        self.writer.add_module(&identifier(story.campaign.design.circuit.top()))?;
        let clock = self.writer.add_wire(1, "clock")?;
        self.add(VarType::Integer, COUNTER_BITS, "cycle", None, View::Cycle)?;
        self.writer.add_module("marks")?;
        for (name, view) in [
            if !story.is_upset { ("excited", View::Excited) } else { ("upset", View::Upset) },
            ("wrong_output", View::Any(Difference::Failure)),
            ("alarm", View::Any(Difference::Alarm)),
            ("hidden_output", View::Any(Difference::Hidden)),
        ] {
            self.add(VarType::Wire, 1, name, None, view)?;
        }
        self.add(VarType::Integer, COUNTER_BITS, "wrong_state_bits", None, View::WrongBits)?;
        self.writer.upscope()?;
        self.add_scope("inputs", VarType::Wire, inputs, |signal| View::Run(0, signal))?;
        self.add_scope("ticks", VarType::Wire, ticks, |signal| View::Run(0, signal))?;
        for (name, run) in [("fault_free", Some(0)), ("faulty", Some(1)), ("differs", None)] {
            let view = |signal| run.map_or(View::Differs(signal), |run| View::Run(run, signal));
            self.writer.add_module(name)?;
            self.add_scope("outputs", VarType::Wire, outputs, view)?;
            self.add_scope("state", VarType::Reg, state, view)?;
            self.writer.upscope()?;
        }
        self.writer.upscope()?;
        self.writer.enddefinitions()?;
        Ok(clock)
    }

    fn add(
        &mut self,
        kind: VarType,
        width: usize,
        name: &str,
        range: Option<IndexRange>,
        view: View<'a>,
    ) -> io::Result<()> {
        let index = range.and_then(|range| {
            let (left, right) = (range.left.try_into().ok()?, range.right.try_into().ok()?);
            Some(if left == right {
                ReferenceIndex::BitSelect(left)
            } else {
                ReferenceIndex::Range(left, right)
            })
        });
        let code = self.writer.add_var(kind, width as u32, &identifier(name), index)?;
        self.variables.push(Variable { view, code, value: Vec::new() });
        Ok(())
    }

    /// Adds the scope `name`, with `signals` in their modules below it, unless there are none.
    fn add_scope(
        &mut self,
        name: &str,
        kind: VarType,
        signals: &'a [Signal],
        view: impl Fn(&'a Signal) -> View<'a>,
    ) -> io::Result<()> {
        let placed = |signal: &'a Signal| {
            let mut path: Vec<&str> = signal.name.split('.').collect();
            if path.contains(&"") {
                path = vec![&signal.name];
            }
            let leaf = path.pop().unwrap_or_default();
            path.insert(0, name);
            (path, leaf, signal)
        };
        let mut signals: Vec<_> =
            signals.iter().filter(|signal| !signal.bits.is_empty()).map(placed).collect();
        signals.sort_by(|a, b| a.0.cmp(&b.0));
        let mut open: &[&str] = &[];
        for (path, leaf, signal) in &signals {
            let shared = open.iter().zip(path).take_while(|(a, b)| a == b).count();
            (shared..open.len()).try_for_each(|_| self.writer.upscope())?;
            path[shared..].iter().try_for_each(|module| self.writer.add_module(&identifier(module)))?;
            open = path;
            self.add(kind, signal.bits.len(), leaf, signal.range, view(signal))?;
        }
        open.iter().try_for_each(|_| self.writer.upscope())
    }
}

/// `name` as one word that no reader takes for a keyword. What cannot stay is spelt as in a URL.
fn identifier(name: &str) -> String {
    let bytes = name.as_bytes();
    let spell = |(at, &byte): (usize, &u8)| {
        let is_keyword = byte == b'$' && (at == 0 || bytes[at..].starts_with(b"$end"));
        let is_index = byte == b'[' && at == 0;
        if byte.is_ascii_graphic() && byte != b'%' && !is_keyword && !is_index {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    if name.is_empty() { "_".to_owned() } else { bytes.iter().enumerate().map(spell).collect() }
}
