//! What transients do within their own cycle, for up to 512 cycles at once.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use flipsieve_campaign::bit_of;
use flipsieve_netlist::{Driver, Net};
use hashbrown::HashTable;

use super::memories::Memories;
use super::{TransientEngine, TransientModel};
use crate::lanes::{LANES, Lanes, by_lane};
use crate::layout::Difference;
use crate::stuck::Tracer;
use crate::upsets::{States, Stepper};

/// The number of the finding that nothing is wrong.
pub const MASKED: u32 = 0;

/// What a transient has done by the end of its cycle.
#[derive(Debug, Clone, Copy, Default)]
pub struct Finding {
    pub cycle: u32,
    /// The first functional output that is wrong.
    pub wrong_output: Option<u32>,
    pub is_alarmed: bool,
    /// The state that it leaves, unless that is right or no longer matters.
    pub state: Option<u32>,
}

pub struct Findings {
    pub all: Vec<Finding>,
    pub states: States,
    /// The hash and the number of each state of the present window.
    index: HashTable<(u64, u32)>,
}

impl Default for Findings {
    fn default() -> Self {
        Self { all: vec![Finding::default()], states: States::default(), index: HashTable::new() }
    }
}

impl Findings {
    /// The number of the state that has these `differences` after `cycle`.
    #[inline(always)]
    fn state(&mut self, cycle: u32, differences: &[Difference]) -> u32 {
        let mut hasher = foldhash::fast::FixedState::default().build_hasher();
        hasher.write_u32(cycle);
        differences
            .iter()
            .for_each(|each| hasher.write_u128(u128::from(each.chunk) << 64 | u128::from(each.bits)));
        let (hash, States { all, differences: known }) = (hasher.finish(), &mut self.states);
        let is_twin = |&(other, number): &(u64, u32)| {
            let (other_cycle, range) = &all[number as usize];
            other == hash && *other_cycle == cycle && known[range.clone()] == *differences
        };
        if let Some(&(_, number)) = self.index.find(hash, is_twin) {
            return number;
        }
        self.index.insert_unique(hash, (hash, all.len() as u32), |&(hash, _)| hash);
        all.push((cycle, known.len()..known.len() + differences.len()));
        known.extend_from_slice(differences);
        all.len() as u32 - 1
    }
}

/// What reads a net outside the logic.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    Output(u32),
    Register(u32),
    Memory(u32),
}

/// The fault-free run, with a cycle in each lane.
pub struct Window<'a> {
    engine: TransientEngine<'a>,
    stepper: Stepper<'a>,
    tracer: Tracer,
    memories: Memories<'a>,
    start: u32,
    /// `ends[end_starts[net]..end_starts[net + 1]]` read `net`.
    end_starts: Vec<u32>,
    ends: Vec<End>,
    /// For each output, the cycles in which it is compared.
    care: Vec<Lanes>,
    /// The ends that the last inversion has reached, and in which cycles.
    reached: Vec<(End, Lanes)>,
    /// What it has done in each cycle, and the number of that.
    wrong_outputs: Vec<u32>,
    differences: Vec<Vec<Difference>>,
    found: Vec<u32>,
}

impl<'a> Window<'a> {
    pub fn new(engine: TransientEngine<'a>) -> Self {
        let TransientModel { netlist, layout, regions, .. } = engine.model;
        let mut all: Vec<(Net, End)> = netlist.outputs.iter().copied().zip((0..).map(End::Output)).collect();
        all.extend(netlist.registers.iter().map(|register| register.next).zip((0..).map(End::Register)));
        for (ram, memory) in netlist.memories.iter().zip(0..) {
            all.extend(ram.writes.iter().flat_map(|port| port.nets()).map(|net| (net, End::Memory(memory))));
        }
        all.sort_unstable();
        all.dedup();
        let start = |net: usize| all.partition_point(|(other, _)| other.index() < net) as u32;
        Self {
            engine,
            stepper: Stepper::new(engine.upsets),
            tracer: Tracer::new(regions.clone()),
            memories: Memories::new(netlist, layout),
            start: 0,
            end_starts: (0..=netlist.logic.net_count()).map(start).collect(),
            ends: all.into_iter().map(|(_, end)| end).collect(),
            care: vec![Lanes::NONE; netlist.outputs.len()],
            reached: Vec::new(),
            wrong_outputs: vec![0; LANES],
            differences: vec![Vec::new(); LANES],
            found: vec![MASKED; LANES],
        }
    }

    /// Adds to `findings` for the `wanted` sites, each in some of the `cycles`. `take` gets a site's place among them,
    /// the lanes in which it is not masked, and the number of the finding in each of those.
    pub fn trace(
        &mut self,
        cycles: Range<u32>,
        wanted: &[(u32, Lanes)],
        findings: &mut Findings,
        mut take: impl FnMut(usize, Lanes, &[u32]),
    ) {
        let model = self.engine.model;
        let mut order: Vec<(Option<Net>, usize)> =
            wanted.iter().map(|&(site, _)| model.stem(site)).zip(0..).collect();
        order.sort_unstable();
        findings.index.clear();
        model.simd.run(
            #[inline(always)]
            || {
                self.load(cycles);
                let mut critical = Vec::new();
                for region in order.chunk_by(|a, b| a.0.is_some() && a.0 == b.0) {
                    let nets = |place: usize| &model.sites[wanted[place].0 as usize][..];
                    let (stem, mut all) = (region[0].0, Lanes::NONE);
                    critical.clear();
                    for &(_, place) in region {
                        let lanes =
                            if stem.is_some() { self.tracer.trace(nets(place)[0]) } else { Lanes::ALL };
                        critical.push(lanes & wanted[place].1);
                        all |= lanes & wanted[place].1;
                    }
                    let struck = if stem.is_some() { stem.as_slice() } else { nets(region[0].1) };
                    let unmasked = self.invert(struck, all, findings);
                    for (&(_, place), &lanes) in region.iter().zip(&critical) {
                        take(place, lanes & unmasked, &self.found);
                    }
                }
            },
        );
    }

    /// Settles the fault-free logic in each of the `cycles`.
    #[inline(always)]
    fn load(&mut self, cycles: Range<u32>) {
        let (netlist, upsets, tracer) = (&self.engine.model.netlist, self.engine.upsets, &mut self.tracer);
        self.start = cycles.start;
        self.memories.load(cycles.start, self.stepper.state_at(cycles.start).1, upsets.model.stores(&cycles));
        let rows: Vec<Vec<u32>> = cycles
            .clone()
            .map(|cycle| bytemuck::cast_slice(self.stepper.state_at(cycle).0).to_vec())
            .collect();
        by_lane(rows.iter().map(Vec::as_slice), netlist.registers.len(), |at, lanes| {
            tracer.set(netlist.registers[at].output, lanes)
        });
        tracer.apply(&netlist.inputs, upsets.campaign.workload, cycles.clone());
        let mut settled = 0;
        for (number, port) in netlist.reads.iter().enumerate() {
            tracer.settle((settled..port.data[0].index()).map(Net::from_index));
            settled = port.data[0].index();
            let data = self.memories.read_fault_free(number, tracer.values(), Lanes::first(cycles.len()));
            port.data.iter().zip(data).for_each(|(&net, &lanes)| tracer.set(net, lanes));
        }
        tracer.settle(netlist.logic.nets().skip(settled));

        let words = netlist.outputs.len().div_ceil(32);
        let (mut outputs, mut care) = (vec![0; words], vec![0; words]);
        for (lane, cycle) in cycles.enumerate() {
            outputs.fill(0);
            for (at, &net) in netlist.outputs.iter().enumerate() {
                outputs[at / 32] |= u32::from(tracer.value(net).get(lane)) << (at % 32);
            }
            upsets.campaign.rules.care(cycle, &outputs, &mut care);
            self.care.iter_mut().enumerate().for_each(|(at, lanes)| lanes.set(lane, bit_of(&care, at)));
        }
    }

    /// Inverts the `struck` nets in these `lanes`, and returns those in which that is not masked.
    #[inline(always)]
    fn invert(&mut self, struck: &[Net], lanes: Lanes, findings: &mut Findings) -> Lanes {
        if !lanes.any() {
            return lanes;
        }
        let Self { tracer, memories, reached, ends, end_starts, .. } = self;
        let (logic, others) = (&self.engine.model.netlist.logic, if struck.len() > 1 { struck } else { &[] });
        memories.forget_reads();
        reached.clear();
        // A net that depends on another is evaluated again, and then inverted again.
        let mut before = Vec::new();
        tracer.spread(
            struck.iter().map(|&net| (net, lanes)),
            #[inline(always)]
            |net, value, values| {
                let value = value.unwrap_or_else(|| match logic.driver(net) {
                    Driver::Read(port) => memories.read(port as usize, net, values),
                    _ => unreachable!("only gates and read ports have pins"),
                });
                if others.contains(&net) { value ^ lanes } else { value }
            },
            #[inline(always)]
            |net, changed| {
                if others.contains(&net) {
                    return before.push((net, changed));
                }
                for &end in &ends[end_starts[net.index()] as usize..end_starts[net.index() + 1] as usize] {
                    reached.push((end, changed));
                }
            },
        );
        for &net in others {
            let changed = before
                .iter()
                .filter(|(other, _)| *other == net)
                .fold(Lanes::NONE, |all, &(_, lanes)| all ^ lanes);
            let own = &ends[end_starts[net.index()] as usize..end_starts[net.index() + 1] as usize];
            reached.extend(own.iter().map(|&end| (end, changed)));
        }
        let unmasked = self.note(findings);
        self.tracer.restore();
        unmasked
    }

    /// Makes a finding of each lane in which something that has been reached is wrong, and returns those.
    #[inline(always)]
    fn note(&mut self, findings: &mut Findings) -> Lanes {
        let (rules, [mut wrong, mut alarmed, mut stored]) =
            (self.engine.upsets.campaign.rules, [Lanes::NONE; 3]);
        self.reached.sort_unstable_by_key(|&(end, _)| end);
        // Once an output is wrong, the state matters only for an alarm that is still to come.
        let open = |wrong: Lanes, alarmed: Lanes| !(wrong & (alarmed | Lanes::splat(!rules.alarms().any())));
        for same in self.reached.chunk_by(|a, b| a.0 == b.0) {
            let lanes = same.iter().fold(Lanes::NONE, |all, &(_, lanes)| all | lanes);
            match same[0].0 {
                End::Output(output) if rules.alarms().get(output as usize) => {
                    alarmed |= lanes & self.care[output as usize]
                }
                End::Output(output) => {
                    let lanes = lanes & self.care[output as usize];
                    (lanes & !wrong).iter().for_each(|lane| self.wrong_outputs[lane] = output);
                    wrong |= lanes;
                }
                End::Register(register) => {
                    let (chunk, bits) = (register / 64, 1 << (register % 64));
                    stored |= lanes & open(wrong, alarmed);
                    for lane in (lanes & open(wrong, alarmed)).iter() {
                        match self.differences[lane].last_mut() {
                            Some(last) if last.chunk == chunk => last.bits |= bits,
                            _ => self.differences[lane].push(Difference { chunk, bits }),
                        }
                    }
                }
                End::Memory(memory) => {
                    let (lanes, values) = (lanes & open(wrong, alarmed), self.tracer.values());
                    stored |= self.memories.write(memory as usize, lanes, values, &mut self.differences);
                }
            }
        }
        for lane in (wrong | alarmed | stored).iter() {
            let cycle = self.start + lane as u32;
            let state = stored.get(lane).then(|| findings.state(cycle, &self.differences[lane]));
            self.differences[lane].clear();
            self.found[lane] = findings.all.len() as u32;
            let wrong_output = wrong.get(lane).then(|| self.wrong_outputs[lane]);
            findings.all.push(Finding { cycle, wrong_output, is_alarmed: alarmed.get(lane), state });
        }
        wrong | alarmed | stored
    }
}
