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
    /// The place of an earlier node, if this is only its inverse.
    pub inverse_of: Option<usize>,
}

/// For each combination of the inputs, the level that a node takes, or `None` where it holds.
type Effects = Vec<Option<bool>>;

impl<'a> TableLatch<'a> {
    /// A latch for each node, if one input says whether the node holds, and the others what it takes.
    pub fn of(table: &'a Group) -> Option<Vec<Self>> {
        let [inputs, nodes] = &table.names[..] else { return None };
        let [inputs, nodes] = [inputs, nodes].map(|names| names.split_whitespace().collect::<Vec<_>>());
        let (rows, count) = (table.get("table")?, inputs.len());
        if count.max(nodes.len()) > MOST_INPUTS {
            return None;
        }
        let effect = |node, values| match [false, true]
            .map(|state| next_state(rows, (count, values), (node, state)))
        {
            [Some(false), Some(true)] => Some(None),
            [Some(low), Some(high)] if low == high => Some(Some(low)),
            _ => None,
        };
        let all: Vec<Effects> = (0..nodes.len())
            .map(|node| (0..1 << count).map(|values| effect(node, values)).collect())
            .collect::<Option<_>>()?;
        let latch = |at: usize| {
            let inverse: Effects = all[at].iter().map(|effect| effect.map(|level| !level)).collect();
            Some(Self {
                inverse_of: all[..at].iter().position(|other| *other == inverse),
                ..Self::new(nodes[at], &inputs, &all[at])?
            })
        };
        (0..nodes.len()).map(latch).collect()
    }

    fn new(node: &'a str, inputs: &[&'a str], effects: &Effects) -> Option<Self> {
        let count = inputs.len();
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
        Some(Self {
            node,
            open: literal(gate, level),
            data: joined(GateKind::And, sums.collect()),
            inverse_of: None,
        })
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

/// What the first row that matches says, unless that is unknown, or the table has edges or nodes that read each other.
fn next_state(rows: &str, (count, values): (usize, usize), (node, state): (usize, bool)) -> Option<bool> {
    for row in rows.split(',') {
        let [inputs, current, next] = row.split(':').collect::<Vec<_>>()[..] else { return None };
        let (mut current, next): (Vec<&str>, _) =
            (current.split_whitespace().collect(), next.split_whitespace().nth(node)?);
        let own = std::mem::replace(current.get_mut(node)?, "-");
        let symbols: Vec<&str> = inputs.split_whitespace().chain([own]).collect();
        if symbols.len() != count + 1 || current.iter().any(|&other| other != "-") {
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
                return if next == "N" { Some(state) } else { level(next) };
            }
        }
    }
    None
}
