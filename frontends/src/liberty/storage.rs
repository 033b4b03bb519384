//! The flip-flops, latches and clock gates of a cell.

use flipsieve_diagnostics::quoted;
use flipsieve_netlist::hierarchy::Direction;
use flipsieve_netlist::{Clock, Edge, FlipFlop, GateKind, Latch, Net};

use super::cell::{CellBuilder, Lane, Modelled, PinBit};
use super::state_table::TableLatch;
use super::syntax::Group;

/// One bit of an `ff` or `latch` group, or of a bank.
struct Stored<'a> {
    group: &'a Group,
    name: String,
    lane: Lane,
    state: Net,
    inverse: Net,
}

impl<'a> CellBuilder<'a> {
    pub fn storage(&mut self) -> Modelled {
        // All state has its names before any function reads it.
        let mut bits = Vec::new();
        for group in self.cell.groups_of(&["ff", "ff_bank", "latch", "latch_bank"]) {
            self.declare(group, &mut bits)?;
        }
        for bit in &bits {
            if bit.group.get("clocked_on_also").or(bit.group.get("enable_also")).is_some() {
                return Err("its master and slave have separate clocks".to_owned());
            }
            self.flip_flop(bit)?;
        }
        let table = self.cell.groups_of(&["statetable"]).next();
        let reads_table = self.pins.iter().any(|pin| pin.get("internal_node").is_some());
        match (table, self.cell.get("clock_gating_integrated_cell")) {
            (Some(table), _) if bits.is_empty() || reads_table => self.state_table(table),
            (None, Some(style)) if bits.is_empty() && !style.starts_with("none") => self.clock_gate(style),
            _ => Ok(()),
        }
    }

    fn declare(&mut self, group: &'a Group, bits: &mut Vec<Stored<'a>>) -> Modelled {
        let unnamed = || format!("its `{}` group does not name its state", group.kind);
        let (state, inverse, width) = match (&group.names[..], group.kind.ends_with("bank")) {
            ([state, inverse], false) => (state, inverse, 1),
            ([state, inverse, width], true) => (state, inverse, width.parse().map_err(|_| unnamed())?),
            _ => return Err(unnamed()),
        };
        self.check_size(bits.len().saturating_add(width))?;
        // The bits of a bank go by the names of its outputs.
        let mut outputs = (self.pins.iter()).filter(|pin| {
            width > 1 && pin.lane.width == width && pin.get("function").is_some_and(|f| f == state)
        });
        let first = bits.len();
        for position in 0..width {
            let name = match outputs.next() {
                Some(pin) => pin.name.clone(),
                None if width > 1 => format!("{state}[{position}]"),
                None => state.clone(),
            };
            let [state, inverse] = [(); 2].map(|()| self.module.net("", self.module.span));
            bits.push(Stored { group, name, lane: Lane { position, width }, state, inverse });
        }
        self.signals.insert(state.clone(), bits[first..].iter().map(|bit| bit.state).collect());
        self.signals.insert(inverse.clone(), bits[first..].iter().map(|bit| bit.inverse).collect());
        Ok(())
    }

    fn required(&mut self, bit: &Stored<'_>, attribute: &str) -> Modelled<Net> {
        (self.evaluate(bit.group, attribute, bit.lane)?)
            .ok_or_else(|| format!("its `{}` group has no `{attribute}`", bit.group.kind))
    }

    /// A flip-flop or a latch.
    fn flip_flop(&mut self, bit: &Stored<'_>) -> Modelled {
        let span = self.module.span;
        let mut flip_flop = FlipFlop::plain(&bit.name, bit.state, Clock::Transparent, Net::ZERO);
        if bit.group.kind.starts_with("ff") {
            flip_flop.clock = Clock::Net(self.required(bit, "clocked_on")?, Edge::Rising);
            flip_flop.data = self.required(bit, "next_state")?;
        } else if bit.group.get("data_in").or(bit.group.get("enable")).is_some() {
            (flip_flop.data, flip_flop.enable) =
                (self.required(bit, "data_in")?, self.required(bit, "enable")?);
        } else {
            flip_flop.enable = Net::ZERO;
        }
        flip_flop.reset = self.evaluate(bit.group, "clear", bit.lane)?.unwrap_or(Net::ZERO);
        flip_flop.set = self.evaluate(bit.group, "preset", bit.lane)?.unwrap_or(Net::ZERO);
        let mut inverse = (GateKind::Not, vec![bit.state]);
        if flip_flop.reset != Net::ZERO && flip_flop.set != Net::ZERO {
            let FlipFlop { set, reset, .. } = flip_flop;
            let levels =
                ["clear_preset_var1", "clear_preset_var2"].map(|name| self.level_under_both(bit, name));
            if levels != ["L", "H"] {
                let not_both = self.gate(GateKind::Nand, &[set, reset]);
                match levels {
                    ["H", "L"] => {}
                    ["L", "L"] => {
                        inverse = (GateKind::And, vec![self.gate(GateKind::Not, &[bit.state]), not_both])
                    }
                    ["H", "H"] => inverse = (GateKind::Nand, vec![bit.state, not_both]),
                    ["N", "N"] => {
                        flip_flop.set = self.gate(GateKind::And, &[set, not_both]);
                        flip_flop.enable =
                            self.module.build(span, |logic| logic.both(flip_flop.enable, not_both));
                    }
                    [first, second] => {
                        let (first, second) = (quoted(first), quoted(second));
                        return Err(format!("clear and preset together make its state {first} and {second}"));
                    }
                }
                if levels[0] != "L" {
                    flip_flop.reset = self.gate(GateKind::And, &[reset, not_both]);
                }
            }
        }
        self.module.drive(bit.inverse, inverse.0, &inverse.1, span);
        self.module.flip_flop(flip_flop, span);
        Ok(())
    }

    /// What a state variable is while clear and preset are both asserted.
    fn level_under_both<'g>(&mut self, bit: &Stored<'g>, attribute: &str) -> &'g str {
        bit.group.get(attribute).filter(|&level| level != "X").unwrap_or_else(|| {
            let cell = quoted(self.cell.name());
            self.module.warnings.push(format!(
                "the library leaves an output of {cell} open while clear and preset are both asserted: taken as 0"
            ));
            "L"
        })
    }

    fn state_table(&mut self, table: &Group) -> Modelled {
        let is_mapped = self.pins.iter().any(|pin| pin.get("input_map").is_some());
        let latches = TableLatch::of(table)
            .filter(|_| !is_mapped)
            .ok_or("its state table is not that of plain latches")?;
        let (span, mut outputs) = (self.module.span, Vec::new());
        for latch in latches {
            let pin = self.pins.iter().find(|pin| pin.get("internal_node") == Some(latch.node));
            let output = match pin.filter(|pin| pin.get("three_state").is_none()) {
                Some(pin) => pin.net,
                None => self.module.net("", span),
            };
            self.driven.push(output);
            self.signals.entry(latch.node.to_owned()).or_insert(vec![output]);
            outputs.push(output);
            if let Some(other) = latch.inverse_of {
                self.module.drive(output, GateKind::Not, &[outputs[other]], span);
                continue;
            }
            let (data, open) = (self.net_of(&latch.data, Lane::ONLY)?, self.net_of(&latch.open, Lane::ONLY)?);
            self.module.latch(Latch::plain(latch.node, output, data, open), span);
        }
        Ok(())
    }

    /// A clock gate of which the library gives only the style, and what each pin is for.
    fn clock_gate(&mut self, style: &str) -> Modelled {
        let pin = |role: &str, direction| {
            let has_role = |pin: &&PinBit<'_>| {
                pin.get(&format!("clock_gate_{role}_pin")) == Some("true")
                    && pin.direction() == Some(direction)
            };
            self.pins.iter().find(has_role).map(|pin| pin.net)
        };
        let unknown = || format!("it is a clock gate of the style {}, with no function", quoted(style));
        let [Some(clock), Some(enable), Some(output)] =
            [pin("clock", Direction::Input), pin("enable", Direction::Input), pin("out", Direction::Output)]
        else {
            return Err(unknown());
        };
        let test = pin("test", Direction::Input);
        let (edge, control) = match style.split('_').collect::<Vec<_>>()[..] {
            ["latch", edge @ ("posedge" | "negedge")] => (edge, None),
            ["latch", edge @ ("posedge" | "negedge"), control] => (edge, Some(control)),
            _ => return Err(unknown()),
        };
        let span = self.module.span;
        let (name, held) = ("latch", self.module.net("", span));
        let (data, passes) = match (control, test) {
            (None, None) => (enable, held),
            (Some("precontrol"), Some(test)) => (self.gate(GateKind::Or, &[enable, test]), held),
            (Some("postcontrol"), Some(test)) => (enable, self.gate(GateKind::Or, &[held, test])),
            _ => return Err(unknown()),
        };
        let open = if edge == "posedge" {
            self.module.drive(output, GateKind::And, &[clock, passes], span);
            self.gate(GateKind::Not, &[clock])
        } else {
            let blocks = self.gate(GateKind::Not, &[passes]);
            self.module.drive(output, GateKind::Or, &[clock, blocks], span);
            clock
        };
        self.module.latch(Latch::plain(name, held, data, open), span);
        self.driven.push(output);
        let cell = quoted(self.cell.name());
        self.module.warnings.push(format!(
            "the library gives the clock gate {cell} no latch: its enables are taken as active high"
        ));
        Ok(())
    }
}
