//! The cells of the ITC'99 benchmarks, whose files give only their names and pins.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::GateKind::{And, Buf, Nand, Nor, Not, Or, Xnor, Xor};
use flipsieve_netlist::hierarchy::{Direction, Module, Role};
use flipsieve_netlist::{Clock, Edge, FlipFlop, Net};

use super::Interface;

const GATES: &str = "no library defines gates such as `NAND3_GATE` or `logic_0`: their functions are taken \
                     from their names";
const FLIP_FLOP: &str = "no library defines `FLIP_FLOP_D_RESET`: from its name, it is taken to store on the \
                         rising edge of `CK`, and to be cleared asynchronously while `RESET` is high";

/// The cell, if its name and its pins are both those of one of them.
pub fn define(interface: &Interface<'_>, span: Span) -> Option<Module> {
    let mut module = Module::new(&interface.name, Role::Cell, span);
    let pins: Vec<Net> = interface.ports.iter().map(|port| module.pin(port.direction, &port.name)).collect();
    let pin = |direction, name: &str| {
        let place = interface.ports.iter().position(|port| port.name.eq_ignore_ascii_case(name))?;
        let port = &interface.ports[place];
        (port.direction == direction && port.range.is_none()).then_some(pins[place])
    };
    let name = interface.name.to_ascii_uppercase();
    if name == "FLIP_FLOP_D_RESET" && pins.len() == 4 {
        let [clock, data, reset] = ["CK", "D", "RESET"].map(|name| pin(Direction::Input, name));
        let plain =
            FlipFlop::plain("Q", pin(Direction::Output, "Q")?, Clock::Net(clock?, Edge::Rising), data?);
        module.flip_flop(FlipFlop { reset: reset?, ..plain }, span);
        module.warnings.push(FLIP_FLOP.to_owned());
        return Some(module);
    }

    let (kind, inputs) = match name.as_str() {
        "LOGIC_0" | "LOGIC_1" if pins.len() == 1 => (Buf, vec![Net::constant(name == "LOGIC_1")]),
        _ => {
            let gate = name.strip_suffix("_GATE")?;
            let function = gate.trim_end_matches(|letter: char| letter.is_ascii_digit());
            let kinds = [
                ("BUF", Buf),
                ("INV", Not),
                ("AND", And),
                ("NAND", Nand),
                ("OR", Or),
                ("NOR", Nor),
                ("XOR", Xor),
                ("XNOR", Xnor),
            ];
            let (_, kind) = kinds.into_iter().find(|&(name, _)| name == function)?;
            let size = match (kind, &gate[function.len()..]) {
                (Buf | Not, _) => 1,
                (_, "") => 2,
                (_, digits) => digits.parse().ok().filter(|size| (2..=9).contains(size))?,
            };
            let inputs = (1..=size).map(|number| pin(Direction::Input, &format!("I{number}")));
            (kind, inputs.collect::<Option<Vec<_>>>().filter(|_| pins.len() == size + 1)?)
        }
    };
    module.drive(pin(Direction::Output, "O")?, kind, &inputs, span);
    module.warnings.push(GATES.to_owned());
    Some(module)
}
