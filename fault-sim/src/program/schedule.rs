//! Ordering the operations into runs, and giving their values slots.

use flipsieve_netlist::{Net, Netlist};

use super::cover::{Cover, Function, Node};
use super::interpret::{Operation, Run, Runs, Stage};
use super::truth::{self, INPUTS, NORMAL};
use super::{Kernel, Program, Signal};
use crate::Simd;
use crate::lanes::Lanes;

/// An operation may join a run that was opened this many operations ago. More makes runs longer,
/// which saves branches; fewer keeps values in the first-level cache.
const WINDOW: usize = 512;

/// An operation before it has slots.
#[derive(Clone, Copy, Default)]
struct Planned {
    node: u32,
    operands: [u32; 3],
    run: u32,
}

struct Plan {
    /// The operations, run by run.
    operations: Vec<Planned>,
    runs: Vec<Run>,
    /// For each stage but the first, how many runs come before it.
    runs_before_stage: Vec<usize>,
    /// For each node, whether its slot holds the inverse of its value.
    inverted: Vec<bool>,
}

fn plan(cover: &Cover, readers: &[u32]) -> Plan {
    let mut inverted = vec![false; cover.nodes.len()];
    let mut run_of = vec![0; cover.nodes.len()];
    let (mut planned, mut runs, mut runs_before_stage) =
        (Vec::<Planned>::with_capacity(cover.nodes.len()), Vec::new(), Vec::new());
    // For each table, its runs and the number of operations before each was opened.
    let mut open: Vec<Vec<(u32, usize)>> = vec![Vec::new(); 256];
    for (index, node) in cover.nodes.iter().enumerate() {
        while cover.stage_starts.get(runs_before_stage.len()) == Some(&(index as u32)) {
            runs_before_stage.push(runs.len());
            open.iter_mut().for_each(Vec::clear);
        }
        match *node {
            Node::Logic(Function { operands, table }) if readers[index] > 0 => {
                let stored = |place: usize| {
                    INPUTS[place] ^ u8::from(inverted[operands[place] as usize]).wrapping_neg()
                };
                let normal = NORMAL[truth::apply(table, [0, 1, 2].map(stored)) as usize];
                let earliest =
                    operands.iter().fold(0, |earliest, &operand| earliest.max(run_of[operand as usize]));
                let candidates = &mut open[normal.table as usize];
                let joinable =
                    |&&(run, opened): &&(u32, usize)| run >= earliest && opened + WINDOW > planned.len();
                let run =
                    candidates.iter().rev().take_while(joinable).last().map(|&(run, _)| run).unwrap_or_else(
                        || {
                            candidates.push((runs.len() as u32, planned.len()));
                            runs.push(Run { table: normal.table, length: 0 });
                            runs.len() as u32 - 1
                        },
                    );
                runs[run as usize].length += 1;
                (run_of[index], inverted[index]) = (run, normal.inverted);
                planned.push(Planned {
                    node: index as u32,
                    operands: normal.order.map(|place| operands[place as usize]),
                    run,
                });
            }
            _ => {}
        }
    }
    runs_before_stage.resize(cover.stage_starts.len(), runs.len());

    let mut starts: Vec<u32> =
        runs.iter().scan(0, |start, run| Some(std::mem::replace(start, *start + run.length))).collect();
    let mut operations = vec![Planned::default(); planned.len()];
    for operation in planned {
        operations[starts[operation.run as usize] as usize] = operation;
        starts[operation.run as usize] += 1;
    }
    Plan { operations, runs, runs_before_stage, inverted }
}

/// Hands out slots, the most recently freed first since it is still in the cache.
struct Slots {
    of_node: Vec<u32>,
    readers_left: Vec<u32>,
    free: Vec<u32>,
    count: u32,
}

impl Slots {
    fn assign(&mut self, node: usize) -> u32 {
        self.of_node[node] = self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        });
        self.of_node[node]
    }

    fn read(&mut self, node: usize) -> u32 {
        self.readers_left[node] -= 1;
        if self.readers_left[node] == 0 && node != 0 {
            self.free.push(self.of_node[node]);
        }
        self.of_node[node]
    }
}

pub fn schedule(netlist: &Netlist, cover: &Cover, simd: Simd) -> Program {
    let readers = cover.readers();
    let plan = plan(cover, &readers);
    let mut slots =
        Slots { of_node: vec![0; cover.nodes.len()], readers_left: readers, free: Vec::new(), count: 1 };
    for &net in netlist.inputs.iter().chain(netlist.registers.iter().map(|register| &register.output)) {
        slots.assign(cover.literal(net).node());
        // Callers write only the values that have changed.
        slots.readers_left[cover.literal(net).node()] += 1;
    }
    let mut operations = Vec::with_capacity(plan.operations.len());
    let mut stages = Vec::new();
    let mut first_run = 0;
    for (stage, &end_run) in plan.runs_before_stage.iter().chain([&plan.runs.len()]).enumerate() {
        let runs = plan.runs[std::mem::replace(&mut first_run, end_run)..end_run].to_vec();
        let range =
            operations.len()..operations.len() + runs.iter().map(|run| run.length as usize).sum::<usize>();
        for planned in &plan.operations[range.clone()] {
            let [a, b, c] = planned.operands.map(|operand| slots.read(operand as usize));
            let offsets = [a, b, c, slots.assign(planned.node as usize)]
                .map(|slot| slot.checked_mul(size_of::<Lanes>() as u32));
            operations.push(Operation(
                offsets.map(|offset| offset.expect("over 67 million values are live at once")),
            ));
        }
        let next = cover.stage_starts.get(stage).and_then(|&start| cover.nodes.get(start as usize));
        if let Some(&Node::Read(port)) =
            next.filter(|_| cover.stage_starts.get(stage + 1) != cover.stage_starts.get(stage))
        {
            netlist.reads[port as usize]
                .data
                .iter()
                .for_each(|&net| _ = slots.assign(cover.literal(net).node()));
        }
        stages.push(Stage { runs, operations: range });
    }

    // Roots are never read through `Slots::read`, so they keep their slots to the end.
    let signal = |net: Net| {
        let literal = cover.literal(net);
        Signal {
            slot: slots.of_node[literal.node()],
            inverted: literal.is_inverted() ^ plan.inverted[literal.node()],
        }
    };
    let slot_count = slots.count as usize;
    Program::new(
        netlist,
        cover,
        slot_count,
        Kernel::Interpreted(Runs::new(operations, slot_count, stages, simd)),
        signal,
    )
}
