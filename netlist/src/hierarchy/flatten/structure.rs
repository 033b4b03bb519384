//! Noting the instances, the cells and the operators, with which hardening writes a design again.

use super::Flattener;
use crate::hierarchy::{CellOutline, CellPort, Detail, Direction, Module, Role, Written, is_power_pin};
use crate::{Driver, Net};

/// The notes, if they are to have the structure.
fn wanted<'a>(written: &'a mut Option<&mut Written>) -> Option<&'a mut Written> {
    written.as_deref_mut().filter(|written| written.detail == Detail::Structure)
}

impl Flattener<'_> {
    /// Notes the operators of `module`, whose nets became `nets`, and which instance has each gate.
    pub(super) fn note_structure(&mut self, module: &Module, nets: &[Net]) {
        let Some(written) = wanted(&mut self.written) else { return };
        let logic = &mut self.builder.0.logic;
        let operators = module.logic.operators().iter();
        logic
            .operators
            .extend(operators.filter_map(|operator| operator.copied(|net| Some(nets[net.index()]))));
        if module.role == Role::Cell {
            return;
        }
        written
            .instances
            .extend(self.path.strip_suffix('.').map(|path| (path.to_owned(), module.name.clone())));
        let own = written.instances.len() as u32;
        let inner = module.notes.instances.iter();
        written.instances.extend(inner.map(|(path, name)| (format!("{}{path}", self.path), name.clone())));
        written.homes.resize(logic.net_count(), 0);
        for net in module.logic.nets().filter(|&net| matches!(module.logic.driver(net), Driver::Gate(..))) {
            written.homes[nets[net.index()].index()] =
                own + module.notes.homes.get(net.index()).unwrap_or(&0);
        }
    }

    /// Notes the instance of `cell` that has just been expanded. Its nets became `nets`, from `first_net` on,
    /// and these of its ports are `connected`.
    pub(super) fn note_outline(
        &mut self,
        cell: &Module,
        nets: &[Net],
        first_net: usize,
        connected: &[usize],
    ) {
        let Some(written) = wanted(&mut self.written).filter(|_| cell.role == Role::Cell) else { return };
        let (circuit, wiring) = (&self.builder.0, &cell.wiring);
        let mut is_closed = wiring.drivers.is_empty() && !wiring.can_float() && wiring.clock_pins.is_empty();
        let (mut ports, mut seen) = (Vec::new(), Vec::new());
        for (_, (direction, port)) in
            cell.ports.iter().enumerate().filter(|(number, _)| connected.contains(number))
        {
            let nets: Vec<Net> = port.nets.iter().rev().map(|net| nets[net.index()]).collect();
            let is_output = *direction == Direction::Output;
            let has_no_value = is_output && !nets.iter().any(|&net| self.builder.is_driven(net));
            if !is_power_pin(&port.name) && !has_no_value {
                let is_own = |net: &Net| net.index() >= first_net && !seen.contains(net);
                is_closed &= *direction != Direction::Inout && (!is_output || nets.iter().all(is_own));
                seen.extend(&nets);
                ports.push(CellPort { name: port.name.clone(), is_output, nets });
            }
        }
        written.cells.last_mut().expect("it has been noted").outline = Some(Box::new(CellOutline {
            kind: cell.name.clone(),
            parameters: cell.notes.parameters.clone(),
            ports,
            nets: first_net..circuit.logic.net_count(),
            memories: circuit.memories.len() - cell.memories.len()..circuit.memories.len(),
            is_closed,
        }));
    }

    /// Notes that the storage which drives `net` has got its initial value from an attribute.
    pub(super) fn note_initial_value(&mut self, net: Net) {
        let Some(Written { cells, .. }) = wanted(&mut self.written) else { return };
        let place =
            cells.partition_point(|cell| cell.outline.as_ref().is_some_and(|it| it.nets.end <= net.index()));
        if let Some(outline) = cells.get_mut(place).and_then(|cell| cell.outline.as_mut()) {
            outline.is_closed &= !outline.nets.contains(&net.index());
        }
    }
}
