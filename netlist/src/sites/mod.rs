//! The places where a design can be stuck, each made a net of its own.

mod boundary;
mod cells;
mod clocks;
mod copies;
mod index;
mod naming;
mod pins;
mod scan;
mod table;
mod timed;

use std::sync::OnceLock;

use flipsieve_diagnostics::{Result, counted, diagnostic, listed};
use foldhash::HashMap;

use crate::circuit::Siting;
use crate::hierarchy::Detail;
use crate::{Circuit, Design, Driver, Force, GateKind, Net};
pub use boundary::Boundary;
pub use cells::Cell;
use cells::Override;
use copies::Copies;
pub use index::SiteIndex;
use table::SiteTable;
pub use timed::{TimedSite, TimedSites};

const ELABORATED: &str = "RTL has no gates of its own, so the sites are those of its elaborated gates, and \
                          the coverage is only a guide: grade the synthesized netlist";

/// A design whose nets and pins can be forced. Sites are numbered from 0.
#[derive(Debug)]
pub struct StuckAtSites {
    /// The design with a buffer on each pin, and with the same inputs and outputs in the same order.
    /// Under full scan, the state bits follow the inputs, and the next states follow the outputs.
    pub design: Design,
    table: SiteTable,
    copies: Copies,
    /// For each site that carries a clock, the circuit's net that is high unless it is stuck.
    running: HashMap<Net, Net>,
    /// For each memory, if their cells are sites.
    overrides: Vec<Override>,
    boundaries: Vec<Boundary>,
    warnings: Vec<String>,
    /// The first that [`Self::with_pulses`] has made of it, which holds the next.
    pulsed: OnceLock<Box<StuckAtSites>>,
}

impl StuckAtSites {
    /// Finds the sites of `design`. With `full_scan`, its flip-flops become inputs and outputs.
    pub fn new(design: &Design, full_scan: bool) -> Result<Self> {
        Self::find(design, full_scan, false)
    }

    /// The same, and each cell of each memory too if they are to be `with_cells`.
    pub fn find(design: &Design, full_scan: bool, with_cells: bool) -> Result<Self> {
        let (mut circuit, written) = design.circuit.read_again(Detail::Pins)?;
        let is_plain = design.lowered.events.is_none();
        let has_cores = !circuit.read_with().protected.is_empty();
        if !is_plain && (full_scan || has_cores) || has_cores && !circuit.buses.is_empty() {
            let option = if full_scan { "full scan" } else { "a protected core" };
            let parts =
                if is_plain { "tri-state buses" } else { "latches, loops of gates or derived clocks" };
            return Err(diagnostic!("{option} needs a design with no {parts}")
                .help("do without it, or give a part that has none with --top"));
        }
        if let Some(written) = written.as_ref().filter(|written| !written.stand_ins.is_empty()) {
            boundary::check_clocks(&circuit, &design.circuit.read_with().protected, &written.stand_ins)?;
        }
        let mut table = pins::find_sites(&mut circuit, written.as_ref());
        // With events, a fault on a clock does whatever it does.
        let running =
            if is_plain { clocks::make_stoppable(&mut circuit, &mut table) } else { HashMap::default() };
        let overrides =
            if with_cells { cells::add_sites(&mut circuit, &design.circuit, &mut table) } else { Vec::new() };
        circuit.siting = (!is_plain).then_some(Siting::Stuck);
        let flip_flops = if full_scan { circuit.flip_flops().len() } else { 0 };
        if full_scan {
            scan::open_flip_flops(&mut circuit)?;
        }
        let mut sites = Design::new(circuit)?;
        sites.lowered.warnings.clone_from(&design.lowered.warnings);

        let mut warnings = Vec::new();
        warnings.extend(
            written.as_ref().is_some_and(|written| written.is_elaborated).then(|| ELABORATED.to_owned()),
        );
        if !table.left_out.is_empty() {
            warnings.push(format!(
                "left out, since a fault there would move a clock's edges and not only stop them: {} ({})",
                counted(table.left_out.len(), "site"),
                listed(table.left_out.iter().map(|&site| table.name(site)))
            ));
        }
        let mut this = Self {
            copies: Copies::new(&sites),
            design: sites,
            table,
            running,
            overrides,
            boundaries: Vec::new(),
            warnings,
            pulsed: OnceLock::new(),
        };
        if let Some(written) = written {
            this.add_cores(&design.circuit.read_with().protected, &written.stand_ins, flip_flops)?;
        }
        Ok(this)
    }

    /// These sites in [`Design::with_pulses`]. A fault acts during the pulses too.
    pub fn with_pulses(&self, steps: usize) -> &Self {
        if steps == self.design.lowered.pulse_steps {
            return self;
        }
        let again = || {
            let design = self.design.lowered_again(steps);
            Box::new(Self {
                copies: Copies::new(&design),
                design,
                table: self.table.clone(),
                running: self.running.clone(),
                overrides: self.overrides.clone(),
                boundaries: self.boundaries.clone(),
                warnings: self.warnings.clone(),
                pulsed: OnceLock::new(),
            })
        };
        self.pulsed.get_or_init(again).with_pulses(steps)
    }

    /// How many sites there are.
    pub fn count(&self) -> usize {
        self.table.sites.len()
    }

    /// Appends the name of `site` to `name`.
    #[inline]
    pub fn write_name(&self, site: usize, name: &mut String) {
        self.table.write_name(self.table.sites[site], name);
    }

    /// The name of `site`: a net's, or its group's with `/` and the pin's.
    pub fn name(&self, site: usize) -> String {
        self.table.name(self.table.sites[site])
    }

    /// The path of the cell that `site` is a pin of, or of the net that it is or whose gate it is a pin of.
    pub fn group(&self, site: usize) -> &str {
        self.table.group(self.table.sites[site])
    }

    /// What it comes to if `site` is `stuck`: nothing, if no output or state bit depends on it.
    #[inline]
    pub fn forces(&self, site: usize, stuck: bool) -> impl Iterator<Item = Force> + use<'_> {
        let (mut net, mut value, mut word) = (self.table.sites[site].net, stuck, (&[][..], 0));
        if let Some(cell) = self.cell(site) {
            let nets = &self.overrides[cell.memory];
            (net, value, word) =
                (nets.columns[cell.bit].stuck[usize::from(stuck)], true, (&nets.word[..], cell.word));
        }
        let is_read = !self.copies.of(net).is_empty();
        let address = word
            .0
            .iter()
            .enumerate()
            .filter(move |_| is_read)
            .map(move |(place, &net)| (net, word.1 >> place & 1 == 1));
        let running = self.running.get(&net).map(|&net| (net, false));
        let all = [(net, value)].into_iter().chain(running).chain(address);
        all.flat_map(|(net, value)| self.copies.of(net).iter().map(move |&net| Force { net, value }))
    }

    /// The cell of a memory that `site` is, if it is one.
    #[inline]
    pub fn cell(&self, site: usize) -> Option<Cell> {
        let memory = self.overrides.iter().position(|nets| nets.sites.contains(&site))?;
        let (place, width) =
            (site - self.overrides[memory].sites.start, self.overrides[memory].columns.len());
        Some(Cell { memory, word: place / width, bit: place % width })
    }

    /// Where a fault on `site` enters the logic: the nets that it changes first, and those that then show whether it has
    /// another value. They are the nets that it forces, but for a cell.
    pub fn entries(&self, site: usize) -> [Vec<Net>; 2] {
        let Some(cell) = self.cell(site) else {
            return [(); 2].map(|()| self.forces(site, false).map(|force| force.net).collect());
        };
        let column = &self.overrides[cell.memory].columns[cell.bit];
        [&column.hits, &column.data]
            .map(|nets| nets.iter().flat_map(|&net| self.copies.of(net)).copied().collect())
    }

    /// What was assumed or left out, beyond the design's own warnings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// A new net that follows `source`, at the place of `near`.
#[inline]
fn buffer(circuit: &mut Circuit, source: Net, near: Net) -> Net {
    circuit.add_net(Driver::Gate(GateKind::Buf, &[source]), near)
}

/// Moves the driver of `net`, which is no gate, to a new net of the same name, and has `net` follow that.
/// The lowering gives a buffer a net of its own, which it does not promise for any other driver.
fn split(circuit: &mut Circuit, net: Net, driver: Driver<'_>) -> Net {
    let name = circuit.net_name(net).to_owned();
    circuit.net_names.push(&name);
    circuit.net_spans.push(circuit.net_span(net));
    let driven = circuit.logic.add(driver);
    circuit.logic.set(net, Driver::Gate(GateKind::Buf, &[driven]));
    driven
}
