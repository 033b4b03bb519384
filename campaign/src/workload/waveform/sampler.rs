//! From the changes in one scope to cycles: a cycle is each moment with an active edge on any clock, and
//! takes the values as they stood just before it.

use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, diagnostic, listed, quoted};
use flipsieve_netlist::hierarchy::Language;
use foldhash::{HashMap, HashSet};

use super::clock::Clock;
use super::first_edge::Sampled;
use super::level_of;
use super::pulses::{Problem, Pulses};
use super::scope::{Binding, Tap};
use crate::bit_of;
use crate::workload::expected::TimeUnit;
use crate::workload::recording::Ports;
use crate::workload::unknowns::Unknowns;
use crate::workload::value::Level;
use crate::workload::{Expected, MOST_PULSE_STEPS, Recording, Workload, set_bit};

/// The inputs, and from the next word on the outputs.
#[derive(Clone)]
struct Levels {
    values: Vec<u32>,
    unknown: Vec<u32>,
}

impl Levels {
    fn get(&self, pin: usize) -> Level {
        (!bit_of(&self.unknown, pin)).then(|| bit_of(&self.values, pin))
    }

    #[inline]
    fn set(&mut self, pin: usize, level: Level) {
        set_bit(&mut self.values, pin, level == Some(true));
        set_bit(&mut self.unknown, pin, level.is_none());
    }
}

/// What the bits of a signal are, each counted from its right.
#[derive(Default)]
struct Wiring {
    pins: Vec<(usize, usize)>,
    clocks: Vec<(usize, usize)>,
    has_value: bool,
    /// Whether it reaches a set or a reset.
    resets: bool,
    /// The moment in which it last changed, counted from 1.
    changed_in: u64,
}

pub struct Sampler<'a> {
    path: &'a Path,
    ports: &'a Ports<'a>,
    unit: TimeUnit,
    signals: HashMap<usize, Wiring>,
    input_words: usize,
    now: Levels,
    before: Levels,
    clocks: Vec<Clock>,
    /// The domains that tick in this moment.
    ticks: Vec<usize>,
    /// Whether this is the first moment, and whether anything has changed in it.
    is_first: bool,
    has_changes: bool,
    starts_with_edge: bool,
    /// The clocks that start at their active level, for which cycle 0 is there on trial.
    doubtful: Option<String>,
    workload: Workload,
    unknowns: Unknowns,
    expected: Option<Expected>,
    pulses: Pulses,
    /// How many moments have had changes.
    moments: u64,
    /// The levels that have come and gone within this moment.
    passing: Vec<Levels>,
    warnings: Vec<String>,
}

impl<'a> Sampler<'a> {
    pub fn new(path: &'a Path, ports: &'a Ports<'a>, binding: &Binding, unit: TimeUnit) -> Self {
        let design = ports.reader.design;
        let input_words = binding.inputs.len().div_ceil(32);
        let words = input_words + binding.outputs.len().div_ceil(32);
        let mut now = Levels { values: vec![0; words], unknown: vec![u32::MAX; words] };
        now.unknown[..input_words].fill(0);
        let mut signals = HashMap::<usize, Wiring>::default();
        let outputs = bound(&binding.outputs).map(|(output, tap)| (32 * input_words + output, tap));
        for (pin, tap) in bound(&binding.inputs).chain(outputs) {
            signals.entry(tap.signal).or_default().pins.push((tap.bit, pin));
            now.set(pin, None);
        }
        for (domain, tap) in bound(&binding.clocks) {
            signals.entry(tap.signal).or_default().clocks.push((tap.bit, domain));
        }
        let resets = if ports.reader.is_of_format_1() { Vec::new() } else { design.reset_inputs() };
        for wiring in signals.values_mut() {
            wiring.resets = wiring.pins.iter().any(|&(_, pin)| resets.iter().any(|reset| reset.input == pin));
        }
        let workload = Workload::empty(design);
        let enables: HashSet<usize> = design.circuit.pad_bits().map(|[_, enable]| enable).collect();
        // A dump of the inputs alone is plainly that, unless its format has left the outputs out.
        let lacking = ports.outputs.describe(|bit| binding.outputs[bit].is_none() && !enables.contains(&bit));
        let is_vhdl = design.circuit.elaborations().iter().any(|made| made.language == Language::Vhdl);
        let is_partial = bound(&binding.outputs).next().is_some() || is_vhdl;
        let unchecked = (is_partial && !lacking.is_empty())
            .then(|| format!("outputs that the waveform lacks are not checked: {}", listed(lacking)));
        Self {
            path,
            ports,
            unit,
            signals,
            input_words,
            before: now.clone(),
            now,
            clocks: design.lowered.domains.iter().map(|domain| Clock::new(design, domain)).collect(),
            ticks: Vec::new(),
            is_first: true,
            has_changes: true,
            starts_with_edge: false,
            doubtful: None,
            unknowns: Unknowns::new(&workload),
            workload,
            expected: bound(&binding.outputs).next().map(|_| Expected::new(&design.circuit, unit)),
            pulses: Pulses::new(resets),
            moments: 1,
            passing: Vec::new(),
            warnings: Vec::from_iter(unchecked),
        }
    }

    pub fn change(&mut self, signal: usize, value: &[u8]) {
        let Some(wiring) = self.signals.get_mut(&signal) else { return };
        let is_again =
            wiring.resets && std::mem::replace(&mut wiring.changed_in, self.moments) == self.moments;
        if is_again && !self.is_first && self.passing.len() <= 4 * MOST_PULSE_STEPS {
            self.passing.push(self.now.clone());
        }
        let filling = if level_of(value[0]).is_some() { b'0' } else { value[0] };
        let character = |bit: usize| value.len().checked_sub(bit + 1).map_or(filling, |at| value[at]);
        wiring.pins.iter().for_each(|&(bit, pin)| self.now.set(pin, level_of(character(bit))));
        wiring.clocks.iter().for_each(|&(bit, domain)| self.clocks[domain].now = Some(character(bit)));
        self.has_changes = true;

        // A signal's first value stands before any other in the first moment, so that can have an edge too.
        if self.is_first
            && !std::mem::replace(&mut wiring.has_value, true)
            && !self.ports.reader.is_of_format_1()
        {
            for &(_, input) in wiring.pins.iter().filter(|&&(_, pin)| pin < 32 * self.input_words) {
                self.before.set(input, self.now.get(input));
            }
            for &(_, domain) in &wiring.clocks {
                let clock = &mut self.clocks[domain];
                clock.before = clock.now.filter(|&value| level_of(value).is_some());
            }
        }
    }

    /// Ends the moment `time`.
    pub fn settle(&mut self, time: u64) -> Result<()> {
        if !std::mem::take(&mut self.has_changes) {
            return Ok(());
        }
        self.ticks.clear();
        for (domain, clock) in self.clocks.iter_mut().enumerate() {
            if clock.settle(time, self.unit, &mut self.warnings)? {
                self.ticks.push(domain);
            }
        }
        let is_edge = !self.ticks.is_empty();
        if std::mem::take(&mut self.is_first) {
            self.starts_with_edge = is_edge;
            self.start(time)?;
        }
        if is_edge {
            self.check_edges(time)?;
            self.pulses.sample(self.workload.cycles).map_err(|problem| self.refuse(problem, time))?;
            self.push(time)?;
        }
        self.before.values.copy_from_slice(&self.now.values);
        self.before.unknown.copy_from_slice(&self.now.unknown);
        self.moments += 1;
        // A pulse that takes no time resets all the same.
        for levels in std::mem::take(&mut self.passing) {
            self.pulses
                .watch(|input| levels.get(input), is_edge)
                .map_err(|problem| self.refuse(problem, time))?;
        }
        self.pulses.watch(|input| self.now.get(input), is_edge).map_err(|problem| self.refuse(problem, time))
    }

    fn start(&mut self, time: u64) -> Result<()> {
        if time > 0 {
            self.warnings.push(format!(
                "the waveform starts at {}, and the design is taken to be in its initial state there",
                self.unit.spell(time)
            ));
        }
        if !self.ticks.is_empty() {
            return self
                .pulses
                .watch(|input| self.before.get(input), false)
                .map_err(|why| self.refuse(why, time));
        }
        self.ticks.extend((0..self.clocks.len()).filter(|&domain| self.clocks[domain].is_active()));
        if self.ticks.is_empty() || self.ports.reader.is_of_format_1() {
            return Ok(());
        }
        self.doubtful =
            Some(listed(self.ticks.iter().map(|&domain| self.clocks[domain].name.trim_matches('`'))));
        self.before.values[..self.input_words].copy_from_slice(&self.now.values[..self.input_words]);
        self.before.unknown[..self.input_words].copy_from_slice(&self.now.unknown[..self.input_words]);
        self.push(time)
    }

    fn check_edges(&self, time: u64) -> Result<()> {
        let mut clocks = self.ticks.iter().map(|&domain| &self.clocks[domain]);
        let first = clocks.next().expect("one ticks");
        let is_in_order = self.ports.reader.design.lowered.events.is_none();
        let Some(other) = clocks.find(|other| is_in_order && other.edge != first.edge) else { return Ok(()) };
        let (first, other, time) = (&first.name, &other.name, self.unit.spell(time));
        Err(diagnostic!("{first} and {other} have opposite active edges at {time}")
            .help("within a cycle, rising edges come before falling ones: shift one clock a little"))
    }

    /// Adds a cycle with the values before this moment, and its ticks.
    fn push(&mut self, time: u64) -> Result<()> {
        let (cycle, first_tick) = (self.workload.cycles, self.workload.data_width);
        let (inputs, outputs) = self.before.values.split_at(self.input_words);
        let (unknown_inputs, unknown_outputs) = self.before.unknown.split_at(self.input_words);
        let vector = self.workload.push()?;
        vector.iter_mut().zip(inputs).for_each(|(word, input)| *word |= input);
        for domain in (0..self.clocks.len()).filter(|_| self.clocks.len() > 1) {
            set_bit(vector, first_tick + domain, self.ticks.contains(&domain));
        }
        self.unknowns.note_all(unknown_inputs, cycle);
        if let Some(expected) = &mut self.expected {
            expected.push_sampled(time, unknown_outputs, outputs);
        }
        Ok(())
    }

    #[cold]
    fn refuse(&self, problem: Problem, time: u64) -> Diagnostic {
        let time = self.unit.spell(time);
        match problem {
            Problem::TooMany => diagnostic!(
                "the inputs that reach resets, latches or clocks take more than {MOST_PULSE_STEPS} steps between two edges, \
                 before {time}"
            )
            .help("change them together in the testbench, let a clock tick among them, or name one that is a clock with --clock"),
            Problem::Unknown(input) => diagnostic!(
                "{} sets or resets flip-flops, and is x or z for a while before the edge at {time}",
                quoted(&self.ports.inputs.names[input])
            )
            .help("drive it with 0 or 1 between the edges too"),
        }
    }

    pub fn finish(self) -> Result<Sampled<'a>> {
        let Self {
            path,
            ports,
            mut workload,
            unknowns,
            expected,
            pulses,
            warnings,
            doubtful,
            starts_with_edge,
            ..
        } = self;
        if workload.cycles == u32::from(doubtful.is_some()) {
            return Err(diagnostic!("`{}` has no active clock edge", path.display())
                .help("give a waveform in which the design's clock runs"));
        }
        pulses.add_to(&mut workload, ports.reader.design);
        let has_odd_events = starts_with_edge || workload.pulse_steps > 0;
        let recording =
            Recording { has_odd_events, unknown: unknowns.marks(&workload), workload, expected, warnings };
        Ok(Sampled { recording, doubtful, reader: ports.reader })
    }
}

fn bound(taps: &[Option<Tap>]) -> impl Iterator<Item = (usize, Tap)> {
    taps.iter().enumerate().filter_map(|(pin, tap)| Some((pin, (*tap)?)))
}
