//! Flip-flops and latches, and telling the source's registers from those that Yosys makes up.

use flipsieve_diagnostics::{Result, Span, quoted};
use flipsieve_netlist::{Clock, Driver, Edge, FlipFlop, Net};
use foldhash::HashMap;

use super::signals::{bit_name, is_hidden};
use super::{Converter, Rank, rank};
use crate::yosys_json::schema::{Bit, Cell};

pub const KINDS: [&str; 16] = [
    "$ff",
    "$dff",
    "$dffe",
    "$adff",
    "$adffe",
    "$sdff",
    "$sdffe",
    "$sdffce",
    "$dffsr",
    "$dffsre",
    "$aldff",
    "$aldffe",
    "$dlatch",
    "$adlatch",
    "$dlatchsr",
    "$sr",
];

/// A flip-flop that may turn out to be no state bit.
pub struct Register<'a> {
    pub flip_flop: FlipFlop,
    span: Span,
    rank: (Rank<'a>, Option<i64>),
    /// Whether it counts only if something else depends on it.
    is_temporary: bool,
    /// The variable, if it is loaded asynchronously with a value that can change.
    loaded: Option<&'a str>,
}

pub fn edge(is_rising: bool) -> Edge {
    if is_rising { Edge::Rising } else { Edge::Falling }
}

/// Whether `cell` has the pins of its kind and no others, each as wide as it should be.
fn has_its_pins(cell: &Cell<'_>) -> bool {
    let (kind, outputs) = (&*cell.kind, cell.bits("Q"));
    let fits = |pin, width, is_there: bool| cell.bits(pin).len() == if is_there { width } else { 0 };
    let words = [
        ("D", kind != "$sr"),
        ("AD", kind.starts_with("$al")),
        ("SET", kind.contains("sr")),
        ("CLR", kind.contains("sr")),
    ];
    let bits = [
        ("CLK", kind.contains("dff")),
        ("EN", kind.ends_with('e') || kind.contains("latch")),
        ("ARST", kind.starts_with("$ad")),
        ("SRST", kind.starts_with("$sd")),
        ("ALOAD", kind.starts_with("$al")),
    ];
    words.iter().all(|&(pin, is_there)| fits(pin, outputs.len(), is_there))
        && bits.iter().all(|&(pin, is_there)| fits(pin, 1, is_there))
}

impl<'a> Converter<'a> {
    /// The bits of a control pin, active high. There are none if the cell lacks the pin.
    fn control(&mut self, cell: &Cell<'_>, pin: &str, span: Span) -> Vec<Net> {
        let nets = self.values(cell.bits(pin), span);
        match cell.parameters.bit(&format!("{pin}_POLARITY"), 0) {
            Some(false) => self.module.build(span, |logic| logic.not_word(&nets)),
            _ => nets,
        }
    }

    pub fn storage(&mut self, name: &'a str, cell: &'a Cell<'a>) -> Result<()> {
        let (kind, span, outputs) = (&*cell.kind, self.span(name), cell.bits("Q"));
        if !has_its_pins(cell) {
            return Err(self.malformed(cell, span));
        }

        let [data, loaded] = ["D", "AD"].map(|pin| self.values(cell.bits(pin), span));
        let [set, clear] = ["SET", "CLR"].map(|pin| self.control(cell, pin, span));
        let [enable, reset, clocked_reset, load] =
            ["EN", "ARST", "SRST", "ALOAD"].map(|pin| self.control(cell, pin, span).pop());
        let is_latch = kind.contains("latch") || kind == "$sr";
        let clock = cell.bits("CLK").first().map_or(
            if is_latch { Clock::Transparent } else { Clock::Implicit },
            |&bit| {
                Clock::Net(self.value(bit, span), edge(cell.parameters.bit("CLK_POLARITY", 0) != Some(false)))
            },
        );
        for (place, &bit) in outputs.iter().enumerate() {
            let data = data.get(place).copied().unwrap_or(Net::ZERO);
            let mut register = self.register(bit, (name, cell, place), clock, data);
            let flip_flop = &mut register.flip_flop;
            flip_flop.enable = enable.unwrap_or(Net::constant(!is_latch));
            // The variables of a function do not outlast its call.
            if let Some((variable, ..)) =
                self.signal(bit).wire.filter(|(_, wire, _)| wire.attributes.is_set("nosync"))
            {
                self.module.assign(flip_flop.output, Net::ZERO, span);
                self.forgetful.push((flip_flop.output, variable));
                continue;
            }
            let value = |parameter| cell.parameters.bit(parameter, place) == Some(true);
            let changes = self.module.build(span, |logic| {
                match (reset, clocked_reset, load) {
                    (Some(reset), ..) => {
                        flip_flop.load_at_once(logic, reset, Net::constant(value("ARST_VALUE")))
                    }
                    (_, Some(reset), _) => {
                        flip_flop.reset_on_clock(logic, reset, value("SRST_VALUE"), kind == "$sdffce")
                    }
                    // A bit that its block's reset branch leaves out.
                    (.., Some(load)) if cell.bits("AD")[place] == bit => {
                        let is_free = logic.invert(load);
                        flip_flop.enable = logic.both(flip_flop.enable, is_free);
                    }
                    (.., Some(load)) => {
                        flip_flop.load_at_once(logic, load, loaded[place]);
                        return loaded[place] > Net::ONE;
                    }
                    _ if !set.is_empty() => (flip_flop.set, flip_flop.reset) = (set[place], clear[place]),
                    _ => {}
                }
                false
            });
            register.loaded = changes.then(|| self.signal(bit).wire.map_or(name, |(name, ..)| name));
            self.registers.push(register);
        }
        Ok(())
    }

    /// A plain flip-flop that drives `bit`, which is at this place in this cell's output.
    pub fn register(
        &mut self,
        bit: Bit,
        (cell_name, cell, place): (&'a str, &'a Cell<'a>, usize),
        clock: Clock,
        data: Net,
    ) -> Register<'a> {
        let (signal, span) = (self.signal(bit), self.span(cell_name));
        let plain = FlipFlop::plain(&format!("{cell_name}[{place}]"), self.net(bit, span), clock, data);
        let mut register = Register {
            flip_flop: FlipFlop { init: signal.init, ..plain },
            span,
            rank: (rank(cell_name, &cell.attributes), Some(place as i64)),
            is_temporary: false,
            loaded: None,
        };
        if let Some((name, wire, place)) = signal.wire {
            register.flip_flop.name = bit_name(name, wire, place);
            register.rank = (rank(name, &wire.attributes), wire.index(place));
            register.is_temporary = is_hidden(name);
        }
        register
    }

    /// Adds the flip-flops in the source's order, without the temporaries that nothing else depends on.
    pub fn keep_registers(&mut self) {
        let mut registers = std::mem::take(&mut self.registers);
        let inputs = |register: &Register<'_>| {
            let FlipFlop { clock, data, enable, set, reset, .. } = register.flip_flop;
            [data, enable, set, reset, clock.net().unwrap_or(Net::ZERO)]
        };
        let behind: HashMap<Net, _> =
            registers.iter().map(|one| (one.flip_flop.output, inputs(one))).collect();
        let mut stack = std::mem::take(&mut self.needed);
        stack.extend(registers.iter().filter(|one| !one.is_temporary).map(|one| one.flip_flop.output));
        let mut is_needed = vec![false; self.module.net_count()];
        self.module.build(self.module.span, |logic| {
            while let Some(net) = stack.pop() {
                if !std::mem::replace(&mut is_needed[net.index()], true) {
                    match logic.driver(net) {
                        Driver::Gate(_, pins) => stack.extend(pins),
                        _ => stack.extend(behind.get(&net).into_iter().flatten()),
                    }
                }
            }
        });

        // Yosys names such a variable after the call, with the source's name last.
        let remembered =
            self.forgetful.iter().filter(|(net, name)| is_needed[net.index()] && !name.contains("mem2reg"));
        if let Some(name) = remembered.filter_map(|(_, name)| name.rsplit('.').next()).next() {
            self.module.warnings.push(format!(
                "{} in a task or function of {} can be read before it is written, and is then 0: it keeps no value between calls",
                quoted(name),
                quoted(self.source_name)
            ));
        }
        registers.sort_by(|a, b| a.rank.cmp(&b.rank));
        for Register { flip_flop, span, loaded, .. } in registers {
            if !is_needed[flip_flop.output.index()] {
                let help = "assign it with `<=` to make it a register";
                self.module.refuse(flip_flop.output, "a blocking assignment to a temporary", help, span);
                continue;
            }
            self.module.flip_flop(flip_flop, span);
            self.module.warnings.extend(loaded.map(|name| {
                format!(
                    "{} of {} is reset asynchronously to a signal, and is taken to follow it while the reset lasts",
                    quoted(name),
                    quoted(self.source_name)
                )
            }));
        }
    }
}
