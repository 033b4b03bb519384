//! Finding the module behind each instance, before anything is expanded.

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, counted, did_you_mean, grouped, quoted};
use foldhash::HashMap;

use super::{CellLibrary, Module, Role, is_power_pin};
use crate::module::{CellUse, Instance};

const DEEPEST_HIERARCHY: usize = 200;
/// Nets, instances and connected bits of the flattened design, together.
const LARGEST_DESIGN: u64 = 400_000_000;
const MOST_STATE_BITS: u64 = 1 << 30;

/// What an instance is of.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    pub module: usize,
    /// The module whose ports give the order of unnamed pins.
    pub declaration: usize,
}

/// The modules, with the library cells that they use added.
pub struct Resolved {
    pub modules: Vec<Module>,
    /// For each module that is reached, the target of each of its uses. `None` has no signal pins.
    pub targets: Vec<Vec<Option<Target>>>,
}

#[derive(Clone, Copy, Default)]
struct Size {
    items: u64,
    state_bits: u64,
    depth: usize,
}

struct Resolver<'a> {
    resolved: Resolved,
    sources: &'a [Source],
    libraries: &'a [&'a dyn CellLibrary],
    by_name: HashMap<String, usize>,
    generated: HashMap<CellUse, usize>,
    /// `None` until a module is reached, and of depth 0 while it is being resolved.
    sizes: Vec<Option<Size>>,
    /// Each cell that nothing defines, where it is first used, and how often.
    unknown: Vec<(String, Span, usize)>,
}

pub fn resolve(
    modules: Vec<Module>,
    top: usize,
    libraries: &[&dyn CellLibrary],
    sources: &[Source],
) -> Result<Resolved> {
    let mut by_name = HashMap::<String, usize>::default();
    for (index, module) in modules.iter().enumerate() {
        let known = by_name.entry(module.name.clone()).or_insert(index);
        if modules[*known].role == Role::BlackBox {
            *known = index;
        } else if *known != index && module.role != Role::BlackBox {
            let error = module.span.error(sources, format!("{} is defined twice", quoted(&module.name)));
            return Err(
                error.help(format!("{} defines it too; leave one out", modules[*known].span.place(sources)))
            );
        }
    }
    let (sizes, targets) = (vec![None; modules.len()], vec![Vec::new(); modules.len()]);
    let resolved = Resolved { modules, targets };
    let mut resolver = Resolver {
        resolved,
        sources,
        libraries,
        by_name,
        generated: HashMap::default(),
        sizes,
        unknown: Vec::new(),
    };
    let size = resolver.visit(top, 0)?;
    if !resolver.unknown.is_empty() {
        return Err(resolver.unknown_cells());
    }
    for (found, most, what) in
        [(size.items, LARGEST_DESIGN, "nets and pins"), (size.state_bits, MOST_STATE_BITS, "state bits")]
    {
        if found > most {
            let error = resolver.resolved.modules[top]
                .span
                .error(sources, format!("flattened, the design has over {} {what}", grouped(most)));
            return Err(error.help("that is the limit; give a part of it with --top"));
        }
    }
    Ok(resolver.resolved)
}

impl Resolver<'_> {
    fn visit(&mut self, index: usize, depth: usize) -> Result<Size> {
        let module = &self.resolved.modules[index];
        let known = self.sizes[index];
        if known.is_some_and(|size| size.depth == 0) {
            let error = module.span.error(self.sources, format!("{} contains itself", quoted(&module.name)));
            return Err(error.help("remove the instance that leads back to it"));
        }
        if depth + known.map_or(0, |size| size.depth) > DEEPEST_HIERARCHY {
            let error = module
                .span
                .error(self.sources, format!("the hierarchy is over {DEEPEST_HIERARCHY} levels deep"));
            return Err(error.help("that is the limit; flatten the design first"));
        }
        if let Some(size) = known {
            return Ok(size);
        }
        self.sizes[index] = Some(Size::default());

        let memory_bits =
            module.memories.iter().map(|memory| (memory.width as u64).saturating_mul(memory.depth as u64));
        let mut size = Size {
            items: (module.net_count() + module.instances.len() + module.connected.len()) as u64,
            state_bits: memory_bits.fold(module.flip_flops.len() as u64, u64::saturating_add),
            depth: 1,
        };
        // For each use: its first instance, how many it has, and whether any has a signal pin.
        let mut tallies = vec![(None, 0, false); module.uses.len()];
        for instance in &module.instances {
            let (first, count, has_signals) = &mut tallies[instance.cell as usize];
            first.get_or_insert(instance.span);
            *count += 1;
            *has_signals = *has_signals || has_signal_pins(module, instance);
        }
        for (used, (span, count, has_signals)) in module.uses.clone().into_iter().zip(tallies) {
            let span = span.expect("every use has an instance");
            let target = self.find(&used, span, has_signals)?;
            match target {
                Some(target) => {
                    let inner = self.visit(target.module, depth + 1)?;
                    size.items = size.items.saturating_add(inner.items.saturating_mul(count as u64));
                    size.state_bits =
                        size.state_bits.saturating_add(inner.state_bits.saturating_mul(count as u64));
                    size.depth = size.depth.max(inner.depth + 1);
                }
                None if has_signals => self.unknown.push((used.name, span, count)),
                None => {}
            }
            self.resolved.targets[index].push(target);
        }
        Ok(*self.sizes[index].insert(size))
    }

    fn find(&mut self, used: &CellUse, span: Span, has_signals: bool) -> Result<Option<Target>> {
        let declared = self.by_name.get(&used.name).copied();
        if let Some(module) = declared.filter(|&module| self.resolved.modules[module].role != Role::BlackBox)
        {
            if let Some(parameter) = used.parameters.first() {
                let message = format!(
                    "{} is given the parameter {}, and is no library cell",
                    quoted(&used.name),
                    quoted(&parameter.name)
                );
                return Err(span
                    .error(self.sources, message)
                    .help("give a netlist in which parameters have been resolved"));
            }
            return Ok(Some(Target { module, declaration: module }));
        }
        let Some(library) = self.libraries.iter().find(|library| library.knows(&used.name)) else {
            return Ok(None);
        };
        let module = match self.generated.get(used) {
            Some(&module) => module,
            None => match library.cell(&used.name, &used.parameters) {
                Ok(cell) => {
                    self.resolved.modules.push(cell);
                    self.resolved.targets.push(Vec::new());
                    self.sizes.push(None);
                    *self.generated.entry(used.clone()).or_insert(self.sizes.len() - 1)
                }
                Err(_) if !has_signals => return Ok(None),
                Err(reason) => {
                    let error = span.error(
                        self.sources,
                        format!("the cell {} cannot be modelled: {reason}", quoted(&used.name)),
                    );
                    return Err(error.help(
                        "give a behavioural Verilog model of it beside the netlist, as a module of that name",
                    ));
                }
            },
        };
        Ok(Some(Target { module, declaration: declared.unwrap_or(module) }))
    }

    fn unknown_cells(&self) -> Diagnostic {
        let mut counts: Vec<(&str, usize)> = Vec::new();
        let mut places = HashMap::default();
        for (name, _, count) in &self.unknown {
            let place = *places.entry(name).or_insert(counts.len());
            counts.resize(counts.len().max(place + 1), (name, 0));
            counts[place].1 += count;
        }
        let cells: Vec<String> = counts
            .iter()
            .map(|&(name, count)| format!("{} (used {})", quoted(name), counted(count, "time")))
            .collect();
        let (first, span, _) = &self.unknown[0];
        let defined =
            self.resolved.modules.iter().filter(|module| module.name != *first).map(|module| &module.name);
        span.error(self.sources, format!("no cell or module is defined for {}", cells.join(", "))).help(
            format!(
                "{}pass the cell library with `--liberty FILE.lib`, or add a Verilog file that defines it, which may be a behavioural model",
                did_you_mean(first, defined)
            ),
        )
    }
}

/// Tap, fill and decap cells have none.
fn has_signal_pins(module: &Module, instance: &Instance) -> bool {
    let is_signal = |pin: &crate::module::Connection| {
        !(pin.nets.is_empty() || pin.is_named && is_power_pin(&module.pin_names[pin.pin as usize]))
    };
    module.connections_of(instance).iter().any(is_signal)
}
