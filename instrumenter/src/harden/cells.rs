//! The library cells that stay cells, and the FPGA family that they are of.

use std::rc::Rc;

use flipsieve_netlist::hierarchy::{CellOutline, Written};
use flipsieve_netlist::{Circuit, Driver, Net};
use foldhash::HashSet;

use super::refresh::Refresh;
use super::structure::{Cell, CellKind, Scopes, Tag};
use super::{Protection, Selection};

/// The cells that can be written as they are, and the kinds of those that have to become logic.
/// Storage that `needs_logic` has to be opened to be protected.
pub fn find(
    circuit: &Circuit,
    written: &Written,
    scopes: &Scopes,
    selection: &Selection,
    needs_logic: impl Fn(Protection, bool) -> bool,
) -> (Vec<Cell>, Vec<String>) {
    let observed: HashSet<Net> =
        circuit.outputs().iter().flat_map(|port| port.nets.iter().copied()).collect();
    let (mut cells, mut opened) = (Vec::new(), Vec::new());
    for cell in &written.cells {
        // Yosys's own cells are only gates, and netlists have constants from cells that no family knows.
        let is_logic = |kind: &str| kind.starts_with('$') || matches!(kind, "VCC" | "GND" | "VHI" | "VLO");
        let Some(outline) = cell.outline.as_deref().filter(|it| !is_logic(&it.kind)) else { continue };
        let nets = || outline.nets.clone().map(Net::from_index);
        let state = |net| {
            if let Driver::State(index) = circuit.logic().driver(net) { Some(index as usize) } else { None }
        };
        let flip_flops: Vec<usize> = nets().filter_map(state).collect();
        let memories = Vec::from_iter(outline.memories.clone());
        let is_output = |net| outline.ports.iter().any(|port| port.is_output && port.nets.contains(&net));
        let stays = outline.is_closed
            && !nets().any(|net| observed.contains(&net) && !is_output(net))
            && !flip_flops.iter().any(|&bit| circuit.flip_flops()[bit].is_loop_of_gates())
            && !flip_flops
                .iter()
                .filter_map(|&bit| selection.flip_flops[bit])
                .any(|how| needs_logic(how, false))
            && !memories
                .iter()
                .filter_map(|&index| selection.memories[index])
                .any(|how| needs_logic(how, true));
        if !stays {
            opened.extend((!opened.contains(&outline.kind)).then(|| outline.kind.clone()));
            continue;
        }
        let (scope, own) = scopes.split(cell.path.as_deref().unwrap_or(&outline.kind));
        let (stored, refresh) = match (&flip_flops[..], &memories[..]) {
            (&[bit], []) => (
                Some(&circuit.flip_flops()[bit].name),
                Refresh::probe(circuit, outline, &circuit.flip_flops()[bit]),
            ),
            ([], &[memory]) => (Some(&circuit.memories()[memory].name), None),
            _ => (None, None),
        };
        // Its storage keeps its name when it is read back, even if that was a net's.
        let name = stored.and_then(|name| name.strip_prefix(&scopes.all[scope].path)).unwrap_or(own).into();
        let words = memories.iter().map(|&index| &circuit.memories()[index]);
        let state_bits = flip_flops.len() + words.map(|memory| memory.width * memory.depth).sum::<usize>();
        let CellOutline { kind, parameters, ports, .. } = outline.clone();
        let kind = Rc::new(CellKind { name: kind, parameters, flip_flops, memories, state_bits, refresh });
        cells.push(Cell { scope, name, tag: Tag::default(), kind, ports });
    }
    (cells, opened)
}

/// The FPGAs whose LUTs the added logic of a mapped netlist is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Ice40,
    Ecp5,
    Xilinx,
}

impl Family {
    /// The most pins of a LUT that is added.
    pub const PINS: usize = 4;

    pub fn of(cells: &[Cell]) -> Option<Self> {
        cells.iter().find_map(|cell| match cell.kind.name.as_str() {
            name if name == "SB_LUT4" || name.starts_with("SB_DFF") => Some(Self::Ice40),
            "CCU2C" | "TRELLIS_FF" => Some(Self::Ecp5),
            "LUT2" | "LUT4" if cell.ports.iter().any(|port| port.name == "Z") => Some(Self::Ecp5),
            "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" | "FDRE" | "FDCE" => Some(Self::Xilinx),
            _ => None,
        })
    }
}
