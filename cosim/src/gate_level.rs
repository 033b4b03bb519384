//! The core at gate level, with all its faults at once.

use flipsieve_fault_sim::{Machines, Simd, distinct_faults};
use flipsieve_netlist::{StateBit, StuckFaults};

use crate::design::{DesignUnderTest, SystemFaults};
use crate::error::{Error, Result};
use crate::exchange::{Answers, Exchange, Wiring};
use crate::unknowns::{Fills, machines_per_fault};
use crate::{Command, Transaction};

/// Looking for upsets that have vanished costs a little, so it is done only in one cycle of so many.
const CYCLES_PER_SWEEP: u64 = 4;

struct Upset {
    cycle: u64,
    machine: u32,
    bits: Vec<StateBit>,
}

/// Which machines stand for which of the chosen faults.
pub struct Roster {
    /// For each fault, the first of its machines. One that cannot show has none.
    pub first: Vec<Option<u32>>,
    pub per_fault: usize,
    pub machines: usize,
}

pub struct GateLevel {
    machines: Machines,
    /// Those still to come, the next last.
    upsets: Vec<Upset>,
    has_upsets: bool,
    seed: u64,
    requests: u64,
    cycles: u64,
    is_in_faulty_system: bool,
}

impl GateLevel {
    pub fn new(dut: &DesignUnderTest, chosen: Option<SystemFaults<'_>>, seed: u64) -> Result<(Self, Roster)> {
        let (netlist, unknown) = (dut.design().netlist(), dut.unknown());
        let per_fault = machines_per_fault(unknown.is_some());
        let (mut faults, mut upsets) = (StuckFaults::default(), Vec::new());
        let numbers: Vec<Option<u32>> = match chosen {
            None => Vec::new(),
            Some(SystemFaults::Stuck(list, sites)) => {
                let (distinct, numbers) = distinct_faults(netlist, &list.forces(sites));
                for forces in distinct.iter().flat_map(|forces| std::iter::repeat_n(forces, per_fault)) {
                    faults.push(forces.iter().copied());
                }
                numbers
            }
            Some(SystemFaults::Upsets(all, _)) => {
                for fault in all.iter().flat_map(|fault| std::iter::repeat_n(fault, per_fault)) {
                    let flips = fault.flips();
                    let (cycle, bits) = (flips[0].cycle, flips.iter().map(|flip| flip.bit).collect());
                    upsets.push(Upset { cycle: cycle.into(), machine: faults.len() as u32, bits });
                    faults.push([]);
                }
                upsets.sort_by_key(|upset| std::cmp::Reverse(upset.cycle));
                (0..all.len() as u32).map(Some).collect()
            }
        };
        let first = numbers.iter().map(|number| number.map(|number| number * per_fault as u32)).collect();
        let roster = Roster { first, per_fault, machines: faults.len() };
        let simd = Simd::chosen().map_err(Error::bad_input)?;
        let machines = Machines::new(netlist, faults, &dut.initial(), unknown.as_ref(), simd);
        let has_upsets = !upsets.is_empty();
        Ok((
            Self { machines, upsets, has_upsets, seed, requests: 0, cycles: 0, is_in_faulty_system: false },
            roster,
        ))
    }

    /// Puts `request` to every machine, for at most `limit` cycles.
    pub fn exchange(&mut self, wiring: Wiring<'_>, request: &Transaction, limit: u64) -> Result<Answers> {
        let fills = Fills::new(self.seed, self.requests);
        let mut exchange = Exchange::new(wiring, request, limit, fills, !self.is_in_faulty_system);
        let (mut vector, cycles_before) = (wiring.held.clone(), self.cycles);
        // How long a request will take is not known, except for an idle, so the others are paid for afterwards.
        let foreseen = if request.command() == Command::Idle { limit } else { 0 };
        self.machines.gather(foreseen as usize);
        loop {
            let is_clocked = exchange.drive_fault_free().map(|inputs| vector.clone_from(inputs)).is_some();
            if !is_clocked && !self.machines.any_parted_runs() {
                break;
            }
            self.machines.step(vector.words(), is_clocked, &mut exchange);
            if let Some(error) = exchange.misuse.take() {
                return Err(error);
            }
            if is_clocked {
                exchange.end_fault_free_cycle();
                self.end_cycle();
            }
        }
        self.machines.gather((self.cycles - cycles_before).saturating_sub(foreseen) as usize);
        self.requests += 1;
        Ok(exchange.answers())
    }

    fn end_cycle(&mut self) {
        if self.has_upsets && !self.is_in_faulty_system {
            if self.cycles.is_multiple_of(CYCLES_PER_SWEEP) {
                self.machines.drop_rejoined();
            }
            let due = self.upsets.split_off(self.upsets.partition_point(|upset| upset.cycle > self.cycles));
            self.machines.upset(due.iter().map(|upset| (upset.machine, &upset.bits[..])));
        }
        self.cycles += 1;
    }

    /// Drops the machines that fail `keep`.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        self.machines.retain(keep);
    }

    /// Keeps only the sorted `members` of a faulty system.
    pub fn narrow_to(&mut self, members: &[u32]) {
        self.is_in_faulty_system = true;
        self.machines.retain_in_fork(|machine| members.binary_search(&machine).is_ok());
    }
}
