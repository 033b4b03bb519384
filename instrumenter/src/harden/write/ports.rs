//! The ports as they are declared. A pad is one of them, though a circuit has its value, its enable and its input apart.

use flipsieve_netlist::Port;
use flipsieve_netlist::hierarchy::Direction;
use foldhash::HashMap;

use super::Hardened;

pub struct Declared<'a> {
    /// The name in the source, and the identifier for it.
    pub original: &'a str,
    pub name: String,
    pub direction: Direction,
    pub input: Option<&'a Port>,
    pub value: Option<&'a Port>,
    pub enable: Option<&'a Port>,
    /// Whether a flip-flop is declared as this port.
    pub is_register: bool,
}

impl<'a> Declared<'a> {
    /// One of its parts, which all have its range.
    pub fn shape(&self) -> &'a Port {
        self.input.or(self.value).expect("a port has one of them")
    }
}

/// The inputs, and then the outputs. `identifier` is given a name, and a suffix for where that is taken.
pub fn declare<'a>(
    hardened: &'a Hardened,
    mut identifier: impl FnMut(&str, &'static str) -> String,
) -> Vec<Declared<'a>> {
    let mut plain = |original: &'a str, direction, port| {
        let (input, value, suffix) = if direction == Direction::Input {
            (Some(port), None, "_in")
        } else {
            (None, Some(port), "_out")
        };
        Declared {
            original,
            name: identifier(original, suffix),
            direction,
            input,
            value,
            enable: None,
            is_register: false,
        }
    };
    let mut ports: Vec<Declared<'a>> =
        hardened.circuit.inputs().iter().map(|port| plain(&port.name, Direction::Input, port)).collect();
    let mut outputs = hardened.circuit.outputs().iter().enumerate();
    while let Some((index, value)) = outputs.next() {
        let pad = hardened.pads.iter().find(|pad| pad.value == index);
        let enable = pad.and_then(|_| outputs.next()).map(|(_, enable)| enable);
        match pad
            .filter(|pad| pad.input.is_some())
            .and_then(|pad| ports.iter_mut().find(|port| port.original == pad.name))
        {
            Some(port) => (port.direction, port.value, port.enable) = (Direction::Inout, Some(value), enable),
            None => ports.push(Declared { enable, ..plain(&value.name, Direction::Output, value) }),
        }
    }
    ports
}

/// `ports` in the original's order, with added ones last, so that an instance that connects by position still fits.
pub fn in_order<'a, 'b>(hardened: &Hardened, ports: &'b [Declared<'a>]) -> Vec<&'b Declared<'a>> {
    let positions: HashMap<&str, usize> = hardened.port_order.iter().map(String::as_str).zip(0..).collect();
    let mut ports: Vec<_> = ports.iter().collect();
    ports.sort_by_key(|port| positions.get(port.original).copied().unwrap_or(usize::MAX));
    ports
}
