//! Registers and latches, named after the signals and variables that they drive.

use foldhash::{HashMap, HashSet};

use super::cells::{self, Level};
use super::dump::{Cell, Word};
use super::import::Importer;
use flipsieve_netlist::wording::quoted;
use flipsieve_netlist::{Clock, Driver, Edge, FlipFlop, GateKind, Latch, Net, Result, Span};

impl Importer<'_, '_> {
    /// Adds the registers among `cells`, and drives the wires among them.
    pub fn add_storage(&mut self, cells: &[usize]) -> Result<()> {
        let all = &self.unit.cells;
        let mut unnamed = HashMap::default();
        for cell in cells.iter().map(|&index| &all[index]).filter(|cell| cell.is_register()) {
            unnamed.extend(self.flip_flops(cell)?.into_iter().map(|bit| (bit.output, (bit, cell.span))));
        }
        let wires = || cells.iter().copied().filter(|&index| all[index].is_wire());
        let variables = wires().filter(|&index| self.is_variable(index));
        let of_variables: HashSet<Net> =
            variables.flat_map(|index| &self.values[&all[index].inputs[0]]).copied().collect();
        // A signal that copies a variable shares its register, which is named after the variable.
        let mut of_variables: HashMap<_, _> =
            unnamed.extract_if(|net, _| of_variables.contains(net)).collect();
        for index in wires() {
            self.drive_wire(index, if self.is_variable(index) { &mut of_variables } else { &mut unnamed });
        }
        match unnamed.values().map(|(_, span)| *span).min_by_key(|span| (span.file, span.start)) {
            Some(span) => {
                Err(self.error(span, "GHDL makes a register here that is no signal or variable".to_owned()))
            }
            None => Ok(()),
        }
    }

    fn drive_wire(&mut self, index: usize, unnamed: &mut HashMap<Net, (FlipFlop, Span)>) {
        let cell = &self.unit.cells[index];
        let (input, output) = (cell.inputs[0], cell.outputs[0]);
        let latch = self.as_latch(input, output);
        if self.is_variable(index) && self.is_only_held(index, unnamed) {
            for &source in &self.values[&input] {
                if unnamed.remove(&source).is_some() {
                    self.module.assign(source, Net::ZERO, cell.span);
                }
            }
            let (what, help) = ("a variable that holds no state", "copy it to a signal");
            self.values[&output].iter().for_each(|&net| self.module.refuse(net, what, help, cell.span));
            return;
        }
        let (wire_name, mut stores) = (self.name(index), false);
        for (place, name) in self.bit_names(index) {
            let (source, net) = (self.values[&input][place], self.values[&output][place]);
            if let Some((open, data)) = latch {
                self.module
                    .latch(Latch { name, output: net, data: self.values[&data][place], open }, cell.span);
                continue;
            }
            self.module.assign(net, source, cell.span);
            if !wire_name.is_empty()
                && let Some((flip_flop, span)) = unnamed.remove(&source)
            {
                self.module.flip_flop(FlipFlop { name, ..flip_flop }, span);
                stores = true;
            }
        }
        if stores && self.shape(index).is_none() {
            self.assume_untyped(wire_name);
        }
    }

    /// The registers that drive a wire with no logic in between.
    pub fn registers_of(&self, wire: usize) -> Vec<usize> {
        let all = &self.unit.cells;
        let parts = |index: usize| {
            let is_wiring =
                index == wire || all[index].kind.starts_with("$concat") || all[index].kind == "$extract";
            if is_wiring { all[index].inputs.clone() } else { Vec::new() }
        };
        self.unit.cone([wire], parts).into_iter().filter(|&index| all[index].is_register()).collect()
    }

    /// Whether the old value of a variable goes nowhere but back to the same bits. It is then written
    /// before it is read, and no storage, though GHDL gives it a register if its process has a reset.
    fn is_only_held(&mut self, wire: usize, unnamed: &HashMap<Net, (FlipFlop, Span)>) -> bool {
        let all = &self.unit.cells;
        let (stored, old) = (&self.values[&all[wire].inputs[0]], &self.values[&all[wire].outputs[0]]);
        let own: HashSet<Net> = stored.iter().copied().collect();
        // What follows the clocked part of a process reads the register, and not the variable.
        let (mut pending, mut seen) = (self.registers_of(wire), HashSet::default());
        pending.push(wire);
        while let Some(index) = pending.pop() {
            for &reader in self.readers[index].iter().filter(|&&reader| reader != wire) {
                let cell = &all[reader];
                let is_first_pin = self.unit.driver(cell.inputs[0]) == index;
                let passes = match cell.kind {
                    "$mux2" | "$mux4" | "$pmux" => !is_first_pin,
                    "$extract" | "$concat2" | "$concat3" | "$concat4" | "$concatn" => true,
                    _ if cell.is_register() => {
                        self.values[&cell.outputs[0]].iter().all(|net| own.contains(net))
                    }
                    _ => false,
                };
                if !passes {
                    return false;
                }
                pending.extend((!cell.is_register() && seen.insert(reader)).then_some(reader));
            }
        }
        let bits: HashSet<Net> = old.iter().copied().collect();
        self.module.build(all[wire].span, |logic| {
            stored.iter().zip(old).all(|(source, &old)| {
                let mut pending = Vec::from_iter(unnamed.get(source).map(|(flip_flop, _)| flip_flop.data));
                let mut seen = HashSet::default();
                while let Some(net) = pending.pop() {
                    match logic.driver(net) {
                        Driver::Gate(GateKind::Mux, pins) if seen.insert(net) => pending.extend(&pins[1..]),
                        _ if net != old && bits.contains(&net) => return false,
                        _ => {}
                    }
                }
                true
            })
        })
    }

    /// When the wire is open and what it then follows, if it otherwise keeps its own value.
    fn as_latch(&mut self, input: Word, output: Word) -> Option<(Net, Word)> {
        let cell = self.unit.source(input);
        let ("$mux2", &[select, low, high]) = (cell.kind, &cell.inputs[..]) else { return None };
        let select = self.values[&select][0];
        if high == output {
            return Some((self.module.build(cell.span, |logic| logic.invert(select)), low));
        }
        (low == output).then_some((select, high))
    }

    fn flip_flops(&mut self, cell: &Cell<'_>) -> Result<Vec<FlipFlop>> {
        let (clock, data, reset, init) = match (cell.kind, &cell.inputs[..]) {
            ("$dff", &[clock, data]) => (clock, data, None, None),
            ("$idff", &[clock, data, init]) => (clock, data, None, Some(init)),
            ("$adff", &[clock, data, reset, value]) => (clock, data, Some((reset, value)), None),
            ("$iadff", &[clock, data, reset, value, init]) => (clock, data, Some((reset, value)), Some(init)),
            _ => {
                let message = format!(
                    "a register with several clocks (GHDL's {}) cannot be modelled",
                    quoted(cell.kind)
                );
                return Err(self.error(cell.span, message));
            }
        };
        let (clock, init) = (self.clock(clock, cell.span)?, self.initial(init, data.width, cell.span)?);
        let values = &self.values;
        Ok(self.module.build(cell.span, |logic| {
            let bit = |(place, &output): (usize, &Net)| {
                let (active, value) =
                    reset.map_or((Net::ZERO, Net::ZERO), |(on, to)| (values[&on][0], values[&to][place]));
                let is_low = logic.invert(value);
                let (set, reset) = (logic.both(active, value), logic.both(active, is_low));
                FlipFlop {
                    set,
                    reset,
                    init: init[place],
                    ..FlipFlop::plain("", output, clock, values[&data][place])
                }
            };
            values[&cell.outputs[0]].iter().enumerate().map(bit).collect()
        }))
    }

    pub fn clock(&self, word: Word, span: Span) -> Result<Clock> {
        let cell = self.unit.source(word);
        let edge = match cell.kind {
            "$posedge" => Edge::Rising,
            "$negedge" => Edge::Falling,
            _ => return Err(self.error(span, "the clock of this register is not an edge".to_owned())),
        };
        Ok(Clock::Net(self.values[&cell.inputs[0]][0], edge))
    }

    /// The `width` bits at power-up that `word` gives, if there is one.
    pub fn initial(&self, word: Option<Word>, width: usize, span: Span) -> Result<Vec<Option<bool>>> {
        let Some(word) = word else { return Ok(vec![None; width]) };
        let known = |level| if let Level::Known(value) = level { Some(value) } else { None };
        let levels = self.levels(word).filter(|levels| levels.len() == width);
        let levels =
            levels.ok_or_else(|| self.error(span, "this initial value is not a constant".to_owned()))?;
        Ok(levels.into_iter().map(known).collect())
    }

    fn levels(&self, word: Word) -> Option<Vec<Level>> {
        let cell = self.unit.source(word);
        if cell.kind == "$extract" {
            let whole = self.levels(cell.inputs[0])?;
            return Some(whole.get(*cell.parameters.first()? as usize..)?.get(..word.width)?.to_vec());
        }
        if cell.kind.starts_with("$concat") {
            let parts: Option<Vec<_>> = cell.inputs.iter().rev().map(|&part| self.levels(part)).collect();
            return Some(parts?.concat());
        }
        cells::constant(cell)
    }
}
