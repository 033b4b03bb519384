//! Finding a site by any of its names.

use std::sync::OnceLock;

use flipsieve_diagnostics::{Diagnostic, did_you_mean, listed, quoted};
use foldhash::{HashMap, HashSet};

use super::StuckAtSites;
use super::table::{Pin, Site};
use crate::{Net, StateIndex};

const AS_IN_RESULTS: &str = "name a net or a pin as the results.csv of `flipsieve grade` does";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Entry {
    Site(usize),
    LeftOut,
    /// Several sites are spelt alike.
    Unclear,
}

/// Finds sites by name.
pub struct SiteIndex<'a> {
    sites: &'a StuckAtSites,
    exact: HashMap<String, Entry>,
    loose: OnceLock<HashMap<String, Entry>>,
}

impl<'a> SiteIndex<'a> {
    /// Indexes the names of `sites`.
    pub fn new(sites: &'a StuckAtSites) -> Self {
        let table = &sites.table;
        let kept = table.sites.iter().enumerate().map(|(index, &site)| (site, Entry::Site(index)));
        let all = || kept.clone().chain(table.left_out.iter().map(|&site| (site, Entry::LeftOut)));
        let nets: HashMap<Net, Entry> =
            all().filter(|(site, _)| site.pin == Pin::None).map(|(site, entry)| (site.net, entry)).collect();
        // A site's own name wins over another's alias.
        let aliases = table.aliases.iter().filter_map(|(net, name)| Some((name.clone(), *nets.get(net)?)));
        let mut exact = unless_unclear(aliases);
        exact.extend(all().map(|(site, entry)| (table.name(site), entry)));
        Self { sites, exact, loose: OnceLock::new() }
    }

    /// The site with this name or, failing that, the only one that other tools would spell so.
    pub fn find(&self, name: &str) -> Option<usize> {
        if let Entry::Site(site) = self.entry(name)? { Some(site) } else { None }
    }

    /// Why no site has this name, in the error that `error` makes of a message.
    pub fn missing(&self, name: &str, error: impl FnOnce(String) -> Diagnostic) -> Diagnostic {
        let sites = self.sites;
        let mut names: Vec<&String> = self.exact.keys().collect();
        names.sort();
        match self.entry(name) {
            Some(Entry::LeftOut) => error(format!("a fault on {} cannot be modelled", quoted(name))).help(
                "it would move a clock's edges and not only stop them; leave it out, and judge it apart",
            ),
            Some(_) => {
                let pin = loose_pin(name);
                names.retain(|other| {
                    loose_net(other) == loose_net(name) || pin.is_some() && loose_pin(other) == pin
                });
                let alike =
                    if names.len() > 1 { format!("it could be {}; ", listed(names)) } else { String::new() };
                error(format!("{} could mean several sites", quoted(name)))
                    .help(format!("{alike}{AS_IN_RESULTS}"))
            }
            None => {
                let group = name.rsplit_once('/').map_or(name, |(group, _)| group);
                let mut others = (0..sites.count()).filter(|&site| sites.group(site) == group).peekable();
                let circuit = &sites.design.circuit;
                let is_cell = || {
                    StateIndex::new(circuit)
                        .exact(name)
                        .is_some_and(|bit| bit.index() >= circuit.flip_flops().len())
                };
                let help = if others.peek().is_some() {
                    format!(
                        "the sites of {} are {}",
                        quoted(group),
                        listed(others.map(|site| sites.name(site)))
                    )
                } else if is_cell() {
                    "it is a cell of a memory, and those are sites only with --memory-cells".to_owned()
                } else {
                    format!("{}{AS_IN_RESULTS}", did_you_mean(name, names))
                };
                error(format!("the design has no site {}", quoted(name))).help(help)
            }
        }
    }

    fn entry(&self, name: &str) -> Option<Entry> {
        self.exact.get(name).copied().or_else(|| {
            let loose = self.loose.get_or_init(|| self.loose_names());
            match [loose_pin(name), Some(loose_net(name))].map(|key| loose.get(&key?).copied()) {
                [Some(_), Some(_)] => Some(Entry::Unclear),
                [pin, net] => pin.or(net),
            }
        })
    }

    fn loose_names(&self) -> HashMap<String, Entry> {
        let table = &self.sites.table;
        let pins = table.sites.iter().chain(&table.left_out).filter(|site| site.pin != Pin::None);
        let pins: HashSet<String> = pins.map(|&site| table.name(site)).collect();
        let own = self.exact.iter().filter_map(|(name, &entry)| {
            Some((if pins.contains(name) { loose_pin(name)? } else { loose_net(name) }, entry))
        });
        let itc = self.itc_names().into_iter().filter_map(|(name, entry)| Some((loose_pin(&name)?, entry)));
        unless_unclear(own.chain(itc))
    }

    /// What ITC'99's lists call the pins of a `.bench` file: `O` and `I1` on for gates, `Q` and `D` for flip-flops.
    fn itc_names(&self) -> Vec<(String, Entry)> {
        let (table, circuit) = (&self.sites.table, &self.sites.design.circuit);
        if circuit.cell_count.is_some() {
            return Vec::new();
        }
        // Under full scan, flip-flops are the inputs that have a pin.
        let inputs = circuit.inputs().iter().map(|port| port.name.as_str());
        let stored: HashSet<&str> =
            circuit.flip_flops().iter().map(|bit| bit.name.as_str()).chain(inputs).collect();
        let name = |(index, &site): (usize, &Site)| {
            let group = table.group(site);
            let has_pins = table.sites.get(index + 1).is_some_and(|next| next.pin != Pin::None);
            let pin = match (site.pin, stored.contains(group)) {
                (Pin::None, true) if has_pins => "Q".to_owned(),
                (Pin::None, false) => "O".to_owned(),
                (Pin::Position(_), true) => "D".to_owned(),
                (Pin::Position(position), false) => format!("I{}", position + 1),
                _ => return None,
            };
            Some((format!("{group}/{pin}"), Entry::Site(index)))
        };
        table.sites.iter().enumerate().filter_map(name).collect()
    }
}

fn unless_unclear(entries: impl Iterator<Item = (String, Entry)>) -> HashMap<String, Entry> {
    let mut map = HashMap::default();
    for (name, entry) in entries {
        let known = map.entry(name).or_insert(entry);
        if *known != entry {
            *known = Entry::Unclear;
        }
    }
    map
}

/// `name` without what tools disagree on: letter case, Verilog's escapes, `/` or `.` in a path, and
/// `a[3]` or `a_3_`.
fn loose_net(name: &str) -> String {
    let letters = name.chars().filter(|letter| !matches!(letter, '\\' | ' '));
    let plain = |letter: char| match letter {
        '/' => '.',
        '[' | ']' => '_',
        _ => letter.to_ascii_lowercase(),
    };
    letters.map(plain).collect()
}

/// A pin's name in the form that [`loose_net`] gives a net's. EDIF's identifiers also have `_` between the parts of a path.
fn loose_pin(name: &str) -> Option<String> {
    let (cell, pin) = name.rsplit_once('/')?;
    Some(format!("{}/{}", loose_net(cell).replace('.', "_"), loose_net(pin)))
}
