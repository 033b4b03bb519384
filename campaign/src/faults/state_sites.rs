//! A circuit's state bits as sites.

use flipsieve_diagnostics::{Result, Source};
use flipsieve_netlist::{Circuit, StateBit, Types};

use super::list::read_fault_list;
use super::{FaultSet, SiteWords, Sites};
use crate::Registers;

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
