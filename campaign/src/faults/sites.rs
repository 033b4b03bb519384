//! What faults with a cycle can strike: a circuit's state bits, or sites in its logic.

use flipsieve_diagnostics::{Result, Source};
use flipsieve_netlist::{Circuit, StateBit, Types};

use super::FaultSet;
use crate::Registers;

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
