//! Gates on two rails. Each is as pessimistic as Verilog's, and a multiplexer is its `?:`.

use flipsieve_netlist::{GateKind, Logic, Net};

/// The nets that say that a value is 0, and that it is 1.
pub type Rails = [Net; 2];

pub fn constant(value: bool) -> Rails {
    [!value, value].map(Net::constant)
}

/// The AND or the OR of `nets`; a gate only where constants leave a choice.
pub fn join(logic: &mut Logic, kind: GateKind, nets: impl IntoIterator<Item = Net>) -> Net {
    let [idle, deciding] = [kind == GateKind::And, kind == GateKind::Or].map(Net::constant);
    let nets: Vec<Net> = nets.into_iter().filter(|&net| net != idle).collect();
    match nets[..] {
        _ if nets.contains(&deciding) => deciding,
        [] => idle,
        [only] => only,
        _ => logic.gate(kind, &nets),
    }
}

pub fn not(logic: &mut Logic, net: Net) -> Net {
    if net <= Net::ONE { Net::constant(net == Net::ZERO) } else { logic.gate(GateKind::Not, &[net]) }
}

fn sum(logic: &mut Logic, products: &[[Net; 2]]) -> Net {
    let products: Vec<Net> = products.iter().map(|&[a, b]| logic.both(a, b)).collect();
    join(logic, GateKind::Or, products)
}

/// The result may be some pin's own rails, or constants.
pub fn gate(logic: &mut Logic, kind: GateKind, pins: &[Rails]) -> Rails {
    let mut of_rail = |rail: usize, kind| join(logic, kind, pins.iter().map(|pin| pin[rail]));
    let [zero, one] = match kind {
        GateKind::Or | GateKind::Nor => [of_rail(0, GateKind::And), of_rail(1, GateKind::Or)],
        GateKind::Xor | GateKind::Xnor => pins[1..]
            .iter()
            .fold(pins[0], |a, b| [0, 1].map(|rail| sum(logic, &[[a[0], b[rail]], [a[1], b[1 - rail]]]))),
        GateKind::Mux => {
            let [select, low, high] = [pins[0], pins[1], pins[2]];
            // Wherever both data agree, or the select rules out the one that does not.
            [0, 1].map(|rail| {
                let sides = [[low[rail], select[1]], [high[rail], select[0]]];
                let [low, high] = sides.map(|side| join(logic, GateKind::Or, side));
                logic.both(low, high)
            })
        }
        _ => [of_rail(0, GateKind::Or), of_rail(1, GateKind::And)],
    };
    if kind.inverts() { [one, zero] } else { [zero, one] }
}
