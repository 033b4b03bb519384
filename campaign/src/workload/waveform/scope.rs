//! Finding the design's ports among a waveform's variables.

use flipsieve_netlist::wording::{did_you_mean, listed, quoted};
use flipsieve_netlist::{Diagnostic, IndexRange, Result, Source};
use foldhash::HashSet;
use wellen::{Hierarchy, ScopeRef, SignalRef, Var, VarRef};

use crate::workload::pins::{Pins, is_evident_clock, split_indices};
use crate::workload::recording::Ports;

/// One bit of a signal, counted from its right.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tap {
    pub signal: SignalRef,
    pub bit: u32,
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
    pub fn signals(&self) -> impl Iterator<Item = SignalRef> {
        self.inputs.iter().chain(&self.outputs).chain(&self.clocks).flatten().map(|tap| tap.signal)
    }

    fn rank(&self) -> [usize; 3] {
        let found = |taps: &[Option<Tap>]| taps.iter().flatten().count();
        [found(&self.inputs) + found(&self.clocks), found(&self.outputs), self.registers]
    }
}

/// The scope at `path`, or else all those that fit the design best. They have every clock and input.
pub fn find(
    source: &Source,
    hierarchy: &Hierarchy,
    ports: &Ports<'_>,
    path: Option<&str>,
) -> Result<Vec<Binding>> {
    let file = source.path().display();
    let scopes = hierarchy.all_scopes().map(|scope| (hierarchy[scope].full_name(hierarchy), Some(scope)));
    let mut scopes: Vec<(String, Option<ScopeRef>)> = scopes.collect();
    match path {
        None => scopes.push((String::new(), None)),
        Some(path) => {
            let dotted = path.trim_start_matches('/').replace('/', ".");
            let exact = scopes.iter().find(|(name, _)| name == path || *name == dotted);
            let Some(scope) = exact.or(scopes.iter().find(|(name, _)| name.eq_ignore_ascii_case(&dotted)))
            else {
                let names = || scopes.iter().map(|(name, _)| name);
                return Err(Diagnostic::new(format!("`{file}` has no scope {}", quoted(path)))
                    .help(format!("{}its scopes are {}", did_you_mean(path, names()), listed(names()))));
            };
            scopes = vec![scope.clone()];
        }
    }

    let flip_flops = ports.design.circuit.flip_flops().iter();
    let registers =
        flip_flops.map(|bit| split_indices(&bit.name).map_or(&*bit.name, |(bus, _)| bus)).collect();
    let binder = Binder { hierarchy, ports, registers };
    let mut best: Vec<Binding> = Vec::new();
    for binding in scopes.into_iter().map(|(path, scope)| binder.bind(path, scope)) {
        best.retain(|earlier| earlier.rank() >= binding.rank());
        // Scopes with none of the ports are all alike, and can be very many.
        if best.first().is_none_or(|earlier| earlier.rank() == binding.rank() && binding.rank()[0] > 0) {
            best.push(binding);
        }
    }
    for binding in &best {
        check(source, ports, binding)?;
    }
    Ok(best)
}

fn check(source: &Source, ports: &Ports<'_>, binding: &Binding) -> Result<()> {
    let place = match &*binding.path {
        "" => format!("`{}`", source.path().display()),
        path => format!("the scope {} of `{}`", quoted(path), source.path().display()),
    };
    ports.check_given(&place, |bit| binding.inputs[bit].is_some())?;
    let Some(missing) = binding.clocks.iter().position(Option::is_none) else { return Ok(()) };
    Err(match ports.design.clock_name(&ports.design.lowered.domains[missing]) {
        Some(clock) => Diagnostic::new(format!("{place} does not have the clock {}", quoted(clock)))
            .help("dump all of the design's ports, or name the design's instance with `--scope PATH`"),
        None => {
            Diagnostic::new(format!("the design does not name its clock, and {place} has no evident one"))
                .help("name the waveform's clock with `--clock NAME`")
        }
    })
}

struct Binder<'a> {
    hierarchy: &'a Hierarchy,
    ports: &'a Ports<'a>,
    registers: HashSet<&'a str>,
}

impl Binder<'_> {
    /// The variables of `scope`, or those outside any, by their names without escapes.
    fn variables(&self, scope: Option<ScopeRef>) -> Vec<(String, &Var)> {
        let hierarchy = self.hierarchy;
        let (own, inner): (Vec<VarRef>, Vec<ScopeRef>) = match scope.map(|scope| &hierarchy[scope]) {
            Some(scope) => (scope.vars(hierarchy).collect(), scope.scopes(hierarchy).collect()),
            None => (hierarchy.vars().collect(), hierarchy.scopes().collect()),
        };
        let own = own.into_iter().map(|var| ("", &hierarchy[var]));
        // `d[2] [7:0]` is filed as `[2]` in a scope `d`.
        let elements = inner.into_iter().map(|scope| &hierarchy[scope]).flat_map(|array| {
            let vars = array.vars(hierarchy).map(|var| (array.name(hierarchy), &hierarchy[var]));
            vars.filter(|(_, var)| var.name(hierarchy).starts_with('['))
        });
        (own.chain(elements))
            .filter(|(_, var)| var.length(hierarchy).is_some_and(|width| width > 0))
            .map(|(array, var)| {
                (format!("{array}{}", var.name(hierarchy)).trim_matches('\\').to_owned(), var)
            })
            .collect()
    }

    fn bind(&self, path: String, scope: Option<ScopeRef>) -> Binding {
        let Ports { design, inputs, outputs, .. } = self.ports;
        let variables = self.variables(scope);
        let clocks =
            design.lowered.domains.iter().map(|domain| self.clock(&variables, design.clock_name(domain)));
        Binding {
            path,
            inputs: self.taps(&variables, inputs),
            outputs: self.taps(&variables, outputs),
            clocks: clocks.collect(),
            registers: variables.iter().filter(|(name, _)| self.registers.contains(&**name)).count(),
        }
    }

    fn taps(&self, variables: &[(String, &Var)], pins: &Pins) -> Vec<Option<Tap>> {
        let mut taps = vec![None; pins.names.len()];
        let exact = variables.iter().map(|variable| (variable, false));
        // Simulators of VHDL write names in lower case.
        let is_inexact = |(name, _): &&(String, &Var)| !self.ports.has(name);
        let folded = variables.iter().filter(is_inexact).map(|variable| (variable, true));
        for ((name, var), any_case) in exact.chain(folded) {
            for (bit, pin) in self.pins_of(name, var, pins, any_case).into_iter().rev().enumerate() {
                if let Some(pin) = pin {
                    taps[pin].get_or_insert(Tap { signal: var.signal_ref(), bit: bit as u32 });
                }
            }
        }
        taps
    }

    /// The pin of each bit of `var`, from its left.
    fn pins_of(&self, name: &str, var: &Var, pins: &Pins, any_case: bool) -> Vec<Option<usize>> {
        let width = var.length(self.hierarchy).unwrap_or(0) as usize;
        let whole = pins.find(name, any_case);
        // A bus that was dumped whole meets a bus port from the left, as in a port connection.
        let is_whole = !self.hierarchy.is_derived_signal(var.signal_ref()) && pins.is_port(name);
        match (whole, range_of(var)) {
            (Some(bits), range) if bits.len() == width && (is_whole || range.is_none()) => {
                bits.into_iter().map(Some).collect()
            }
            (Some(bits), _) if bits.len() < width => Vec::new(),
            (_, Some(range)) => {
                let pin =
                    |position| pins.find(&format!("{name}[{}]", range.index_at(position)), any_case)?.pop();
                (0..width).map(pin).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The clock `wanted`, or else the only variable that is evidently a clock.
    fn clock(&self, variables: &[(String, &Var)], wanted: Option<&str>) -> Option<Tap> {
        let matching = |is_same: &dyn Fn(&str, &str) -> bool| {
            let mut taps = variables.iter().filter_map(|(name, var)| {
                let is_named = wanted.map_or_else(|| is_evident_clock(name), |wanted| is_same(name, wanted));
                let bit = if is_named && var.is_1bit(self.hierarchy) {
                    0
                } else {
                    let (_, index) = split_indices(wanted?).filter(|(bus, _)| is_same(name, bus))?;
                    let range = range_of(var)?;
                    range.width() - 1 - range.position_of(index.left)?
                };
                Some(Tap { signal: var.signal_ref(), bit: bit as u32 })
            });
            taps.next().filter(|first| taps.all(|tap| tap == *first))
        };
        matching(&|a, b| a == b).or_else(|| matching(&str::eq_ignore_ascii_case))
    }
}

fn range_of(var: &Var) -> Option<IndexRange> {
    var.index().map(|index| IndexRange { left: index.msb(), right: index.lsb() })
}
