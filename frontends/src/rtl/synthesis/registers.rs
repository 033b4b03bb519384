//! From what a clocked process has assigned to its flip-flops and write ports.
//!
//! Of several events, the clock is the one that the process does not read. What it assigns while another
//! is active is an asynchronous set or reset, however that is written.

use flipsieve_netlist::{Clock, Edge, MemoryWrite, Net};
use foldhash::HashMap;

use super::arrays::Write;
use super::declare::Drive;
use super::flow::{Assigned, Changes};
use super::gates::known;
use super::processes::Event;
use super::{Step, Synthesis, unmodelled};
use crate::rtl::constant::X;

const MOST_CONTROLS: usize = 4;

#[derive(Debug, Clone, Copy)]
pub struct Register {
    pub slot: usize,
    pub clock: Clock,
    pub data: Net,
    pub set: Net,
    pub reset: Net,
    /// What an asynchronous control loads it with, if that is no constant.
    pub loaded: Option<Net>,
    /// Whether it is state only if something reads it before it is assigned.
    pub is_temporary: bool,
}

impl Synthesis<'_> {
    pub(super) fn clock(&mut self, changes: &Changes) -> Step {
        let (mut events, writes) =
            (std::mem::take(&mut self.process.events), std::mem::take(&mut self.process.writes));
        events.sort_by_key(|event| event.read_order.unwrap_or(usize::MAX));
        if events.len() > 1 && events.iter().all(|event| event.read_order.is_some()) {
            self.put_clock_last(&mut events, changes)?;
        }
        let clock = events.pop().expect("a clocked process has one");
        if changes.is_empty() && writes.is_empty() && self.process.ruled_out.is_empty() {
            return Ok(());
        }
        if events.iter().any(|event| event.read_order.is_none()) {
            return unmodelled("several clocks, or a reset that it does not test");
        }
        if events.len() > MOST_CONTROLS {
            return unmodelled(format!("over {MOST_CONTROLS} asynchronous controls"));
        }
        let controls: Vec<Net> = events
            .iter()
            .map(|event| if event.edge == Edge::Rising { event.net } else { self.gates.not(event.net) })
            .collect();
        // The nets' values for each set of controls that are active, from the empty one on.
        let level = |edge, is_active| Net::constant((edge == Edge::Rising) == is_active);
        let mut cases: Vec<HashMap<Net, Net>> = (0..1 << events.len())
            .map(|active: usize| {
                let levels = events
                    .iter()
                    .enumerate()
                    .map(|(at, event)| (event.net, level(event.edge, active >> at & 1 == 1)));
                levels.chain(clock.read_order.map(|_| (clock.net, level(clock.edge, true)))).collect()
            })
            .collect();

        for (slot, Assigned { value, when }, is_nonblocking) in self.by_slot(changes) {
            let each: Vec<Assigned> = cases
                .iter_mut()
                .map(|given| self.cofactor(Assigned { value: known(value), when }, given))
                .collect();
            let is_temporary = !is_nonblocking && !self.process.ruled_out.contains(&(2 * slot + 1))
                || !self.owner(slot).of.is_bits();
            let register = self.register(slot, clock.clock(), &each, &controls);
            // A memory's model may give its output an `x` for the hold time, in a block of its own.
            if value == X {
                self.spare_registers.push(Register { is_temporary, ..register });
                continue;
            }
            self.registers.push(Register { is_temporary, ..register });
            self.drive(slot, Drive::Register(self.registers.len() - 1));
        }
        for &key in &self.process.ruled_out {
            let (slot, off, owner) = (key / 2, Net::ZERO, self.owner(key / 2));
            let (clock, data, is_temporary) =
                (clock.clock(), self.nets[slot], key % 2 == 0 || !owner.of.is_bits());
            let is_static = owner.class == super::declare::Class::Static;
            self.spare_registers.extend(is_static.then_some(Register {
                slot,
                clock,
                data,
                set: off,
                reset: off,
                loaded: None,
                is_temporary,
            }));
        }
        for Write { array, mut port, .. } in writes {
            if !controls.is_empty() {
                self.make_registers_if_small(array);
            }
            let is_reset = cases[1..]
                .iter_mut()
                .any(|given| port.enable.iter().any(|&net| self.gates.cofactor(net, given) != Net::ZERO));
            if is_reset {
                self.make_registers(array);
            }
            if clock.read_order.is_some() {
                let mut given = [(clock.net, level(clock.edge, true))].into_iter().collect();
                port.enable
                    .iter_mut()
                    .chain(&mut port.data)
                    .for_each(|net| *net = self.gates.cofactor(*net, &mut given));
            }
            self.arrays[array].writes.push(MemoryWrite { clock: clock.clock(), port });
        }
        Ok(())
    }

    /// Where a process reads all its `events`, the clock is the one on which it stores more than constants.
    fn put_clock_last(&mut self, events: &mut [Event], changes: &Changes) -> Step {
        let mut stores = |&at: &usize| {
            let level = |(other, event): (usize, &Event)| {
                (event.net, Net::constant((event.edge == Edge::Rising) == (other == at)))
            };
            let mut given = events.iter().enumerate().map(level).collect();
            changes.iter().any(|&(_, assigned)| self.cofactor(assigned, &mut given).value > X)
        };
        match (0..events.len()).filter(|at| stores(at)).collect::<Vec<_>>()[..] {
            [] => {}
            [clock] => events[clock..].rotate_left(1),
            _ => return unmodelled("several edges, each of which could be its clock"),
        }
        Ok(())
    }

    fn cofactor(&mut self, assigned: Assigned, given: &mut HashMap<Net, Net>) -> Assigned {
        match if given.is_empty() { return assigned } else { self.gates.cofactor(assigned.when, given) } {
            Net::ZERO => Assigned::NOTHING,
            when => Assigned { value: self.gates.cofactor(assigned.value, given), when },
        }
    }

    /// The flip-flop that is assigned `each` of these for the sets of `controls` that are active.
    fn register(&mut self, slot: usize, clock: Clock, each: &[Assigned], controls: &[Net]) -> Register {
        let (own, clocked, mut loaded) = (self.nets[slot], each[0], None);
        let mut rows = vec![[Net::ZERO, Net::ZERO, clocked.when]];
        for &Assigned { value, when } in &each[1..] {
            rows.push(match () {
                // The control changes nothing for it.
                () if (Assigned { value, when }) == clocked && !(when == Net::ONE && value <= Net::ONE) => {
                    rows[0]
                }
                () if when == Net::ZERO || value == own => [Net::ZERO; 3],
                () => {
                    loaded = loaded.or([when, value].into_iter().find(|&net| net > Net::ONE));
                    // While it is forced, any enable will do.
                    let enable = if when == Net::ONE { clocked.when } else { Net::ZERO };
                    [self.gates.and(when, value), self.gates.but(when, value), enable]
                }
            });
        }
        for &control in controls {
            rows = rows
                .chunks(2)
                .map(|pair| [0, 1, 2].map(|pin| self.gates.condition(control, pair[0][pin], pair[1][pin])))
                .collect();
        }
        let [set, reset, enable] = rows[0];
        Register {
            slot,
            clock,
            data: known(self.gates.mux(enable, own, clocked.value)),
            set,
            reset,
            loaded,
            is_temporary: false,
        }
    }
}
