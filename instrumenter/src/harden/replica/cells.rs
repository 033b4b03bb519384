//! Library cells, which are copied whole.

use flipsieve_netlist::Net;

use super::{Replica, Stored, Task};
use crate::harden::Protection;
use crate::harden::structure::{Guard, Tag};

impl Replica<'_> {
    /// The draft's place for a `copy` of the source's cell at `index`.
    fn cell(&mut self, index: usize, copy: usize) -> usize {
        if let Some(&known) = self.cells.get(&(index, copy)) {
            return known;
        }
        let (mut cell, place) = (self.structure.cells[index].clone(), self.draft.structure.cells.len());
        for port in cell.ports.iter_mut().filter(|port| port.is_output) {
            port.nets = self.draft.at(cell.scope, 0).nets(port.nets.len());
        }
        self.draft.structure.cells.push(cell);
        self.cell_lanes.push(self.plan.cells[index].map_or(copy, |how| how.lane_of(copy)));
        self.tasks.push(Task::Cell(index, place));
        *self.cells.entry((index, copy)).or_insert(place)
    }

    pub(super) fn declare_cells_with_storage(&mut self) {
        for (index, cell) in
            self.structure.cells.iter().enumerate().filter(|(_, cell)| cell.kind.state_bits > 0)
        {
            let protection = self.plan.cells[index];
            let mut outputs = Vec::new();
            for copy in 0..protection.map_or(1, Protection::copies) {
                let place = self.cell(index, copy);
                outputs.push(Vec::from_iter(self.draft.structure.cells[place].pins(true)));
            }
            for (pin, net) in cell.pins(true).enumerate() {
                let copies = outputs.iter().map(|nets| nets[pin]).collect();
                self.stored.insert(net, Stored { protection, copies, owner: cell.name.to_string() });
            }
        }
    }

    /// What `lane` reads for the output `net` of the cell at `index`, which has no storage.
    pub(super) fn cell_output(&mut self, lane: usize, index: usize, net: Net) -> Net {
        let is_single = self.is_single(index);
        let place = self.cell(index, if is_single { 0 } else { lane });
        let mut outputs =
            self.structure.cells[index].pins(true).zip(self.draft.structure.cells[place].pins(true));
        let (_, output) = outputs.find(|&(old, _)| old == net).expect("the cell drives it");
        drop(outputs);
        if is_single { self.shared(lane, output) } else { output }
    }

    /// Whether all lanes share the cell at `index`. A buffer is copied only behind an input that is.
    fn is_single(&self, index: usize) -> bool {
        let is_shared = |net: Net| match self.cell_of.get(&net) {
            Some(&before) => {
                before == index || !self.structure.cells[before].is_buffer() || self.is_single(before)
            }
            None => self.stored.get(&net).is_none_or(|it| it.protection.is_some() || it.copies.len() == 1),
        };
        self.structure.cells[index].is_buffer() && self.structure.cells[index].pins(false).all(is_shared)
    }

    /// Gives its inputs to the cell at `place`, which is a copy of the source's at `index`.
    pub(super) fn connect_cell(&mut self, index: usize, place: usize) {
        let (cell, lane) = (&self.structure.cells[index], self.cell_lanes[place]);
        let (is_single, mut ports) = (self.is_single(index), self.draft.structure.cells[place].ports.clone());
        for net in ports.iter_mut().filter(|port| !port.is_output).flat_map(|port| &mut port.nets) {
            let value =
                if is_single { self.joined(cell.scope, &cell.name, *net) } else { self.value(lane, *net) };
            *net = self.draft.bare(value);
        }
        if let Some(refresh) =
            cell.kind.refresh.as_ref().filter(|_| self.plan.cells[index].is_some_and(Protection::votes))
        {
            let tie = |&((port, bit), level): &((usize, usize), bool)| {
                std::mem::replace(&mut ports[port].nets[bit], Net::constant(level))
            };
            let mut pins: Vec<Net> = refresh.pins.iter().map(tie).collect();
            pins.push(self.value(lane, cell.ports[refresh.output.0].nets[refresh.output.1]));
            ports[refresh.data.0].nets[refresh.data.1] =
                self.draft.at(cell.scope, lane).look_up(&refresh.table, &pins);
        }
        self.draft.structure.cells[place].ports = ports;
    }

    /// Numbers and guards just the cells that have copies.
    pub(super) fn guard_cells(&mut self) {
        for (&(index, copy), &place) in &self.cells {
            let has_copies = (0..3).any(|other| other != copy && self.cells.contains_key(&(index, other)));
            let tag = Tag { copy: has_copies.then_some(copy), guard: has_copies.then_some(Guard::Apart) };
            self.draft.structure.cells[place].tag = tag;
        }
    }
}
