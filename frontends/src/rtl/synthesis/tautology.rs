//! Whether a condition always holds, by a binary decision diagram. It tells a latch from logic, and a
//! `case` that lists every value from one that does not.

use std::hash::BuildHasher;

use flipsieve_netlist::{Driver, GateKind, Logic, Net};
use foldhash::HashMap;
use foldhash::quality::FixedState;

/// How many steps a proof may take. Beyond them the answer is no, which is always safe.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effort {
    /// For what is asked at each read of a variable.
    Quick = 1_000,
    Thorough = 200_000,
}

type Id = u32;
const FALSE: Id = 0;
const TRUE: Id = 1;

struct Diagram<'a> {
    logic: &'a Logic,
    /// Whether the output of each parity gate is taken for a variable.
    is_coarse: bool,
    effort: Effort,
    /// Each node's variable, and where a 0 and a 1 on that lead. Higher variables are tested first.
    nodes: Vec<(u32, [Id; 2])>,
    unique: HashMap<(u32, [Id; 2]), Id>,
    choices: HashMap<[Id; 3], Id>,
    of_nets: HashMap<Net, Id>,
}

/// Whether `net` is high for all values of the `free` nets, and of those that no gate drives.
pub fn holds(logic: &Logic, net: Net, free: &[Net], effort: Effort) -> bool {
    // Most conditions that hold do so whatever the arithmetic in them gives.
    let prove = |is_coarse| {
        let (unique, choices) = Default::default();
        let of_nets = [(Net::ZERO, FALSE), (Net::ONE, TRUE)].into_iter().collect();
        let nodes = vec![(0, [FALSE; 2]), (0, [TRUE; 2])];
        let mut diagram = Diagram { logic, is_coarse, effort, nodes, unique, choices, of_nets };
        free.iter().for_each(|&net| _ = diagram.variable(net));
        diagram.of(net) == Some(TRUE)
    };
    prove(true) || prove(false)
}

fn noise(net: Net) -> u64 {
    match net {
        Net::ZERO => 0,
        Net::ONE => u64::MAX,
        _ => FixedState::default().hash_one(net),
    }
}

/// The values of `net` for 64 random values of the nets behind it, which show most conditions to fail.
pub fn sample(logic: &Logic, net: Net, samples: &mut HashMap<Net, u64>) -> u64 {
    if let Some(&known) = samples.get(&net) {
        return known;
    }
    let Driver::Gate(kind, pins) = logic.driver(net) else { return noise(net) };
    let values: Vec<u64> = pins.iter().map(|&pin| sample(logic, pin, samples)).collect();
    let plain = match (kind, &values[..]) {
        (GateKind::Mux, &[select, low, high]) => !select & low | select & high,
        (GateKind::Or | GateKind::Nor, _) => values.iter().fold(0, |any, pin| any | pin),
        (GateKind::Xor | GateKind::Xnor, _) => values.iter().fold(0, |odd, pin| odd ^ pin),
        _ => values.iter().fold(u64::MAX, |all, pin| all & pin),
    };
    let value = if kind.inverts() { !plain } else { plain };
    samples.insert(net, value);
    value
}

impl Diagram<'_> {
    fn variable(&mut self, net: Net) -> Id {
        let node = self.node(self.nodes.len() as u32, [FALSE, TRUE]);
        *self.of_nets.entry(net).or_insert(node)
    }

    fn node(&mut self, variable: u32, sides: [Id; 2]) -> Id {
        if sides[0] == sides[1] {
            return sides[0];
        }
        *self.unique.entry((variable, sides)).or_insert_with(|| {
            self.nodes.push((variable, sides));
            self.nodes.len() as Id - 1
        })
    }

    fn of(&mut self, net: Net) -> Option<Id> {
        if let Some(&node) = self.of_nets.get(&net) {
            return Some(node);
        }
        let Driver::Gate(kind, pins) = self.logic.driver(net) else { return Some(self.variable(net)) };
        if self.is_coarse && matches!(kind, GateKind::Xor | GateKind::Xnor) {
            return Some(self.variable(net));
        }
        (self.of_nets.len() < self.effort as usize).then_some(())?;
        let pins: Vec<Id> = pins.iter().map(|&pin| self.of(pin)).collect::<Option<_>>()?;
        let plain = match (kind, &pins[..]) {
            (GateKind::Mux, &[select, low, high]) => self.choose(select, low, high)?,
            (GateKind::And | GateKind::Nand, &[a, b]) => self.choose(a, FALSE, b)?,
            (GateKind::Or | GateKind::Nor, &[a, b]) => self.choose(a, b, TRUE)?,
            (GateKind::Xor | GateKind::Xnor, &[a, b]) => {
                let inverse = self.choose(b, TRUE, FALSE)?;
                self.choose(a, b, inverse)?
            }
            (_, &[a]) => a,
            _ => return None,
        };
        let node = if kind.inverts() { self.choose(plain, TRUE, FALSE)? } else { plain };
        self.of_nets.insert(net, node);
        Some(node)
    }

    fn choose(&mut self, select: Id, low: Id, high: Id) -> Option<Id> {
        let operands = match (select, low, high) {
            (FALSE, result, _) | (TRUE, _, result) | (result, FALSE, TRUE) => return Some(result),
            _ if low == high => return Some(low),
            _ => [select, low, high],
        };
        if let Some(&known) = self.choices.get(&operands) {
            return Some(known);
        }
        (self.choices.len() < self.effort as usize).then_some(())?;
        let parts = operands.map(|id| self.nodes[id as usize]);
        let variable = parts.iter().map(|(variable, _)| *variable).max()?;
        let mut side = |value: usize| {
            let [select, low, high] =
                [0, 1, 2].map(|at| if parts[at].0 == variable { parts[at].1[value] } else { operands[at] });
            self.choose(select, low, high)
        };
        let sides = [side(0)?, side(1)?];
        let node = self.node(variable, sides);
        self.choices.insert(operands, node);
        Some(node)
    }
}
