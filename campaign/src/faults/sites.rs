//! What faults with a cycle can strike: a circuit's state bits, or sites in its logic.

use std::sync::OnceLock;

use flipsieve_diagnostics::{Result, Source};
use flipsieve_netlist::{Circuit, StateBit, TimedSites, Types};
use foldhash::HashMap;

use super::FaultSet;
use super::list::read_fault_list;
use super::site_list::read_site_list;
use crate::{Kind, Register, Registers};

/// What a kind of site is called.
#[derive(Debug, Clone, Copy)]
pub struct SiteWords {
    /// Its column in lists and results.
    pub column: &'static str,
    /// Such as `state bit`.
    pub long: &'static str,
    /// Such as `bit`.
    pub short: &'static str,
    /// Such as `register`.
    pub group: &'static str,
}

/// Some sites. Each is known by a number, which for a state bit is its own.
pub trait Sites: Sync {
    /// What they are called.
    fn words(&self) -> SiteWords;

    /// All of them, rising.
    fn all(&self) -> Vec<StateBit>;

    /// The place of `site` among those.
    fn position(&self, site: StateBit) -> usize;

    /// Appends its name to `name`.
    fn write_name(&self, site: StateBit, name: &mut String);

    /// Its name.
    fn name(&self, site: StateBit) -> String {
        let mut name = String::new();
        self.write_name(site, &mut name);
        name
    }

    /// How many there are before the bits of memories.
    fn before_memories(&self) -> usize;

    /// Their registers, signals or cells.
    fn groups(&self) -> Registers;

    /// The structs whose names select their members.
    fn types(&self) -> &Types;

    /// The circuit, if they are its state bits.
    fn as_state(&self) -> Option<&Circuit> {
        None
    }

    /// Reads the faults in `source`, for a workload of `cycles`.
    fn read_list(&self, source: &Source, cycles: u32, threads: usize) -> Result<FaultSet>;
}

impl Sites for Circuit {
    fn words(&self) -> SiteWords {
        SiteWords { column: "flops", long: "state bit", short: "bit", group: "register" }
    }

    fn all(&self) -> Vec<StateBit> {
        self.state_bits().collect()
    }

    fn position(&self, site: StateBit) -> usize {
        self.state_position(site)
    }

    fn write_name(&self, site: StateBit, name: &mut String) {
        self.write_state_name(site, name);
    }

    fn before_memories(&self) -> usize {
        self.flip_flops().len()
    }

    fn groups(&self) -> Registers {
        Registers::of(self)
    }

    fn types(&self) -> &Types {
        self.types()
    }

    fn as_state(&self) -> Option<&Circuit> {
        Some(self)
    }

    fn read_list(&self, source: &Source, cycles: u32, threads: usize) -> Result<FaultSet> {
        read_fault_list(source, self, cycles, threads)
    }
}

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
    pub(super) fn exact(&self, name: &str) -> Option<StateBit> {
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
