//! Keeping the cells' pins apart, and noting what the source has. Only sites and hardening ask for it.

use flipsieve_diagnostics::{Result, Span, quoted};
use foldhash::HashSet;

use super::{Flattener, Site};
use crate::hierarchy::{Direction, Module, Part, Role, StandIn, Table, is_power_pin};
use crate::module::written::WrittenCell;
use crate::{Driver, GateKind, Net};

impl Flattener<'_> {
    pub(super) fn mark(&mut self, net: Net, part: Part) {
        if let Some(written) = &mut self.written {
            written.mark(net, part);
        }
    }

    /// Starts the pins of an instance of `module`, and says whether they are kept.
    pub(super) fn note_cell(&mut self, module: &Module, site: Site<'_>) -> bool {
        let Some(written) = self.written.as_mut().filter(|_| module.role == Role::Cell) else { return false };
        let path = (!site.name.is_empty()).then(|| format!("{}{}", self.path, site.name));
        written.cells.push(WrittenCell { path, ..WrittenCell::default() });
        true
    }

    /// What the cell sees in place of `outer` at one bit of one of its ports. An output gets a buffer too,
    /// since the cell may read the value that it drives.
    pub(super) fn pin(
        &mut self,
        cell: &Module,
        (number, position): (usize, usize),
        outer: Net,
        span: Span,
    ) -> Net {
        let (direction, port) = &cell.ports[number];
        let inner = port.nets[position];
        let drives = cell.logic.driver(inner) != Driver::Undriven
            || cell.latches.iter().any(|latch| latch.output == inner);
        let is_refused = cell.refusals.iter().any(|&(net, _)| net == inner);
        let (seen, site) = match direction {
            _ if is_refused || is_power_pin(&port.name) || cell.wiring.shares(inner) => return outer,
            Direction::Output if !drives => return outer,
            Direction::Output | Direction::Inout if drives => {
                // Storage may be named after this net.
                let name = self.builder.circuit().net_name(outer).to_owned();
                let driven = self.builder.net(&name, span);
                self.pins = vec![driven];
                self.drive(outer, GateKind::Buf, span).expect("it has been flattened before");
                self.mark(outer, Part::CellOutput);
                (driven, outer)
            }
            _ => {
                let pin = self.builder.net("", span);
                self.builder.gate(pin, GateKind::Buf, &[outer]);
                (pin, pin)
            }
        };
        if let Some(cell) = self.written.as_mut().and_then(|written| written.cells.last_mut()) {
            cell.pins.push((port.bit_name(position), site));
        }
        seen
    }

    /// Notes what drives the nets of `module`, which became `nets`.
    pub(super) fn note_module(&mut self, module: &Module, nets: &[Net]) {
        let Some(written) = &mut self.written else { return };
        written.is_cell_memory.extend(module.memories.iter().map(|_| module.role == Role::Cell));
        if module.role == Role::Cell {
            let table = |table: &Table| Table {
                address: table.address.iter().map(|net| nets[net.index()]).collect(),
                output: nets[table.output.index()],
                ..*table
            };
            if let Some(cell) = written.cells.last_mut() {
                cell.tables.extend(module.notes.tables.iter().map(table));
            }
            return;
        }
        let (notes, of) = (&module.notes, |net: &Net| nets[net.index()]);
        written.is_elaborated |= notes.is_elaborated;
        for net in module.logic.nets() {
            let part = match module.logic.driver(net) {
                Driver::Gate(GateKind::Buf, _) => Part::Alias,
                Driver::Gate(..) if notes.covers.is_some() => Part::Inner,
                Driver::Gate(..) if notes.is_elaborated => Part::Elaborated,
                _ => continue,
            };
            written.mark(of(&net), part);
        }
        notes.buffers.iter().for_each(|net| written.mark(of(net), Part::Own));
        for (output, pins) in notes.covers.iter().flatten() {
            written.mark(of(output), Part::CellOutput);
            pins.iter().for_each(|pin| written.mark(of(pin), Part::Inner));
            written.covers.insert(of(output), pins.iter().map(of).collect());
        }
        written.names.extend(notes.names.iter().map(|(net, name)| (of(net), format!("{}{name}", self.path))));
    }

    /// Notes the pins of `module`, which became `nets`, if it stands in for a protected core.
    pub(super) fn note_stand_in(
        &mut self,
        module: &Module,
        nets: &[Net],
        site: Option<Site<'_>>,
    ) -> Result<()> {
        let (Some(pins), Some(site)) = (&module.notes.stand_in, site) else { return Ok(()) };
        let path = self.path.strip_suffix('.').unwrap_or_default().to_owned();
        if self.protected.iter().all(|core| core.instance != path) {
            let message = format!("{} is a protected core too, and has no server", quoted(&path));
            return Err(site.span.error(self.sources, message).help(format!("add `--core {path}=URL`")));
        }
        let Some(written) = &mut self.written else { return Ok(()) };
        module.flip_flops.iter().for_each(|bit| written.mark(nets[bit.output.index()], Part::Inner));
        let [inputs, outputs] =
            [&pins.inputs, &pins.outputs].map(|pins| pins.iter().map(|pin| nets[pin.index()]).collect());
        let first_flip_flop = self.builder.circuit().flip_flops().len() - module.flip_flops.len();
        written.stand_ins.push((path, StandIn { inputs, outputs, first_flip_flop }));
        Ok(())
    }

    /// Notes an instance of `module` that has just been expanded, with nets from `first_net` on. `copies`
    /// are the outer nets that follow one of its nets, and are not that net.
    pub(super) fn note_instance(
        &mut self,
        module: &Module,
        nets: &[Net],
        copies: &[(Net, Net)],
        first_net: usize,
    ) {
        let Some(written) = &mut self.written else { return };
        if module.role == Role::Cell {
            let added = first_net..self.builder.circuit().logic().net_count();
            added.for_each(|index| written.mark(Net::from_index(index), Part::Inner));
            return;
        }
        copies.iter().for_each(|&(outer, _)| written.mark(outer, Part::Alias));
        let copied: HashSet<Net> = copies.iter().map(|&(_, inner)| inner).collect();
        for (direction, port) in &module.ports {
            for (name, inner) in port.bits() {
                let (net, path) = (nets[inner.index()], format!("{}{name}", self.path));
                if *direction == Direction::Output && !copied.contains(&inner) {
                    written.inner_names.entry(net).or_insert_with(|| path.clone());
                }
                written.names.push((net, path));
            }
        }
    }
}
