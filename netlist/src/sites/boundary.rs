//! The two sides of a protected core's pins: the vendor's, and the designer's.

use flipsieve_diagnostics::{Result, diagnostic, quoted};
use foldhash::HashMap;

use super::StuckAtSites;
use super::table::Pin;
use crate::hierarchy::{Drive, Outline, Protected, StandIn};
use crate::lower::{Clocking, Routes};
use crate::{Circuit, Design, Driver, GateKind, Net, Port};

/// A core's pins, as [`Outline`] numbers them, in the netlist of a [`StuckAtSites`].
#[derive(Debug, Clone)]
pub struct Boundary {
    /// The net at each input pin, unless nothing depends on it.
    pub inputs: Vec<Option<Net>>,
    /// The net at each output pin, unless it is unused or the same as another pin's.
    pub outputs: Vec<Option<Net>>,
    /// For each bit of an output port, its site if it has one of its own.
    pub output_sites: Vec<Option<usize>>,
    /// The sites that only the vendor knows.
    pub inner_sites: Vec<usize>,
}

fn bits(ports: &[Port]) -> Vec<Net> {
    ports.iter().flat_map(|port| port.nets.iter().copied()).collect()
}

/// Refuses a clock that a core's logic carries or decides. Tracing takes a stand-in's gates for real ones,
/// so it would see a buffer in an inverter, and 0 in any constant.
pub(super) fn check_clocks(
    circuit: &Circuit,
    cores: &[Protected],
    stand_ins: &[(String, StandIn)],
) -> Result<()> {
    let mut routes = Routes::default();
    Clocking::trace_noting(circuit, &mut Vec::new(), Some(&mut routes));
    for Protected { instance, outline } in cores {
        let (_, nets) = stand_ins.iter().find(|(path, _)| path == instance).expect("it was flattened");
        for (&net, drive) in nets.outputs.iter().zip(&outline.drives) {
            if matches!(drive, Drive::Logic(_))
                && (routes.sources.contains_key(&net) || routes.constants.contains(&net))
            {
                let (name, instance) = (quoted(circuit.net_name(net)), quoted(instance));
                return Err(diagnostic!("a clock depends on {name}, an output of the protected core {instance}")
                    .help("take the clock from an input; a core may enable it through a clock gate that has a latch"));
            }
        }
    }
    Ok(())
}

impl StuckAtSites {
    /// The netlist's net for the circuit's `net`.
    fn lowered(&self, net: Net) -> Option<Net> {
        if net <= Net::ONE { Some(net) } else { self.copies.of(net).first().copied() }
    }

    /// For each of the circuit's nets, the first site on it.
    fn sites_by_net(&self) -> Vec<Option<u32>> {
        let mut sites = vec![None; self.design.circuit.logic().net_count()];
        for (number, site) in
            self.table.sites.iter().enumerate().rev().filter(|(_, site)| site.net > Net::ONE)
        {
            sites[site.net.index()] = Some(number as u32);
        }
        sites
    }

    /// The vendor's side, for these sites of `design` under full scan. The outline does not yet say
    /// what logic reads, and has no label.
    pub fn as_core(&self, design: &Design) -> Result<(Outline, Boundary)> {
        let (own, circuit, sites) = (&design.circuit, &self.design.circuit, self.sites_by_net());
        let ports = |ports: &[Port]| ports.iter().map(|port| (port.name.clone(), port.range)).collect();
        let mut outline = Outline {
            inputs: ports(own.inputs()),
            outputs: ports(own.outputs()),
            scan_bits: own.flip_flops().len(),
            ..Outline::default()
        };
        // In a `.bench` file, one name can be both.
        for (name, _) in &mut outline.outputs {
            while outline.inputs.iter().any(|(input, _)| input == name) {
                name.push_str("_out");
            }
        }
        let [input_bits, output_bits] = outline.port_bits();
        let source = |net: Net| match circuit.logic().driver(net) {
            Driver::Gate(GateKind::Buf, &[source]) => Some(source),
            _ => None,
        };

        // A clock's site is the net that follows its input.
        let follows: HashMap<Net, Net> =
            self.running.keys().filter_map(|&net| Some((source(net)?, net))).collect();
        let nets: Vec<Net> = bits(circuit.inputs())
            .iter()
            .map(|net| *follows.get(net).filter(|_| sites[net.index()].is_none()).unwrap_or(net))
            .collect();
        let mut inputs: Vec<_> = nets.iter().map(|&net| self.lowered(net)).collect();
        if let Some((clock, edge)) = design.lowered.domains.first().and_then(|of| Some((of.input?, of.edge)))
        {
            let pin = bits(own.inputs()).iter().position(|&net| net == clock).expect("a clock is an input");
            let Some(&running) = self.running.get(&nets[pin]).filter(|_| inputs[pin].is_none()) else {
                let name = quoted(own.net_name(clock));
                return Err(diagnostic!("a stuck clock {name} would do more than stop the core")
                    .help("serve a part in which that clock only clocks flip-flops, with --top"));
            };
            (outline.clock, inputs[pin]) = (Some((pin as u32, edge)), self.lowered(running));
        }

        let pin_of = |(pin, net): (u32, &Net)| Some((sites[net.index()]?, Drive::Input(pin)));
        let mut at_ports: HashMap<u32, Drive> = (0..).zip(&nets[..input_bits]).filter_map(pin_of).collect();
        let (mut outputs, mut output_sites) = (Vec::new(), Vec::new());
        for (pin, (net, &lowered)) in
            bits(circuit.outputs()).into_iter().zip(&self.design.netlist().outputs).enumerate()
        {
            let mut behind = std::iter::successors(Some(net), |&net| source(net));
            let site = behind.find_map(|net| sites[net.index()]).filter(|_| pin < output_bits);
            let shared = site.and_then(|site| at_ports.get(&site)).cloned();
            let site = site.filter(|_| shared.is_none());
            at_ports.extend(site.map(|site| (site, Drive::Output(pin as u32))));
            output_sites.extend((pin < output_bits).then_some(site.map(|site| site as usize)));
            outputs.push(shared.is_none().then_some(lowered));
            outline.drives.push(shared.unwrap_or(Drive::Logic(Vec::new())));
        }
        let mut is_inner = vec![true; self.count()];
        at_ports.keys().for_each(|&site| is_inner[site as usize] = false);
        let inner_sites: Vec<usize> = (0..self.count()).filter(|&site| is_inner[site]).collect();
        outline.inner_sites = inner_sites.len();
        Ok((outline, Boundary { inputs, outputs, output_sites, inner_sites }))
    }

    /// The designer's side of each protected core, in the order in which the options gave them.
    pub fn boundaries(&self) -> &[Boundary] {
        &self.boundaries
    }

    /// Finds the pins of the `cores`, and adds their inner sites, which have only opaque names. Under
    /// full scan, the design had this many `flip_flops`.
    pub(super) fn add_cores(
        &mut self,
        cores: &[Protected],
        stand_ins: &[(String, StandIn)],
        flip_flops: usize,
    ) -> Result<()> {
        let sites = if cores.is_empty() { Vec::new() } else { self.sites_by_net() };
        for Protected { instance, outline } in cores {
            let (_, nets) = stand_ins.iter().find(|(path, _)| path == instance).expect("it was flattened");
            let (netlist, [_, output_bits]) = (self.design.netlist(), outline.port_bits());
            let mut inputs: Vec<_> = nets.inputs.iter().map(|&net| self.lowered(net)).collect();
            let is_own = |pin: usize| matches!(outline.drives[pin], Drive::Logic(_));
            let own = || nets.outputs.iter().enumerate().map(|(pin, &net)| is_own(pin).then_some(net));
            let mut outputs: Vec<_> = own().map(|net| self.lowered(net?)).collect();
            let output_sites =
                own().take(output_bits).map(|net| Some(sites[net?.index()]? as usize)).collect();

            // The stand-in's flip-flops hold their state while the clock stands. The real ones may not.
            let next_states = &netlist.outputs[netlist.outputs.len() - flip_flops..];
            for (data, &next) in
                outputs[output_bits..].iter_mut().zip(next_states.iter().skip(nets.first_flip_flop))
            {
                let running = match netlist.logic.driver(next) {
                    _ if Some(next) == *data => Net::ONE,
                    Driver::Gate(GateKind::Mux, &[running, ..]) => running,
                    _ => {
                        return Err(diagnostic!("the clock of {} never ticks", quoted(instance))
                            .help("connect it to the design's clock"));
                    }
                };
                // With no clock pin the vendor cannot hear of a stuck clock, so the holding is left here.
                if let Some((pin, _)) = outline.clock {
                    (*data, inputs[pin as usize]) = (Some(next), Some(running));
                }
            }

            let first = self.count();
            self.table.open(&format!("{instance}.{}", outline.label));
            (0..outline.inner_sites as u32).for_each(|site| self.table.push(Pin::Position(site), Net::ZERO));
            let inner_sites = (first..self.count()).collect();
            self.boundaries.push(Boundary { inputs, outputs, output_sites, inner_sites });
        }
        Ok(())
    }
}
