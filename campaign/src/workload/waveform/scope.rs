//! Finding the design's ports among a waveform's variables.

use std::path::Path;

use flipsieve_diagnostics::{Result, diagnostic, did_you_mean, listed, quoted};
use foldhash::HashSet;

use super::hierarchy::{Hierarchy, Scope, Variable};
use crate::workload::pins::{Pins, is_evident_clock, split_indices};
use crate::workload::recording::Ports;

/// One bit of a signal, counted from its right.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tap {
    pub signal: usize,
    /// How many bits the signal has.
    pub width: usize,
    pub bit: usize,
}

impl Tap {
    fn new(variable: &Variable, bit: usize) -> Self {
        Self { signal: variable.signal, width: variable.width, bit }
    }
}

/// Where a scope has each bit of the design's ports.
pub struct Binding {
    pub path: String,
    pub inputs: Vec<Option<Tap>>,
    pub outputs: Vec<Option<Tap>>,
    /// The clock of each domain.
    pub clocks: Vec<Option<Tap>>,
    /// How many variables are named as the design's flip-flops, which tells it from its testbench.
    registers: usize,
}

impl Binding {
    pub fn taps(&self) -> impl Iterator<Item = &Tap> {
        self.inputs.iter().chain(&self.outputs).chain(&self.clocks).flatten()
    }

    fn rank(&self) -> [usize; 3] {
        let found = |taps: &[Option<Tap>]| taps.iter().flatten().count();
        [found(&self.inputs) + found(&self.clocks), found(&self.outputs), self.registers]
    }
}

/// The scope that the user named, or else all those that fit the design best. They have every clock and input.
pub fn find(file: &Path, hierarchy: &Hierarchy, ports: &Ports<'_>) -> Result<Vec<Binding>> {
    let (outside, named) = hierarchy.scopes.split_first().expect("there is a scope with no name");
    let scopes: Vec<&Scope> =
        match ports.reader.scope {
            None => named.iter().chain([outside]).collect(),
            Some(path) => {
                let dotted = path.trim_start_matches('/').replace('/', ".");
                let exact = named.iter().find(|scope| scope.path == path || scope.path == dotted);
                let Some(scope) =
                    exact.or(named.iter().find(|scope| scope.path.eq_ignore_ascii_case(&dotted)))
                else {
                    let names = || named.iter().map(|scope| &scope.path);
                    return Err(diagnostic!("`{}` has no scope {}", file.display(), quoted(path))
                        .help(format!("{}its scopes are {}", did_you_mean(path, names()), listed(names()))));
                };
                vec![scope]
            }
        };

    let flip_flops = ports.reader.design.circuit.flip_flops().iter();
    let registers =
        flip_flops.map(|bit| split_indices(&bit.name).map_or(&*bit.name, |(bus, _)| bus)).collect();
    let binder = Binder { ports, registers };
    let mut best: Vec<Binding> = Vec::new();
    for binding in scopes.into_iter().map(|scope| binder.bind(scope)) {
        best.retain(|earlier| earlier.rank() >= binding.rank());
        // Scopes with none of the ports are all alike, and can be very many.
        if best.first().is_none_or(|earlier| earlier.rank() == binding.rank() && binding.rank()[0] > 0) {
            best.push(binding);
        }
    }
    for binding in &best {
        check(file, ports, binding)?;
    }
    Ok(best)
}

fn check(file: &Path, ports: &Ports<'_>, binding: &Binding) -> Result<()> {
    let place = match &*binding.path {
        "" => format!("`{}`", file.display()),
        path => format!("the scope {} of `{}`", quoted(path), file.display()),
    };
    ports.check_given(&place, |bit| binding.inputs[bit].is_some())?;
    let Some(missing) = binding.clocks.iter().position(Option::is_none) else { return Ok(()) };
    let design = ports.reader.design;
    Err(match design.clock_name(&design.lowered.domains[missing]) {
        Some(clock) => diagnostic!("{place} does not have the clock {}", quoted(clock))
            .help("dump all of the design's ports, or name the design's instance with `--scope PATH`"),
        None => diagnostic!("the design does not name its clock, and {place} has no evident one")
            .help("name the waveform's clock with `--clock NAME`"),
    })
}

struct Binder<'a> {
    ports: &'a Ports<'a>,
    registers: HashSet<&'a str>,
}

impl Binder<'_> {
    fn bind(&self, Scope { path, variables }: &Scope) -> Binding {
        let Ports { reader, inputs, outputs, .. } = self.ports;
        let domains = reader.design.lowered.domains.iter();
        let (input_taps, mut output_taps) = (self.taps(variables, inputs), self.taps(variables, outputs));
        // A dump has one signal for both directions of an `inout`.
        for pad in reader.design.circuit.pads().iter().filter(|pad| pad.input.is_some()) {
            let sides = inputs.find(&pad.name, false).zip(outputs.find(&format!("{}.out", pad.name), false));
            for (input, output) in
                sides.into_iter().flat_map(|(inputs, outputs)| inputs.into_iter().zip(outputs))
            {
                output_taps[output] = input_taps[input];
            }
        }
        Binding {
            path: path.clone(),
            inputs: input_taps,
            outputs: output_taps,
            clocks: domains.map(|domain| clock(variables, reader.design.clock_name(domain))).collect(),
            registers: variables.iter().filter(|variable| self.registers.contains(&*variable.name)).count(),
        }
    }

    fn taps(&self, variables: &[Variable], pins: &Pins) -> Vec<Option<Tap>> {
        let mut taps = vec![None; pins.names.len()];
        let exact = variables.iter().map(|variable| (variable, false));
        // Simulators of VHDL write names in lower case.
        let is_inexact = |variable: &&Variable| !self.ports.has(&variable.name);
        let folded = variables.iter().filter(is_inexact).map(|variable| (variable, true));
        for (variable, any_case) in exact.chain(folded) {
            let integers = &self.ports.reader.design.circuit.types().integers;
            let is_integer =
                variable.width == 32 && integers.iter().any(|name| name.eq_ignore_ascii_case(&variable.name));
            let found = match pins.find(&variable.name, any_case).filter(|_| is_integer) {
                Some(bits) => bits.into_iter().map(Some).take(32).collect(),
                None => pins_of(variable, variables, pins, any_case),
            };
            for (bit, pin) in found.into_iter().rev().enumerate() {
                if let Some(pin) = pin {
                    taps[pin].get_or_insert(Tap::new(variable, bit));
                }
            }
        }
        taps
    }
}

/// The pin of each bit of `variable`, from its left. It is one of `all` in its scope.
fn pins_of(variable: &Variable, all: &[Variable], pins: &Pins, any_case: bool) -> Vec<Option<usize>> {
    let &Variable { ref name, range, width, .. } = variable;
    // A bus that was dumped whole meets a bus port from the left, as in a port connection.
    let is_whole =
        || pins.is_port(name) && all.iter().all(|other| other.name != *name || other.range == range);
    match (pins.find(name, any_case), range) {
        (Some(bits), _) if bits.len() == width && (range.is_none() || is_whole()) => {
            bits.into_iter().map(Some).collect()
        }
        (Some(bits), _) if bits.len() < width => Vec::new(),
        (_, Some(range)) => {
            let pin = |position| pins.find(&format!("{name}[{}]", range.index_at(position)), any_case)?.pop();
            (0..width).map(pin).collect()
        }
        _ => Vec::new(),
    }
}

/// The clock `wanted`, or else the only variable that is evidently a clock.
fn clock(variables: &[Variable], wanted: Option<&str>) -> Option<Tap> {
    let matching = |is_same: &dyn Fn(&str, &str) -> bool| {
        let mut taps = variables.iter().filter_map(|variable| {
            let name = &variable.name;
            let is_named = wanted.map_or_else(|| is_evident_clock(name), |wanted| is_same(name, wanted));
            if is_named && variable.width == 1 {
                return Some(Tap::new(variable, 0));
            }
            let (_, index) = split_indices(wanted?).filter(|(bus, _)| is_same(name, bus))?;
            Some(Tap::new(variable, variable.width - 1 - variable.range?.position_of(index.left)?))
        });
        taps.next().filter(|first| taps.all(|tap| tap == *first))
    };
    matching(&|a, b| a == b).or_else(|| matching(&str::eq_ignore_ascii_case))
}
