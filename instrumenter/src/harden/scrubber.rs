//! A scrubber, which reads each word of a memory in turn and writes it back.
//!
//! It is added before the memory is protected, so the word that it writes has been voted on or corrected.

use std::ops::Range;

use flipsieve_diagnostics::{Result, diagnostic, quoted};
use flipsieve_netlist::{
    Circuit, Clock, FlipFlop, GateKind, Logic, Memory, MemoryWrite, Net, Operation, Operator, ReadPort,
    WritePort,
};

use super::draft::Draft;
use super::structure::Tag;
use super::{state_names, unused_name};

/// One that has been added to a draft.
pub struct Scrubber {
    pub memory: usize,
    pub port: usize,
    pub flip_flops: Range<usize>,
    /// A net with no driver. While it is high, the word is not written back.
    pub is_lost: Net,
}

impl Scrubber {
    /// Refuses a memory of `circuit` that cannot have one.
    pub fn check(circuit: &Circuit, memory: &Memory, has_one_clock: bool) -> Result<()> {
        let problem = match &memory.writes[..] {
            [] if !has_one_clock || circuit.flip_flops().is_empty() => {
                "is never written, and has no clock to scrub it by"
            }
            writes if writes.iter().any(|write| write.port.enable.contains(&Net::ONE)) => {
                "is written in every cycle"
            }
            [first, rest @ ..] if rest.iter().any(|write| write.clock != first.clock) => {
                "is written on several clocks"
            }
            _ => return Ok(()),
        };
        Err(diagnostic!(
            "--scrubber needs a free cycle on a write port, and {} {problem}",
            quoted(&memory.name)
        )
        .help("leave out --scrubber, or do not select that memory"))
    }

    /// Has a scrubber use the first write port of `memory` in the cycles in which nothing is written.
    pub fn add(draft: &mut Draft, memory: &mut Memory, source: &Circuit) -> Self {
        use GateKind::{And, Mux, Not, Or};
        let circuit = draft.builder.circuit();
        let (index, port, first) =
            (circuit.memories().len(), circuit.reads().len(), circuit.flip_flops().len());
        if memory.writes.is_empty() {
            let clock = circuit.flip_flops().iter().map(|bit| bit.clock).find(|clock| clock.net().is_some());
            let none = vec![Net::ZERO; memory.width];
            let port = WritePort { address: Vec::new(), data: none.clone(), enable: none };
            memory.writes.push(MemoryWrite { clock: clock.unwrap_or(Clock::Implicit), port });
        }
        let width = memory.depth.next_power_of_two().ilog2().max(1) as usize;
        let [address, read, word] = [width, memory.width, memory.width].map(|count| draft.nets(count));
        let [is_fresh, is_lost] = [(); 2].map(|()| draft.net());
        draft.builder.read_port(ReadPort { memory: index, address: address.clone(), data: read.clone() });

        let (mut writing, mut hits) = (Vec::new(), Vec::new());
        for MemoryWrite { port, .. } in &memory.writes {
            let mut enables = port.enable.clone();
            enables.dedup();
            let (writes, is_same) = (draft.wide(Or, enables), equals(draft, &port.address, &address));
            writing.push(writes);
            hits.push(draft.gate(And, &[writes, is_same]));
        }
        let unless = |draft: &mut Draft, net: Net, other: Net| {
            let none = draft.gate(Not, &[other]);
            draft.gate(And, &[net, none])
        };
        let is_busy = draft.wide(Or, writing);
        let steps = unless(draft, is_fresh, is_busy);
        let writes_back = unless(draft, steps, is_lost);
        // To wait for a word that the design keeps writing would be to scrub no other.
        hits.push(steps);
        let moves_on = draft.wide(Or, hits);
        let stays = draft.gate(Not, &[moves_on]);

        let MemoryWrite { clock, port: write } = &mut memory.writes[0];
        let choose = |draft: &mut Draft, select: Net, low: &[Net], high: &[Net]| {
            let [low, high] = [low, high].map(|word| Logic::extend(word, low.len().max(high.len()), false));
            Vec::from_iter(low.into_iter().zip(high).map(|(low, high)| draft.gate(Mux, &[select, low, high])))
        };
        write.address = choose(draft, steps, &write.address, &address);
        write.data = choose(draft, steps, &write.data, &word);
        write.enable.iter_mut().for_each(|enable| *enable = draft.gate(Or, &[*enable, writes_back]));

        let last =
            Vec::from_iter((0..width).map(|place| Net::constant((memory.depth - 1) >> place & 1 == 1)));
        let wraps = if memory.depth == 1 << width { Net::ZERO } else { equals(draft, &address, &last) };
        let following = increment(draft, &address);
        let next = choose(draft, wraps, &following, &[]);
        let mut taken = state_names(source);
        let registers = [
            ("address", &address, next, moves_on),
            ("word", &word, read, Net::ONE),
            ("fresh", &vec![is_fresh], vec![stays], Net::ONE),
        ];
        for (part, outputs, data, enable) in registers {
            let name = unused_name(&format!("{}_scrub_{part}", memory.name), &mut taken);
            for (place, (&output, data)) in outputs.iter().zip(data).enumerate() {
                let name = if outputs.len() == 1 { name.clone() } else { format!("{name}[{place}]") };
                let scopes = draft.structure.scopes.clone();
                draft.named(scopes.split(&name).1, output);
                let bit =
                    FlipFlop { enable, init: Some(false), ..FlipFlop::plain(&name, output, *clock, data) };
                draft.flip_flop(bit, Tag::default());
            }
        }
        Self { memory: index, port, flip_flops: first..draft.builder.circuit().flip_flops().len(), is_lost }
    }
}

fn equals(draft: &mut Draft, a: &[Net], b: &[Net]) -> Net {
    let operands = [a, b].map(|word| Logic::extend(word, a.len().max(b.len()), false));
    let same =
        operands[0].iter().zip(&operands[1]).map(|(&a, &b)| draft.gate(GateKind::Xnor, &[a, b])).collect();
    let result = draft.wide(GateKind::And, same);
    draft.structure.operators.push(Operator { operation: Operation::Equal, operands, result: vec![result] });
    result
}

fn increment(draft: &mut Draft, word: &[Net]) -> Vec<Net> {
    let (mut carry, mut result) = (Net::ONE, Vec::new());
    for &net in word {
        result.push(draft.gate(GateKind::Xor, &[net, carry]));
        carry = draft.gate(GateKind::And, &[net, carry]);
    }
    let operands = [word.to_vec(), Logic::extend(&[Net::ONE], word.len(), false)];
    draft.structure.operators.push(Operator { operation: Operation::Add, operands, result: result.clone() });
    result
}
