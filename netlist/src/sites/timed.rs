//! The sites of faults in the logic that come and go: nets, and the bits of LUTs' tables.

use flipsieve_diagnostics::{Result, diagnostic, quoted};
use foldhash::{HashMap, HashSet};

use super::clocks::clock_nets;
use super::copies::Copies;
use super::table::Pin;
use super::{buffer, pins};
use crate::circuit::Siting;
use crate::hierarchy::{Detail, Table};
use crate::pattern::with_buses;
use crate::{Circuit, Design, Driver, GateKind, Net};

const ELABORATED: &str = "RTL has no gates of its own, so the nets are those of its elaborated gates, and the \
    figures are only a guide: run the synthesized netlist";

/// A place where a fault inverts a value.
#[derive(Debug)]
pub struct TimedSite {
    /// As results have it.
    pub name: String,
    /// How much of that is the name of its signal or its cell.
    pub group_length: usize,
    /// The circuit's net that is inverted.
    pub net: Net,
}

/// A design, and where such faults can strike it.
#[derive(Debug)]
pub struct TimedSites {
    /// The design with a net for each site. It has the same ports and state bits.
    pub design: Design,
    /// The sites.
    pub sites: Vec<TimedSite>,
    /// Further names, each with its site's place.
    pub aliases: Vec<(String, usize)>,
    /// The nets or the LUTs that carry a clock, and are no sites.
    pub left_out: Vec<String>,
    /// What was assumed, beyond the design's own warnings.
    pub warnings: Vec<String>,
}

impl TimedSites {
    /// The nets of `design`, which are named as its stuck-at sites are.
    pub fn of_nets(design: &Design) -> Result<Self> {
        let (mut circuit, written) = design.circuit.read_again(Detail::Pins)?;
        let table = pins::find_sites(&mut circuit, written.as_ref());
        let clocks = clock_nets(&circuit, design.lowered.events.is_none());
        let (mut sites, mut left_out) = (Vec::new(), Vec::new());
        for &site in table.sites.iter().filter(|site| site.pin == Pin::None) {
            let name = table.name(site);
            match clocks.contains(&site.net) {
                true => left_out.push(name),
                false => sites.push(TimedSite { group_length: signal_of(&name).len(), name, net: site.net }),
            }
        }
        let places: HashMap<Net, usize> = sites.iter().map(|site| site.net).zip(0..).collect();
        let aliases =
            table.aliases.into_iter().filter_map(|(net, name)| Some((name, *places.get(&net)?))).collect();
        let warnings = Vec::from_iter(
            written.is_some_and(|written| written.is_elaborated).then(|| ELABORATED.to_owned()),
        );
        Ok(Self { design: lower(circuit, design, Siting::Transient)?, sites, aliases, left_out, warnings })
    }

    /// The bits of the tables of `design`. Each has a net that is 0, and inverts it when high.
    pub fn of_tables(design: &Design) -> Result<Self> {
        let (mut circuit, written) = design.circuit.read_again(Detail::Tables)?;
        let clocks = clock_nets(&circuit, design.lowered.events.is_none());
        let (mut sites, mut left_out, mut taken) = (Vec::new(), Vec::new(), HashSet::default());
        for cell in written.iter().flat_map(|written| &written.cells).filter(|cell| !cell.tables.is_empty()) {
            let outputs = cell.pins.iter().map(|&(_, net)| circuit.net_name(net));
            let given = cell
                .path
                .as_deref()
                .into_iter()
                .chain(outputs)
                .find(|name| !name.is_empty())
                .unwrap_or("$cell");
            let mut names =
                [given.to_owned()].into_iter().chain((2..).map(|count| format!("{given}~{count}")));
            let name = names.find(|name| taken.insert(name.clone())).expect("there is no end to them");
            let tables: Vec<Table> =
                cell.tables.iter().map(|table| with_open_pins_low(&circuit, table)).collect();
            let meets_clock = |table: &Table| {
                table
                    .address
                    .iter()
                    .chain([&table.output])
                    .any(|&net| behind_buffers(&circuit, net).any(|net| clocks.contains(&net)))
            };
            if tables.iter().any(meets_clock) {
                left_out.push(name);
                continue;
            }
            let size =
                tables.iter().map(|table| table.first_bit + (1 << table.address.len())).max().unwrap_or(0);
            let masks: Vec<Net> =
                (0..size).map(|_| buffer(&mut circuit, Net::ZERO, tables[0].output)).collect();
            tables.iter().for_each(|table| mask(&mut circuit, table, &masks));
            let site =
                |(bit, net)| TimedSite { name: format!("{name}[{bit}]"), group_length: name.len(), net };
            sites.extend(masks.into_iter().enumerate().map(site));
        }
        let design = lower(circuit, design, Siting::Lasting).map_err(|error| {
            error.help(
                "an upset can make a LUT read a pin that its table ignores, so no such pin may close a loop",
            )
        })?;
        Ok(Self { design, sites, aliases: Vec::new(), left_out, warnings: Vec::new() })
    }

    /// The name of each site, and that of its signal or its cell.
    pub fn names(self) -> Vec<[String; 2]> {
        let names = |TimedSite { name, group_length, .. }| {
            let group = name[..group_length].to_owned();
            [name, group]
        };
        self.sites.into_iter().map(names).collect()
    }

    /// Lowers the design so that each cycle begins with this many `steps` for pulses. Returns the netlist's nets for
    /// each site: one for each time that the logic settles in a cycle, as far as anything reads it then.
    pub fn place(&mut self, steps: usize) -> Vec<Vec<Net>> {
        if steps != self.design.lowered.pulse_steps {
            self.design = self.design.lowered_again(steps);
        }
        let copies = Copies::new(&self.design);
        self.sites.iter().map(|site| copies.of(site.net).to_vec()).collect()
    }
}

/// `pc` for `pc[3]`, and for `pc[3]$2`, which is a net with no name that leads there.
fn signal_of(name: &str) -> &str {
    let numbered =
        name.rsplit_once('$').filter(|(reader, number)| !reader.is_empty() && number.parse::<u32>().is_ok());
    with_buses(numbered.map_or(name, |(reader, _)| reader)).last().unwrap_or(name)
}

/// Lowers the `circuit` that has the sites of `design`.
fn lower(mut circuit: Circuit, design: &Design, siting: Siting) -> Result<Design> {
    circuit.siting = design.lowered.events.as_ref().map(|_| siting);
    let mut sited = Design::new(circuit)?;
    if sited.vector_names(0) != design.vector_names(0) {
        return Err(diagnostic!(
            "with faults in its logic, {} has other clock edges",
            quoted(design.circuit.top())
        )
        .help("name its clocks with --clock, or give a part that has plain ones with --top"));
    }
    sited.lowered.warnings.clone_from(&design.lowered.warnings);
    Ok(sited)
}

/// `net`, and each that it follows through buffers.
fn behind_buffers(circuit: &Circuit, net: Net) -> impl Iterator<Item = Net> {
    std::iter::successors(Some(net), |&net| match circuit.logic.driver(net) {
        Driver::Gate(GateKind::Buf, &[source]) => Some(source),
        _ => None,
    })
}

fn with_open_pins_low(circuit: &Circuit, table: &Table) -> Table {
    let is_open = |net: Net| circuit.logic.driver(net) == Driver::Undriven && circuit.latch(net).is_none();
    let level = |&pin: &Net| if behind_buffers(circuit, pin).any(is_open) { Net::ZERO } else { pin };
    Table { address: table.address.iter().map(level).collect(), ..*table }
}

/// Inverts what `table` gives while the one of its cell's `masks` that it addresses is high.
fn mask(circuit: &mut Circuit, table: &Table, masks: &[Net]) {
    let (right, masks) =
        (circuit.pins(table.output)[0], &masks[table.first_bit..][..1 << table.address.len()]);
    let read = circuit.build(table.output, |logic| {
        let is_wrong = logic.pick(masks.to_vec(), &table.address)[0];
        logic.differ(right, is_wrong)
    });
    circuit.logic.reconnect(table.output, 0, read);
}
