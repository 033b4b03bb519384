//! Faults on clocks. A stuck clock never ticks, which is an enable that is low for all storage behind it.

use foldhash::{HashMap, HashSet};

use super::table::SiteTable;
use super::{buffer, split};
use crate::lower::{Clocking, Cone, Routes};
use crate::{Circuit, Clock, Driver, GateKind, Net};

/// Returns, for each site that carries a clock, a net that is high and enables the storage behind it.
/// Sites at which a fault can do more to a clock than stop it are left out of `table`.
pub fn make_stoppable(circuit: &mut Circuit, table: &mut SiteTable) -> HashMap<Net, Net> {
    let mut routes = Routes::default();
    let clocking =
        Clocking::trace_noting(circuit, &mut Vec::new(), Some(&mut routes)).expect("it is a plain circuit");
    let inputs = circuit.inputs.iter().flat_map(|port| port.nets.iter().copied());
    let mut clocks: Vec<Net> = inputs.filter(|&net| clocking.is_clock(net)).collect();
    if clocks.is_empty() && routes.tied_off.is_empty() {
        return HashMap::default();
    }
    let inexact = inexact_nets(circuit, &routes);
    (table.left_out, table.sites) = table.sites.iter().partition(|site| inexact.contains(&site.net));

    let sites = table.sites.iter().map(|site| site.net).collect();
    let mut tree = Tree { routes, sites, known: HashMap::default(), running: HashMap::default() };
    let mut enable = |circuit: &mut Circuit, clock: Clock, enable: Net| {
        let Some(pin) = clock.net().filter(|_| clocking.tick(clock).is_some()) else { return enable };
        match (tree.running(circuit, pin), enable) {
            (Net::ONE, other) | (other, Net::ONE) => other,
            (running, _) => circuit.add_net(Driver::Gate(GateKind::And, &[running, enable]), pin),
        }
    };
    for index in 0..circuit.flip_flops.len() {
        let (clock, own) = (circuit.flip_flops[index].clock, circuit.flip_flops[index].enable);
        circuit.flip_flops[index].enable = enable(circuit, clock, own);
    }
    let mut memories = std::mem::take(&mut circuit.memories);
    for write in memories.iter_mut().flat_map(|memory| &mut memory.writes) {
        for lane in write.port.enable.chunk_by_mut(|a, b| a == b) {
            let both = enable(circuit, write.clock, lane[0]);
            lane.fill(both);
        }
    }
    circuit.memories = memories;

    // An output may read a clock. The order of the nets is that of the domains, and so it is kept.
    clocks.sort();
    let moved: HashMap<Net, Net> =
        clocks.into_iter().map(|net| (net, split(circuit, net, Driver::Input))).collect();
    for net in circuit.inputs.iter_mut().flat_map(|port| &mut port.nets).chain(&mut circuit.declared_clocks) {
        *net = moved.get(net).copied().unwrap_or(*net);
    }
    tree.running
}

/// The nets that carry a clock, or decide what becomes of one otherwise than by gating it.
pub fn clock_nets(circuit: &Circuit, is_plain: bool) -> HashSet<Net> {
    if !is_plain {
        let cone = Cone::of_clocks(circuit);
        return circuit.logic.nets().skip(2).filter(|&net| cone.has(net)).collect();
    }
    let mut routes = Routes::default();
    Clocking::trace_noting(circuit, &mut Vec::new(), Some(&mut routes)).expect("it is a plain circuit");
    let opens = routes.gates.iter().flat_map(|gate| gate.opens.iter().copied());
    let ends = circuit
        .clock_pins()
        .filter_map(Clock::net)
        .chain(opens)
        .chain(circuit.declared_clocks.iter().copied());
    let nets = ends.flat_map(|net| routes.back_from(net)).chain(inexact_nets(circuit, &routes));
    nets.filter(|&net| net > Net::ONE).collect()
}

/// A copy of the clock trees that says where clocks run, with a buffer for each site.
struct Tree {
    routes: Routes,
    sites: HashSet<Net>,
    known: HashMap<Net, Net>,
    running: HashMap<Net, Net>,
}

impl Tree {
    /// The net that is high while no site from the input to `pin` is stuck.
    fn running(&mut self, circuit: &mut Circuit, pin: Net) -> Net {
        let new: Vec<Net> =
            self.routes.back_from(pin).take_while(|net| !self.known.contains_key(net)).collect();
        for net in new.into_iter().rev() {
            let mut running = self.routes.sources.get(&net).map_or(Net::ONE, |source| self.known[source]);
            if self.sites.contains(&net) {
                running = buffer(circuit, running, net);
                self.running.insert(net, running);
            }
            self.known.insert(net, running);
        }
        self.known[&pin]
    }
}

/// The nets at which a fault can give storage edges that it would not have had.
fn inexact_nets(circuit: &Circuit, routes: &Routes) -> HashSet<Net> {
    let mut inexact = HashSet::default();
    // If a gate's clock is stuck and its latch's is not, the latch makes edges. The other way round, the
    // latch keeps an unknown value, or lets glitches through.
    for gate in &routes.gates {
        let clock: HashSet<Net> = routes.back_from(gate.clock).collect();
        for &open in &gate.opens {
            inexact.extend(clock.symmetric_difference(&routes.back_from(open).collect()));
        }
        inexact.extend(clock.iter().filter(|_| gate.reads_input));
    }

    // A constant beside a clock selects it or inverts it.
    let pins = |net: Net| if let Driver::Gate(_, pins) = circuit.logic.driver(net) { pins } else { &[][..] };
    let constants_behind = |mut nets: Vec<Net>| {
        let (mut cone, mut hides_a_signal) = (HashSet::default(), false);
        while let Some(net) = nets.pop() {
            if !routes.constants.contains(&net) {
                hides_a_signal = true;
            } else if cone.insert(net) {
                nets.extend(pins(net));
            }
        }
        (cone, hides_a_signal)
    };
    inexact.extend(constants_behind(routes.sources.keys().flat_map(|&net| pins(net)).copied().collect()).0);
    // A clock pin that is tied to nothing but constants stays constant.
    for &net in &routes.tied_off {
        if let (cone, true) = constants_behind(vec![net]) {
            inexact.extend(cone);
        }
    }
    inexact
}
