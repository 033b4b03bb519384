//! The nets behind a module's numbered bits, and their names.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::Net;
use foldhash::{HashMap, HashSet};

use super::Converter;
use crate::yosys_json::schema::{Bit, Cell, Definition, Flow, Wire};

/// What is known about one numbered bit.
#[derive(Default, Clone, Copy)]
pub struct Signal<'a> {
    net: Option<Net>,
    /// Its value, once that has turned out to be fixed.
    constant: Option<Net>,
    /// The best of its names: a wire, and its place from the right in it.
    pub wire: Option<(&'a str, &'a Wire<'a>, usize)>,
    pub init: Option<bool>,
    /// How many pins drive it, or might.
    drivers: u32,
    /// Whether it is a wire of Yosys's own that nothing assigns.
    is_unassigned: bool,
}

pub type Signals<'a> = HashMap<u32, Signal<'a>>;

/// Whether Yosys made the wire up.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('$') && !name.starts_with("$unnamed_block$") || name.contains("$func$")
}

pub fn bit_name(name: &str, wire: &Wire<'_>, place: usize) -> String {
    wire.index(place).map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"))
}

impl<'a> Converter<'a> {
    /// Gives each named bit a net. Its other names become buffers, so that each can be observed.
    pub fn name_signals(&mut self, definition: &'a Definition<'a>) {
        let flows: HashMap<&str, _> =
            definition.ports.iter().map(|(name, port)| (name, port.direction)).collect();
        let named: HashSet<&str> = definition.netnames.iter().map(|(name, _)| name).collect();
        let mut wires: Vec<_> = definition
            .netnames
            .iter()
            .chain(definition.ports.iter().filter(|(name, _)| !named.contains(name)))
            .collect();
        wires.sort_by_cached_key(|&(name, wire)| {
            let flow = flows.get(name).copied().flatten();
            let lacks = |attribute| wire.attributes.get(attribute).is_none();
            (flow != Some(Flow::Input), is_hidden(name), flow.is_some(), lacks("init"))
        });
        for &(name, wire) in &wires {
            let span = self.span(name);
            for (place, &bit) in wire.bits.iter().enumerate() {
                let net = (!is_hidden(name) || flows.contains_key(name))
                    .then(|| self.module.net(&bit_name(name, wire, place), span));
                let known = match bit {
                    Bit::Signal(number) => {
                        let signal = self.signals.entry(number).or_default();
                        signal.init = signal.init.or(wire.attributes.bit("init", place));
                        signal.wire.get_or_insert((name, wire, place));
                        let known = signal.net;
                        signal.net = known.or(net);
                        known
                    }
                    Bit::Floating => Some(self.module.floating(span)),
                    _ => Some(Net::constant(bit == Bit::Constant(true))),
                };
                if let (Some(net), Some(known)) = (net, known) {
                    self.module.assign(net, known, span);
                }
            }
        }
        self.count_drivers(definition);
        for (name, wire) in wires {
            self.fix_unassigned(name, wire);
        }
    }

    /// Notes the names that [`Self::name_signals`] passed over.
    pub fn note_hidden_names(&mut self, definition: &'a Definition<'a>) {
        for (name, wire) in definition.netnames.iter().filter(|(name, _)| is_hidden(name)) {
            for (place, &bit) in wire.bits.iter().enumerate() {
                let net = self.signal(bit).net;
                self.module.notes.names.extend(net.map(|net| (net, bit_name(name, wire, place))));
            }
        }
    }

    fn count_drivers(&mut self, definition: &'a Definition<'a>) {
        let inputs = definition.ports.iter().filter(|(_, port)| port.direction != Some(Flow::Output));
        let mut driven: Vec<&[Bit]> = inputs.map(|(_, port)| &port.bits[..]).collect();
        for (_, cell) in definition.cells.iter() {
            let pins = cell.connections.iter().filter(|(pin, _)| self.may_drive(cell, pin));
            driven.extend(pins.map(|(_, bits)| &bits[..]));
        }
        for bit in driven.into_iter().flatten() {
            if let Bit::Signal(number) = bit {
                self.signals.entry(*number).or_default().drivers += 1;
            }
        }
    }

    fn may_drive(&self, cell: &Cell<'_>, pin: &str) -> bool {
        match self.context.definitions.get(&*cell.kind) {
            Some(module) => module.ports.get(pin).is_none_or(|port| port.direction != Some(Flow::Input)),
            None if cell.kind.starts_with("$memrd") => pin == "DATA",
            None if cell.kind.starts_with('$') => matches!(pin, "Y" | "Q" | "X" | "CO" | "RD_DATA"),
            None => true,
        }
    }

    /// A variable, or a wire of Yosys's own, that nothing assigns keeps its initial value, or is unknown and so 0.
    fn fix_unassigned(&mut self, name: &str, wire: &Wire<'_>) {
        let span = self.span(name);
        for bit in &wire.bits {
            if let Bit::Signal(number) = bit
                && let Some(signal) = self.signals.get_mut(number)
                && signal.drivers == 0
                && signal.constant.is_none()
                && (signal.init.is_some() || signal.wire.is_some_and(|(best, ..)| is_hidden(best)))
            {
                signal.is_unassigned = signal.init.is_none();
                let value = Net::constant(signal.init == Some(true));
                self.drive(&[*bit], &[value], span);
            }
        }
    }

    pub fn signal(&self, bit: Bit) -> Signal<'a> {
        let Bit::Signal(number) = bit else { return Signal::default() };
        self.signals.get(&number).copied().unwrap_or_default()
    }

    /// The net of `bit` itself, for something to drive.
    pub fn net(&mut self, bit: Bit, span: Span) -> Net {
        match bit {
            Bit::Signal(number) => {
                *self.signals.entry(number).or_default().net.get_or_insert_with(|| self.module.net("", span))
            }
            Bit::Constant(value) => Net::constant(value),
            Bit::Unknown | Bit::Floating => self.module.net("", span),
        }
    }

    /// The values of `bits`, as constants where they are known to be.
    pub fn values(&mut self, bits: &[Bit], span: Span) -> Vec<Net> {
        bits.iter().map(|&bit| self.value(bit, span)).collect()
    }

    pub fn value(&mut self, bit: Bit, span: Span) -> Net {
        match bit {
            Bit::Unknown => {
                self.has_open_values = true;
                Net::ZERO
            }
            Bit::Floating => self.module.floating(span),
            _ => {
                let signal = self.signal(bit);
                self.has_open_values |= signal.is_unassigned;
                signal.constant.unwrap_or_else(|| self.net(bit, span))
            }
        }
    }

    /// Gives `bits` their `values`, and 0 where those run out.
    pub fn drive(&mut self, bits: &[Bit], values: &[Net], span: Span) {
        for (&bit, &value) in bits.iter().zip(values.iter().chain(std::iter::repeat(&Net::ZERO))) {
            if let Bit::Signal(number) = bit
                && let Some(signal) = self.signals.get_mut(&number).filter(|signal| signal.drivers <= 1)
            {
                signal.constant = (value <= Net::ONE).then_some(value);
                if signal.net.is_none() {
                    signal.net = Some(value);
                    continue;
                }
            }
            let net = self.net(bit, span);
            self.module.assign(net, value, span);
        }
    }
}
