//! GHDL's combinational cells and constants, as a module's gates.

use flipsieve_diagnostics::{Span, quoted};
use flipsieve_netlist::Net;

use super::cells::{self, Level};
use super::dump::Cell;
use super::import::{Importer, SYNTHESISE_ELSEWHERE};

const DONT_CARE: &str =
    "values that the VHDL leaves open ('X', '-', 'U', a case with no such choice) are 0, near";
const BY_ZERO: &str = "a division by zero gives 0, near";
const UNASSIGNED: &str = "bits that nothing assigns are 0, near";

impl Importer<'_, '_> {
    pub fn add_gates(&mut self, index: usize) {
        let cell = &self.unit.cells[index];
        if matches!(cell.kind, "$memidx" | "$addidx") {
            return;
        }
        let built = match cells::constant(cell) {
            Some(levels) => Some(self.add_constant(index, &levels)),
            None if self.compares_with_metavalue(cell) => Some(vec![Net::constant(cell.kind == "$ne")]),
            None if matches!(cell.kind, "$tri" | "$resolver" | "$pull_up" | "$pull_down") => {
                self.add_bus_cell(cell)
            }
            None if cell.kind.starts_with("$dyn_") => self.add_indexing(cell),
            None => {
                let inputs: Option<Vec<&[Net]>> =
                    cell.inputs.iter().map(|word| Some(&self.values.get(word)?[..])).collect();
                let divides = matches!(cell.kind, "$udiv" | "$umod" | "$sdiv" | "$smod" | "$srem");
                let may_be_zero =
                    divides && inputs.as_ref().is_some_and(|inputs| !inputs[1].contains(&Net::ONE));
                let built = inputs.and_then(|inputs| {
                    self.module.build(cell.span, |logic| cells::build(logic, cell, &inputs))
                });
                if may_be_zero {
                    self.assume(BY_ZERO, cell.span);
                }
                built
            }
        };
        let what = match cell.kind {
            "$posedge" | "$negedge" => "a clock edge that is used as a value".to_owned(),
            kind => format!("GHDL's cell {}", quoted(kind)),
        };
        match built {
            Some(nets) => self.values.extend([(cell.outputs[0], nets)]),
            None => cell.outputs.iter().for_each(|&word| {
                let nets = (0..word.width).map(|_| self.refused(&what, cell.span)).collect();
                self.values.insert(word, nets);
            }),
        }
    }

    /// No 0 or 1 equals an `'X'`, a `'U'`, a `'Z'` or a `'-'`.
    fn compares_with_metavalue(&self, cell: &Cell<'_>) -> bool {
        let levels = cell.inputs.iter().flat_map(|&word| cells::constant(self.unit.source(word))).flatten();
        matches!(cell.kind, "$eq" | "$ne")
            && levels.into_iter().any(|level| !matches!(level, Level::Known(_)))
    }

    fn refused(&mut self, what: &str, span: Span) -> Net {
        let net = self.module.net("", span);
        self.module.refuse(net, what, SYNTHESISE_ELSEWHERE, span);
        net
    }

    fn add_constant(&mut self, index: usize, levels: &[Level]) -> Vec<Net> {
        let (unit, cell) = (self.unit, &self.unit.cells[index]);
        // A constant has no place of its own, and an initial value assumes nothing.
        let is_initial = |reader: &Cell<'_>| {
            let has_one = matches!(reader.kind, "$isignal" | "$ioutput" | "$iinout" | "$idff" | "$iadff");
            has_one && !reader.inputs[..reader.inputs.len() - 1].contains(&cell.outputs[0])
        };
        let reader = self.readers[index]
            .iter()
            .map(|&reader| &unit.cells[reader])
            .find(|reader| !is_initial(reader) && !matches!(reader.kind, "$eq" | "$ne"));
        let span = reader.map_or(cell.span, |reader| reader.span);
        if reader.is_some() && levels.contains(&Level::Unknown) {
            self.assume(DONT_CARE, span);
        }
        let is_unassigned = self.is_unassigned(index);
        if is_unassigned && reader.is_some() && levels.contains(&Level::Floating) {
            self.assume(UNASSIGNED, span);
        }
        let net = |level: &Level| match level {
            Level::Floating if !is_unassigned => self.module.floating(span),
            _ => Net::constant(*level == Level::Known(true)),
        };
        levels.iter().map(net).collect()
    }

    fn add_indexing(&mut self, cell: &Cell<'_>) -> Option<Vec<Net>> {
        let indices = cells::indices(self.unit, cell)?;
        indices.iter().for_each(|&index| self.assume_in_range(index, cell.span));
        let indices: Vec<_> =
            indices.into_iter().map(|index| (index, &self.values[&index.value][..])).collect();
        let (offset, values) = (*cell.parameters.first()? as usize, &self.values);
        self.module.build(cell.span, |logic| match (cell.kind, &cell.inputs[..]) {
            ("$dyn_extract", [array, _]) => {
                Some(cells::extract(logic, &values[array], offset, &indices, cell.outputs[0].width))
            }
            ("$dyn_insert" | "$dyn_insert_en", [array, data, _, enable @ ..]) => {
                let (mut array, enable) =
                    (values[array].clone(), enable.first().map_or(Net::ONE, |word| values[word][0]));
                cells::insert(logic, &mut array, offset, &indices, &values[data], enable);
                Some(array)
            }
            _ => None,
        })
    }
}
