//! The order in which the cores are asked.

use flipsieve_netlist::{Boundary, Drive, Driver, Net, Netlist, Protected};

/// One round of requests to one core. A core whose outputs lead back to its inputs has several.
#[derive(Debug)]
pub struct Step {
    pub core: usize,
    /// For each input pin, whether the outputs of this step or an earlier one depend on it.
    pub reads: Vec<bool>,
    /// For each output pin, its net if this step settles it.
    pub settles: Vec<Option<Net>>,
    /// The nets that follow from those.
    pub then: Vec<Net>,
}

/// The nets that depend on no core, and the steps that settle the rest. In `netlist`, each output of a
/// core is a gate that reads the pins on which it depends.
pub fn schedule(netlist: &Netlist, cores: &[Protected], boundaries: &[Boundary]) -> (Vec<Net>, Vec<Step>) {
    let logic = &netlist.logic;
    let [mut is_settled, mut is_of_core] = [(); 2].map(|()| vec![false; logic.net_count()]);
    let mut waiting: Vec<Vec<Option<Net>>> = boundaries.iter().map(|pins| pins.outputs.clone()).collect();
    waiting.iter().flatten().flatten().for_each(|net| is_of_core[net.index()] = true);
    let is_ready = |net: Net, is_settled: &[bool]| match logic.driver(net) {
        Driver::Gate(_, pins) => pins.iter().all(|pin| is_settled[pin.index()]),
        _ => true,
    };
    let mut open: Vec<Net> = logic.nets().filter(|net| !is_of_core[net.index()]).collect();
    let mut settle = |is_settled: &mut [bool]| {
        let settles = |net: &mut Net| {
            is_settled[net.index()] = is_ready(*net, is_settled);
            is_settled[net.index()]
        };
        open.extract_if(.., settles).collect()
    };

    let (first, mut steps) = (settle(&mut is_settled), Vec::<Step>::new());
    loop {
        // A core that can answer for all its outputs goes first, and is asked only once.
        let merit = |(core, nets): (usize, &Vec<Option<Net>>)| {
            let ready = nets.iter().flatten().filter(|&&net| is_ready(net, &is_settled)).count();
            (ready > 0).then(|| (ready == nets.iter().flatten().count(), ready, core))
        };
        let Some((.., core)) = waiting.iter().enumerate().filter_map(merit).max() else {
            return (first, steps);
        };
        let settles: Vec<_> =
            waiting[core].iter_mut().map(|net| net.take_if(|net| is_ready(*net, &is_settled))).collect();
        let (outline, earlier) = (&cores[core].outline, steps.iter().rfind(|step| step.core == core));
        let mut reads = earlier.map_or_else(|| vec![false; outline.input_pins()], |step| step.reads.clone());
        for (net, drive) in settles.iter().zip(&outline.drives) {
            if let (Some(net), Drive::Logic(read)) = (net, drive) {
                is_settled[net.index()] = true;
                read.iter().for_each(|pins| reads[pins.start as usize..pins.end as usize].fill(true));
            }
        }
        steps.push(Step { core, reads, settles, then: settle(&mut is_settled) });
    }
}
