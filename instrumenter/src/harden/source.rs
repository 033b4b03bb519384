//! A design as hardening starts from it: read again, with its structure.

use std::rc::Rc;

use flipsieve_diagnostics::{Result, listed};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::hierarchy::{Detail, Written};
use flipsieve_netlist::{Circuit, Driver, GateKind, Net, Operator};

use super::cells::{self, Family};
use super::structure::{Name, Scopes, Structure, Structured, Tag};
use super::{Hardening, Protection};

/// The `circuit` with its structure, and its family if it is a mapped netlist.
pub fn read(
    circuit: &Circuit,
    hardening: &Hardening,
    warnings: &mut Vec<String>,
) -> Result<(Structured, Option<Family>)> {
    let (circuit, written) = circuit.read_again(Detail::Structure)?;
    // The hardened file has no VHDL types, so it spells out where they start.
    let (circuit, mut written) = (circuit.with_left_bounds(), written.unwrap_or_default());
    let scopes = Scopes::new(circuit.top(), &written.instances);
    let needs_logic = |protection: Protection, is_memory: bool| {
        protection.is_code() || is_memory && hardening.scrubber && protection.corrects()
    };
    let (mut cells, opened) = cells::find(&circuit, &written, &scopes, &hardening.selection, needs_logic);
    if hardening.hdl == Hdl::Vhdl && !cells.is_empty() {
        warnings.push(
            "in VHDL the library cells are written as their logic; a name that ends in .v keeps them"
                .to_owned(),
        );
        cells.clear();
    } else if !opened.is_empty() {
        warnings.push(format!(
            "instances of {} are written as their logic and not as cells, so synthesize the result, and put back any pad or PLL",
            listed(opened)
        ));
    }
    let family = Family::of(&cells).filter(|_| !written.is_elaborated);
    let structure = Structure {
        homes: homes(&circuit, &mut written, &scopes),
        names: names(&circuit, &written, &scopes),
        operators: operators(&circuit),
        cells,
        flip_flops: vec![Tag::default(); circuit.flip_flops().len()],
        memories: vec![Tag::default(); circuit.memories().len()],
        scopes: Rc::new(scopes),
        ..Structure::default()
    };
    Ok((Structured { circuit, structure }, family))
}

fn homes(circuit: &Circuit, written: &mut Written, scopes: &Scopes) -> Vec<u32> {
    let mut homes = std::mem::take(&mut written.homes);
    homes.resize(circuit.logic().net_count(), 0);
    for cell in &written.cells {
        if let Some((path, outline)) = cell.path.as_ref().zip(cell.outline.as_ref()) {
            homes[outline.nets.clone()].fill(scopes.split(path).0 as u32);
        }
    }
    homes
}

/// Those of ports come first.
fn names(circuit: &Circuit, written: &Written, scopes: &Scopes) -> Vec<Name> {
    let further = written.names.iter().map(|(net, name)| (*net, name.as_str()));
    let own = circuit.logic().nets().map(|net| (net, circuit.net_name(net)));
    let stored = circuit.flip_flops().iter().map(|bit| (bit.output, bit.name.as_str()));
    let name = |(net, path): (Net, &str)| {
        let (scope, text) = scopes.split(path);
        // Synthesis made such a name up.
        (!text.is_empty() && !text.starts_with('$')).then(|| Name {
            net,
            scope,
            text: text.into(),
            copy: None,
        })
    };
    further.chain(own).chain(stored).filter_map(name).collect()
}

/// The operators, without the bits that nothing depends on, or that have got another driver.
fn operators(circuit: &Circuit) -> Vec<Operator> {
    let is_live = circuit.live_nets();
    let is_gate =
        |net: Net| matches!(circuit.logic().driver(net), Driver::Gate(kind, _) if kind != GateKind::Buf);
    let trimmed = |operator: &Operator| {
        let mut operator = operator.copied(|net| (net <= Net::ONE || is_live[net.index()]).then_some(net))?;
        operator.result.iter_mut().filter(|net| !is_gate(**net)).for_each(|net| *net = Net::ZERO);
        Some(operator)
    };
    circuit.logic().operators().iter().filter_map(trimmed).collect()
}
