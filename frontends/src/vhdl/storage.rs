//! Registers and latches, named after the signals and variables that they drive.

use flipsieve_diagnostics::{Result, Span, quoted};
use flipsieve_netlist::{Clock, Driver, Edge, FlipFlop, GateKind, Latch, Logic, Net};
use foldhash::{HashMap, HashSet};

use super::cells::{self, Level};
use super::dump::{Cell, Word};
use super::import::Importer;
use super::shape::Leaf;

impl Importer<'_, '_> {
    /// Adds the registers among `cells`, and drives the wires among them.
    pub fn add_storage(&mut self, cells: &[usize]) -> Result<()> {
        let all = &self.unit.cells;
        let mut unnamed = HashMap::default();
        for cell in cells.iter().map(|&index| &all[index]).filter(|cell| cell.is_register()) {
            unnamed.extend(self.flip_flops(cell)?.into_iter().map(|bit| (bit.output, (bit, cell.span))));
        }
        let mut latches = HashMap::default();
        for cell in cells.iter().map(|&index| &all[index]).filter(|cell| cell.is_latch()) {
            let [data, open, outputs] =
                [cell.inputs[0], cell.inputs[1], cell.outputs[0]].map(|word| &self.values[&word]);
            latches.extend(outputs.iter().zip(data).map(|(&output, &data)| (output, (open[0], data))));
        }
        let wires = || cells.iter().copied().filter(|&index| all[index].is_wire());
        let variables = wires().filter(|&index| self.is_variable(index));
        let of_variables: HashSet<Net> =
            variables.flat_map(|index| &self.values[&all[index].inputs[0]]).copied().collect();
        // A signal that copies a variable shares its register, which is named after the variable.
        let mut of_variables: HashMap<_, _> =
            unnamed.extract_if(|net, _| of_variables.contains(net)).collect();
        for index in wires() {
            self.drive_wire(
                index,
                if self.is_variable(index) { &mut of_variables } else { &mut unnamed },
                &mut latches,
            );
        }
        for output in latches.into_keys().collect::<std::collections::BTreeSet<_>>() {
            self.module.refuse(
                output,
                "a latch",
                "assign the signal on every path through its process",
                self.module.net_span(output),
            );
        }
        match unnamed.values().map(|(_, span)| *span).min_by_key(|span| (span.file, span.start)) {
            Some(span) => {
                Err(self.error(span, "GHDL makes a register here that is no signal or variable".to_owned()))
            }
            None => Ok(()),
        }
    }

    fn drive_wire(
        &mut self,
        index: usize,
        unnamed: &mut HashMap<Net, (FlipFlop, Span)>,
        latches: &mut HashMap<Net, (Net, Net)>,
    ) {
        let cell = &self.unit.cells[index];
        let (input, output) = (cell.inputs[0], cell.outputs[0]);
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
        let wire_name = self.name(index);
        let stores =
            !wire_name.is_empty() && self.values[&input].iter().any(|source| unnamed.contains_key(source));
        let has_initial_value = stores && self.note_storage(index);
        let mut has_state = stores;
        for leaf in self.leaves(index) {
            let high: Vec<usize> = leaf.left_bound().collect();
            let mut bits = Vec::new();
            for (place, name) in leaf.bits() {
                let (source, net) = (self.values[&input][place], self.values[&output][place]);
                if let Some((flip_flop, span)) = stores.then(|| unnamed.remove(&source)).flatten() {
                    let init = flip_flop.init.filter(|_| has_initial_value);
                    bits.push((FlipFlop { name, init, ..flip_flop }, span, high.contains(&place)));
                } else if let Some((output, (open, data))) = match latches.remove(&source) {
                    Some(latch) => Some((source, latch)),
                    None => self
                        .module
                        .build(cell.span, |logic| held(logic, source, net, &mut HashMap::default()))
                        .map(|latch| (net, latch)),
                } {
                    let latch = Latch::plain(&name, output, data, open);
                    let bit = self
                        .only_reset(&latch, self.module.net_span(source))
                        .unwrap_or_else(|| FlipFlop::from(&latch));
                    let is_given = self.note_storage(index);
                    let init = self.initial(
                        cell.inputs.get(1).copied().filter(|_| is_given),
                        input.width,
                        cell.span,
                    );
                    let init = init.ok().and_then(|all| all[place]);
                    bits.push((FlipFlop { init, ..bit }, cell.span, high.contains(&place)));
                    if output == net {
                        continue;
                    }
                }
                self.drive(net, source, false, cell.span);
            }
            has_state |= !bits.is_empty();
            for (flip_flop, span, starts_high) in self.encoded(&leaf, cell, bits) {
                self.note_left_bound(
                    &flip_flop.name,
                    Vec::from_iter((starts_high && flip_flop.init.is_none()).then_some(0)),
                );
                self.module.flip_flop(flip_flop, span);
            }
        }
        match self.shape(index) {
            Some(shape) if has_state => self.note_types(&wire_name, shape, !cell.is_port()),
            None if stores => self.assume_untyped(wire_name),
            _ => {}
        }
    }

    /// GHDL makes a `latch` of a register that has a reset and is otherwise never assigned. This is that register,
    /// if the process at `span` has a clock.
    fn only_reset(&self, latch: &Latch, span: Span) -> Option<FlipFlop> {
        let file =
            self.context.files.iter().find(|file| file.number == span.file && latch.data <= Net::ONE)?;
        let marks: Vec<usize> = file.find(&["process"]).collect();
        let after = marks.partition_point(|&at| file.bytes(at..at).start <= span.start as usize);
        let (start, end) =
            (*marks.get(after.checked_sub(1)?).filter(|&&at| file.before(at) != "end")?, *marks.get(after)?);
        let is_its_edge = |cell: &&Cell<'_>| {
            cell.kind.ends_with("edge")
                && cell.span.file == span.file
                && file.bytes(start..end).contains(&(cell.span.start as usize))
        };
        let edge = self
            .unit
            .cells
            .iter()
            .filter(is_its_edge)
            .find(|cell| self.values.contains_key(&cell.inputs[0]))?;
        let plain =
            FlipFlop::plain(&latch.name, latch.output, self.clock(edge.outputs[0], span).ok()?, latch.output);
        Some(if latch.data == Net::ONE {
            FlipFlop { set: latch.open, ..plain }
        } else {
            FlipFlop { reset: latch.open, ..plain }
        })
    }

    /// The flip-flops of a `leaf` of `wire`, each with its place and its value at the left bound, in the code of its type.
    fn encoded(
        &mut self,
        leaf: &Leaf,
        wire: &Cell<'_>,
        bits: Vec<(FlipFlop, Span, bool)>,
    ) -> Vec<(FlipFlop, Span, bool)> {
        let is_whole = bits.len() == leaf.scalar.width && !bits.is_empty() && !wire.is_port();
        let Some(encoding) =
            self.context.encodings.iter().find(|encoding| is_whole && encoding.is_of(&leaf.scalar))
        else {
            return bits;
        };
        let (span, at_start) = (bits[0].1, &encoding.codes[leaf.scalar.bounds[0] as usize]);
        let stored: Vec<FlipFlop> = bits.into_iter().rev().map(|(flip_flop, ..)| flip_flop).collect();
        let outputs: Vec<Net> = at_start.iter().map(|_| self.module.net("", span)).collect();
        let (coded, position) = self.module.build(span, |logic| encoding.recode(logic, &stored, &outputs));
        stored.iter().zip(position).for_each(|(old, net)| self.module.assign(old.output, net, span));
        let named = |(place, flip_flop)| {
            (FlipFlop { name: format!("{}[{place}]", leaf.name), ..flip_flop }, span, at_start[place])
        };
        coded.into_iter().enumerate().rev().map(named).collect()
    }

    /// The registers that drive a wire with no logic in between.
    pub fn registers_of(&self, wire: usize) -> Vec<usize> {
        let all = &self.unit.cells;
        let parts = |index: usize| {
            let is_wiring = index == wire || all[index].is_concatenation() || all[index].kind == "$extract";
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
        if cell.is_concatenation() {
            let parts: Option<Vec<_>> = cell.inputs.iter().rev().map(|&part| self.levels(part)).collect();
            return Some(parts?.concat());
        }
        cells::constant(cell)
    }
}

/// When a latch is open and what it then follows, if multiplexers can lead its `own` value to `net`.
fn held(
    logic: &mut Logic,
    net: Net,
    own: Net,
    known: &mut HashMap<Net, Option<(Net, Net)>>,
) -> Option<(Net, Net)> {
    let Driver::Gate(GateKind::Mux, &[select, low, high]) = logic.driver(net) else {
        return (net == own).then_some((Net::ZERO, Net::ZERO));
    };
    if let Some(&found) = known.get(&net) {
        return found;
    }
    let found = match [low, high].map(|side| held(logic, side, own, known)) {
        [None, None] => None,
        [at_low, at_high] => {
            let [(low_open, low), (high_open, high)] =
                [at_low.unwrap_or((Net::ONE, low)), at_high.unwrap_or((Net::ONE, high))];
            Some(match (low_open, high_open) {
                (Net::ZERO, _) => (logic.both(select, high_open), high),
                (_, Net::ZERO) => {
                    let is_low = logic.invert(select);
                    (logic.both(is_low, low_open), low)
                }
                _ => (logic.choose(select, low_open, high_open), logic.choose(select, low, high)),
            })
        }
    };
    *known.entry(net).or_insert(found)
}
