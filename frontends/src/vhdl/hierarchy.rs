//! Which of GHDL's units each instance is of, and the modules for them.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::{Result, Span, listed, quoted};
use flipsieve_netlist::hierarchy::{Module, Parameter, Value};
use foldhash::HashMap;

use super::declarations::Declarations;
use super::dump::{Cell, Unit, plain_name};
use super::import::{Binding, Context, Findings, Importer};
use crate::elaborator::Component;

/// The modules of `units`, the first of which is the top and declares `top`.
pub fn import<'a>(
    units: &'a [Unit<'a>],
    top: &'a Declarations,
    context: &'a Context<'a>,
    findings: &mut Findings,
) -> Result<Vec<Module>> {
    let mut by_name = HashMap::<&str, Vec<usize>>::default();
    units.iter().enumerate().for_each(|(index, unit)| by_name.entry(&unit.name).or_default().push(index));
    // GHDL's name for a unit leaves out its architectures. It makes the units as it meets them, and so does this.
    let module_name = |index: usize| match by_name[&*units[index].name][0] == index {
        true => units[index].name.clone(),
        false => format!("{} {index}", units[index].name),
    };
    let mut met = BTreeMap::<String, (Vec<&[_]>, Span)>::new();
    let (mut modules, mut pending, mut seen) = (Vec::new(), BTreeMap::from([(0, top)]), BTreeSet::from([0]));
    while let Some((index, declarations)) = pending.pop_first() {
        let (unit, mut bindings) = (&units[index], HashMap::default());
        let mut importer = Importer::new(unit, &module_name(index), declarations, context, findings);
        for (at, cell) in unit.cells.iter().enumerate().skip(1).filter(|(_, cell)| cell.is_instance()) {
            let (name, inside) = (plain_name(cell.kind), importer.inside(at));
            let rivals: Vec<usize> = by_name[&*name].iter().copied().filter(|&rival| rival > 0).collect();
            let (kinds, _) = met.entry(name.clone()).or_insert((Vec::new(), cell.span));
            let kind = kinds.iter().position(|&known| known == inside.architectures).unwrap_or_else(|| {
                kinds.push(&inside.architectures);
                kinds.len() - 1
            });
            let inner = rivals[kind.min(rivals.len() - 1)];
            let binding = match units[inner].cells.is_empty() {
                true => {
                    bind_component(&units[inner], cell, inside, context, &mut importer.findings.components)?
                }
                false => {
                    let is_shared = units[inner].cells[0]
                        .inputs
                        .iter()
                        .map(|&word| units[inner].is_inout(word))
                        .collect();
                    Binding { cell: module_name(inner), parameters: Vec::new(), pins: Vec::new(), is_shared }
                }
            };
            pending.extend(
                (binding.pins.is_empty() && !units[inner].cells.is_empty() && seen.insert(inner))
                    .then_some((inner, inside)),
            );
            bindings.insert(at, binding);
        }
        importer.module.is_top = index == 0;
        modules.push(importer.run(&bindings)?);
    }
    for (name, (kinds, span)) in met {
        let rivals =
            by_name[&*name].iter().filter(|&&rival| rival > 0 && !units[rival].cells.is_empty()).count();
        if rivals > 1 && kinds.len() != rivals && (kinds.len() > 1 || kinds[0].is_empty()) {
            let message =
                format!("{} is used with several architectures, which cannot be told apart", quoted(&name));
            return Err(span.error(context.sources, message).help("name the architecture in each instance"));
        }
    }
    modules[0].warnings =
        findings.assumptions.iter().map(|(what, places)| format!("{what} {}", listed(places))).collect();
    Ok(modules)
}

/// An instance of `unit`, which is in a cell library or in another language.
fn bind_component(
    unit: &Unit<'_>,
    cell: &Cell<'_>,
    inside: &Declarations,
    context: &Context<'_>,
    wanted: &mut Vec<Component>,
) -> Result<Binding> {
    let (pins, is_shared) = ([&unit.inputs[..], &unit.outputs].concat(), vec![true; unit.outputs.len()]);
    let generics = unit
        .generics
        .iter()
        .filter_map(|name| Some((name.clone(), in_verilog(inside.generics.get(&name.to_lowercase())?))));
    let mut spellings = [unit.name.clone(), unit.name.to_uppercase(), unit.name.to_lowercase()].into_iter();
    let parameters: Vec<(String, String)> = generics.collect();
    if let Some(known) = spellings.find_map(|name| context.cells.find(&name).map(|module| (name, module))) {
        let own = |pin: String| {
            known
                .1
                .ports()
                .iter()
                .map(|(_, port)| &port.name)
                .find(|own| own.eq_ignore_ascii_case(&pin))
                .map_or(pin, String::clone)
        };
        let parameters = parameters
            .into_iter()
            .map(|(name, value)| Parameter { name: name.to_uppercase(), value: of_a_cell(&value) })
            .collect();
        return Ok(Binding {
            pins: pins.into_iter().map(own).collect(),
            cell: known.0,
            parameters,
            is_shared,
        });
    }
    if !context.has_verilog {
        let message = format!("no entity is bound to the component {}", quoted(&unit.name));
        return Err(cell
            .span
            .error(context.sources, message)
            .help("give the VHDL or Verilog file that defines it"));
    }
    let at = wanted
        .iter()
        .position(|known| known.name == unit.name && known.parameters == parameters)
        .unwrap_or_else(|| {
            wanted.push(Component {
                cell: format!("{} {}", unit.name, wanted.len() + 1),
                name: unit.name.clone(),
                parameters,
            });
            wanted.len() - 1
        });
    Ok(Binding { cell: wanted[at].cell.clone(), parameters: Vec::new(), pins, is_shared })
}

/// A generic's `value` as `-G` takes it.
fn in_verilog(value: &str) -> String {
    let inner = value.trim_matches(['"', '\'']);
    match value {
        "false" | "true" => u8::from(value == "true").to_string(),
        _ if inner != value
            && !inner.is_empty()
            && inner.bytes().all(|digit| matches!(digit, b'0' | b'1')) =>
        {
            format!("{}'b{inner}", inner.len())
        }
        _ => value.to_owned(),
    }
}

fn of_a_cell(value: &str) -> Value {
    match (value.split_once("'b"), value.parse::<i32>()) {
        (Some((_, digits)), _) => Value::Bits(digits.bytes().rev().map(|digit| digit == b'1').collect()),
        (_, Ok(number)) => Value::Bits((0..32).map(|bit| number >> bit & 1 == 1).collect()),
        _ => Value::Text(value.trim_matches('"').to_owned()),
    }
}
