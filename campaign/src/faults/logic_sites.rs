//! Sites in the logic, and lists of their faults: tables with the columns `cycle` and `site`.

use std::sync::OnceLock;

use flipsieve_diagnostics::{Diagnostic, Result, Source, did_you_mean, listed, quoted};
use flipsieve_netlist::pattern::with_buses;
use flipsieve_netlist::{StateBit, TimedSites, Types};
use foldhash::HashMap;

use super::list::{parse_cycle, read_cycle};
use super::{FaultSet, Flip, Form, List, SiteWords, Sites};
use crate::table::{self, Layout, ListForm, Row};
use crate::{Kind, Register, Registers};

const FORM: &str = "start the file with the header `cycle,site`, then give a cycle and one site in each row";

/// A design's nets, or the bits of its tables.
#[derive(Debug)]
pub struct LogicSites {
    /// The sites, with the design that has them.
    pub found: TimedSites,
    kind: Kind,
    numbers: OnceLock<HashMap<String, StateBit>>,
}

impl LogicSites {
    /// The sites that have been `found`, which are of this `kind`.
    pub fn new(found: TimedSites, kind: Kind) -> Self {
        Self { found, kind, numbers: OnceLock::new() }
    }

    /// The site that has just this name.
    fn exact(&self, name: &str) -> Option<StateBit> {
        // A site's own name wins over another's alias.
        let index = || {
            let own = self.found.sites.iter().map(|site| site.name.clone()).zip(0..);
            self.found
                .aliases
                .iter()
                .cloned()
                .chain(own)
                .map(|(name, at)| (name, StateBit(at as u32)))
                .collect()
        };
        self.numbers.get_or_init(index).get(name).copied()
    }
}

impl Sites for LogicSites {
    fn words(&self) -> SiteWords {
        match self.kind {
            Kind::LutBit => SiteWords { column: "site", long: "LUT bit", short: "bit", group: "cell" },
            _ => SiteWords { column: "site", long: "net", short: "net", group: "signal" },
        }
    }

    fn all(&self) -> Vec<StateBit> {
        (0..self.found.sites.len() as u32).map(StateBit).collect()
    }

    fn position(&self, site: StateBit) -> usize {
        site.index()
    }

    fn write_name(&self, site: StateBit, name: &mut String) {
        name.push_str(&self.found.sites[site.index()].name);
    }

    fn before_memories(&self) -> usize {
        self.found.sites.len()
    }

    fn groups(&self) -> Registers {
        let (mut all, mut places) = (Vec::new(), HashMap::default());
        let mut place = |name| {
            *places.entry(name).or_insert_with(|| {
                all.push(Register { name: String::from(name), kind: self.kind });
                all.len() as u32 - 1
            })
        };
        let of_bit = self.found.sites.iter().map(|site| place(&site.name[..site.group_length])).collect();
        Registers { all, of_bit }
    }

    fn types(&self) -> &Types {
        self.found.design.circuit.types()
    }

    fn read_list(&self, source: &Source, cycles: u32, _: usize) -> Result<FaultSet> {
        read_site_list(source, self, cycles)
    }
}

fn read_site_list(source: &Source, sites: &LogicSites, cycles: u32) -> Result<FaultSet> {
    let form = ListForm {
        names: ["cycle", "site"],
        help: FORM,
        is_name: &|_| false,
        is_row: &|cycle, _| parse_cycle(cycle).is_some(),
        is_fault: &|words| matches!(words, [cycle, site] if parse_cycle(cycle).is_some() && sites.exact(site).is_some()),
    };
    let (Layout { delimiter, places, columns, body }, mut list) = (form.find(source)?, List::default());
    table::for_each_row(source, body, delimiter, |row| {
        if let Some((when, name)) = super::list::fault_cells(row, places, "site")? {
            if let Some(extra) = row.cells.get(columns.len()..).and_then(<[_]>::last) {
                return Err(row.error(extra, "this row has more cells than the header").help(FORM));
            }
            let cycle = read_cycle(row, when, cycles)?;
            list.push(cycle, [Flip { cycle, bit: find(row, sites, name)? }]);
        }
        Ok(())
    })?;
    if list.len() == 0 {
        return Err(Diagnostic::new("the fault list has no faults").at(source, 0..0).help(FORM));
    }
    Ok(FaultSet(Form::Listed(list)))
}

fn find(row: &Row<'_>, sites: &LogicSites, name: &str) -> Result<StateBit> {
    if let Some(site) = sites.exact(name) {
        return Ok(site);
    }
    let (names, noun) = (|| sites.found.sites.iter().map(|site| &site.name), sites.words().long);
    let alike: Vec<_> = (0..).zip(names()).filter(|(_, other)| other.eq_ignore_ascii_case(name)).collect();
    match alike[..] {
        [(site, _)] => Ok(StateBit(site)),
        [] if with_buses(name).any(|name| sites.found.left_out.iter().any(|clock| clock == name)) => Err(row
            .error(name, format!("{} carries a clock, and is no site", quoted(name)))
            .help("leave it out")),
        [] => Err(row.error(name, format!("the design has no {noun} named {}", quoted(name))).help(format!(
            "{}name one as the results.csv of this fault model does",
            did_you_mean(name, names())
        ))),
        _ => Err(row
            .error(name, format!("{} fits several {noun}s, in other letter cases", quoted(name)))
            .help(format!("write one of {}", listed(alike.iter().map(|(_, name)| name))))),
    }
}
