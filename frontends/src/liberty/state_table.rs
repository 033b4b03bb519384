//! Recognising a latch in a `statetable`, which is how most libraries describe a clock gate.

use super::function::Function;
use super::syntax::Group;
use flipsieve_netlist::GateKind;

const MOST_INPUTS: usize = 6;

pub struct TableLatch<'a> {
    /// The name of its state.
    pub node: &'a str,
    pub open: Function<'a>,
    pub data: Function<'a>,
}

impl<'a> TableLatch<'a> {
    /// The latch, if one input says whether the table's only node holds, and the others what it takes.
    pub fn of(table: &'a Group) -> Option<Self> {
        let [inputs, node] = &table.names[..] else { return None };
        let inputs: Vec<&str> = inputs.split_whitespace().collect();
        if inputs.len() > MOST_INPUTS || node.contains(char::is_whitespace) {
            return None;
        }
        let (rows, count) = (table.get("table")?, inputs.len());
        // For each combination of the inputs, the level that the node takes, or `None` where it holds.
        let effects = (0..1 << count)
            .map(|values| match [false, true].map(|state| next_state(rows, count, values, state)) {
                [Some(false), Some(true)] => Some(None),
                [Some(low), Some(high)] if low == high => Some(Some(low)),
                _ => None,
            })
            .collect::<Option<Vec<_>>>()?;
        let (gate, level) =
            (0..count).flat_map(|input| [(input, false), (input, true)]).find(|&(input, level)| {
                effects
                    .iter()
                    .enumerate()
                    .all(|(values, effect)| effect.is_some() == (bit(values, input) == level))
            })?;

        let literal = |input: usize, level: bool| {
            let name = Function::Name(inputs[input]);
            if level { name } else { name.inverted() }
        };
        // An enable is an OR of pins, so as a product of sums it has one factor.
        let sums = (0..effects.len()).filter(|&values| effects[values] == Some(false)).map(|values| {
            let others = (0..count).filter(|&input| input != gate);
            joined(GateKind::Or, others.map(|input| literal(input, !bit(values, input))).collect())
        });
        Some(Self { node, open: literal(gate, level), data: joined(GateKind::And, sums.collect()) })
    }
}

fn bit(values: usize, input: usize) -> bool {
    values >> input & 1 == 1
}

fn joined(kind: GateKind, mut operands: Vec<Function<'_>>) -> Function<'_> {
    match operands.len() {
        0 => Function::Constant(kind == GateKind::And),
        1 => operands.remove(0),
        _ => Function::Gate(kind, operands),
    }
}

/// What the first row that matches says, unless that is unknown or the table has edges.
fn next_state(rows: &str, count: usize, values: usize, state: bool) -> Option<bool> {
    for row in rows.split(',') {
        let [inputs, current, next] = row.split(':').collect::<Vec<_>>()[..] else { return None };
        let symbols: Vec<&str> = inputs.split_whitespace().chain([current.trim()]).collect();
        if symbols.len() != count + 1 {
            return None;
        }
        // A row with `L/H` or `H/L` stands for two: one with the first letters, one with the second.
        for is_second in [false, true] {
            let level = |symbol: &str| match symbol {
                "L" | "H" => Some(symbol == "H"),
                "L/H" | "H/L" => Some((symbol == "H/L") != is_second),
                _ => None,
            };
            let actual = (0..count).map(|input| bit(values, input)).chain([state]);
            let mut is_match = true;
            for (&symbol, actual) in symbols.iter().zip(actual) {
                is_match &= symbol == "-" || level(symbol)? == actual;
            }
            if is_match {
                return if next.trim() == "N" { Some(state) } else { level(next.trim()) };
            }
        }
    }
    None
}
