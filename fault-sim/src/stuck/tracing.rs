//! One pass through the logic, with a pattern in each lane.
//!
//! Within a fanout-free region, tracing back from its stem shows in which patterns each net's inversion
//! reaches the stem. Only paths from faults that are still open are traced. Only stems are then simulated, and
//! only as far as they change anything.

use std::ops::Range;
use std::sync::Arc;

use flipsieve_campaign::Workload;
use flipsieve_netlist::{Driver, Force, GateKind, Logic, Net, Netlist};

use crate::lanes::{Lanes, by_lane};
use crate::program::stages::{has_one_reader, pins};

const UNTRACED: u32 = u32::MAX;

/// What does not depend on the patterns.
#[derive(Debug)]
pub struct Regions {
    logic: Logic,
    /// The stem of each net's region.
    stems: Vec<Net>,
    /// `readers[starts[net]..starts[net + 1]]` are the gates that read `net`, and the data that it addresses.
    starts: Vec<u32>,
    readers: Vec<Net>,
    nets: Vec<Net>,
}

impl Regions {
    /// The fanout-free regions of `netlist`.
    pub fn new(netlist: &Netlist) -> Self {
        let (nets, has_one_reader): (Vec<Net>, _) = (netlist.logic.nets().collect(), has_one_reader(netlist));
        let (mut stems, mut starts) = (nets.clone(), vec![0; nets.len() + 1]);
        let pins = |net: Net| match netlist.logic.driver(net) {
            Driver::Read(port) => &netlist.reads[port as usize].address,
            _ => pins(netlist, net),
        };
        for &net in nets.iter().rev() {
            for pin in pins(net) {
                starts[pin.index()] += 1;
                if has_one_reader[pin.index()] {
                    stems[pin.index()] = stems[net.index()];
                }
            }
        }
        (1..starts.len()).for_each(|net| starts[net] += starts[net - 1]);
        let mut readers = vec![Net::ZERO; starts[nets.len()] as usize];
        for &net in &nets {
            for pin in pins(net) {
                starts[pin.index()] -= 1;
                readers[starts[pin.index()] as usize] = net;
            }
        }
        Self { logic: netlist.logic.clone(), stems, starts, readers, nets }
    }

    /// Whether a gate reads `net`.
    pub fn is_read(&self, net: Net) -> bool {
        self.starts[net.index()] < self.starts[net.index() + 1]
    }

    /// The stem of the region that holds `net`.
    #[inline]
    pub fn stem(&self, net: Net) -> Net {
        self.stems[net.index()]
    }

    /// The one gate that reads `net`, which is no stem.
    #[inline(always)]
    fn reader(&self, net: Net) -> Net {
        self.readers[self.starts[net.index()] as usize]
    }
}

#[inline(always)]
fn evaluate(kind: GateKind, pins: &[Net], values: &[Lanes]) -> Lanes {
    let mut value = values[pins[0].index()];
    if kind == GateKind::Mux {
        return value.choose(values[pins[1].index()], values[pins[2].index()]);
    }
    for pin in &pins[1..] {
        match kind {
            GateKind::Or | GateKind::Nor => value |= values[pin.index()],
            GateKind::Xor | GateKind::Xnor => value ^= values[pin.index()],
            _ => value &= values[pin.index()],
        }
    }
    value ^ Lanes::splat(kind.inverts())
}

/// The values of all nets in a packet of patterns. Call its methods within [`crate::Simd::run`].
#[derive(Debug)]
pub struct Tracer {
    regions: Arc<Regions>,
    values: Vec<Lanes>,
    /// The patterns in which inverting a net inverts its stem, for the nets traced in this packet.
    critical: Vec<Lanes>,
    /// Those nets, and each one's place among them or `UNTRACED`.
    traced: Vec<Net>,
    places: Vec<u32>,
    /// A bit for each net that has to be evaluated again, and the values to put back.
    stale: Vec<u64>,
    changed: Vec<(Net, Lanes)>,
}

impl Tracer {
    /// One with no patterns yet.
    pub fn new(regions: Arc<Regions>) -> Self {
        let count = regions.nets.len();
        let mut values = vec![Lanes::NONE; count];
        values[Net::ONE.index()] = Lanes::ALL;
        Self {
            regions,
            values,
            critical: Vec::new(),
            traced: Vec::new(),
            places: vec![UNTRACED; count],
            stale: vec![0; count.div_ceil(64)],
            changed: Vec::new(),
        }
    }

    /// The fault-free value of `net`.
    #[inline(always)]
    pub fn value(&self, net: Net) -> Lanes {
        self.values[net.index()]
    }

    /// Gives the input `net` its value.
    #[inline(always)]
    pub fn set(&mut self, net: Net, value: Lanes) {
        self.values[net.index()] = value;
    }

    /// Gives the `inputs` the vectors of `cycles`. Further lanes get zeros.
    #[inline(always)]
    pub fn apply(&mut self, inputs: &[Net], workload: &Workload, cycles: Range<u32>) {
        let vectors = cycles.map(|cycle| workload.vector(cycle));
        by_lane(
            vectors,
            inputs.len(),
            #[inline(always)]
            |input, lanes| self.values[inputs[input].index()] = lanes,
        );
    }

    /// Evaluates the gates among `nets`, in that order, and forgets what was traced.
    #[inline(always)]
    pub fn settle(&mut self, nets: impl Iterator<Item = Net>) {
        self.traced.drain(..).for_each(|net| self.places[net.index()] = UNTRACED);
        self.critical.clear();
        for net in nets {
            if let Driver::Gate(kind, pins) = self.regions.logic.driver(net) {
                self.values[net.index()] = evaluate(kind, pins, &self.values);
            }
        }
    }

    /// The patterns in which `force` inverts its stem, once all gates have settled.
    #[inline(always)]
    pub fn reach(&mut self, force: Force) -> Lanes {
        let excited = self.values[force.net.index()] ^ Lanes::splat(force.value);
        if excited.any() { excited & self.trace(force.net) } else { excited }
    }

    /// The patterns in which inverting `net` inverts its stem.
    #[inline(always)]
    pub fn trace(&mut self, mut net: Net) -> Lanes {
        let Self { regions, values, critical, traced, places, .. } = self;
        let known = traced.len();
        while regions.stem(net) != net && places[net.index()] == UNTRACED {
            traced.push(net);
            net = regions.reader(net);
        }
        let mut lanes =
            if regions.stem(net) == net { Lanes::ALL } else { critical[places[net.index()] as usize] };
        traced[known..].reverse();
        for &pin in &traced[known..] {
            let Driver::Gate(kind, pins) = regions.logic.driver(net) else {
                unreachable!("what a port reads is a stem")
            };
            let value = values[pin.index()];
            values[pin.index()] = !value;
            lanes &= evaluate(kind, pins, values) ^ values[net.index()];
            values[pin.index()] = value;
            places[pin.index()] = critical.len() as u32;
            critical.push(lanes);
            net = pin;
        }
        lanes
    }

    /// Inverts some nets, each in some patterns, and tells `changed` each net that then differs, and in
    /// which. None of them may depend on another. The fault-free values are back afterwards.
    #[inline(always)]
    pub fn invert(&mut self, nets: impl IntoIterator<Item = (Net, Lanes)>, changed: impl FnMut(Net, Lanes)) {
        self.spread(
            nets,
            #[inline(always)]
            |net, value, values| value.unwrap_or(values[net.index()]),
            changed,
        );
        self.restore();
    }

    /// The values as they are now.
    #[inline(always)]
    pub(crate) fn values(&self) -> &[Lanes] {
        &self.values
    }

    /// Puts the fault-free values back after [`Self::spread`].
    #[inline(always)]
    pub(crate) fn restore(&mut self) {
        for (net, value) in self.changed.drain(..).rev() {
            self.values[net.index()] = value;
        }
    }

    /// [`Self::invert`], but the values stay. `settle` has the last word on each net whose pins have changed, and is
    /// given its gate's value, if it has a gate.
    #[inline(always)]
    pub(crate) fn spread(
        &mut self,
        nets: impl IntoIterator<Item = (Net, Lanes)>,
        mut settle: impl FnMut(Net, Option<Lanes>, &[Lanes]) -> Lanes,
        mut changed: impl FnMut(Net, Lanes),
    ) {
        let (Regions { logic, starts, readers, nets: numbered, .. }, mut given) =
            (&*self.regions, nets.into_iter().fuse());
        let (mut word, mut last_word) = (self.stale.len() - 1, 0);
        loop {
            let (net, value) = if let Some((net, lanes)) = given.next() {
                word = word.min(net.index() / 64);
                (net, self.values[net.index()] ^ lanes)
            } else {
                while word < last_word && self.stale[word] == 0 {
                    word += 1;
                }
                if self.stale[word] == 0 {
                    break;
                }
                let net = numbered[64 * word + self.stale[word].trailing_zeros() as usize];
                self.stale[word] &= self.stale[word] - 1;
                let value = match logic.driver(net) {
                    Driver::Gate(kind, pins) => Some(evaluate(kind, pins, &self.values)),
                    _ => None,
                };
                (net, settle(net, value, &self.values))
            };
            let before = std::mem::replace(&mut self.values[net.index()], value);
            if (before ^ value).any() {
                self.changed.push((net, before));
                changed(net, before ^ value);
                for reader in &readers[starts[net.index()] as usize..starts[net.index() + 1] as usize] {
                    self.stale[reader.index() / 64] |= 1 << (reader.index() % 64);
                    last_word = last_word.max(reader.index() / 64);
                }
            }
        }
    }
}
