//! Reading a circuit a second time, for what only some commands need.

use flipsieve_diagnostics::{Diagnostic, Result};

use crate::Circuit;
use crate::hierarchy::{Detail, Written};

impl Circuit {
    /// This circuit with its cells' pins. They are not kept on the first reading, which every command pays for.
    pub fn read_again(&self, detail: Detail) -> Result<(Self, Option<Written>)> {
        let Some(read) = self.origin.as_written else { return Ok((self.clone(), None)) };
        let (mut again, written) = read(self, detail)?;
        let shape = |of: &Circuit| {
            let names =
                |ports: &[crate::Port]| ports.iter().map(|port| (port.name.clone(), port.range)).collect();
            let ports: [Vec<_>; 2] = [names(&of.inputs), names(&of.outputs)];
            (ports, of.flip_flops.iter().map(|bit| bit.init).collect::<Vec<_>>(), of.state_count())
        };
        if shape(&again) != shape(self) {
            return Err(Diagnostic::new(
                "with its cells' pins kept apart, the design has other ports or state bits",
            )
            .help("name its clock with --clock, and check that its files are not being changed"));
        }
        // Storage in an instance with no name is numbered by the nets before it.
        for (bit, first) in again.flip_flops.iter_mut().zip(&self.flip_flops) {
            bit.name.clone_from(&first.name);
        }
        for (memory, first) in again.memories.iter_mut().zip(&self.memories) {
            memory.name.clone_from(&first.name);
        }
        Ok((again, Some(written)))
    }
}
