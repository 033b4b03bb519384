//! Running a job in the mode that its boards were built for.

use flipsieve_campaign::{Outcomes, Store};
use flipsieve_hdl_templates::Mode;

use crate::error::BoardError;
use crate::link::Link;
use crate::{Job, autonomous, host_paced};

impl Job<'_> {
    /// Connects to the board behind each link, tests it, and runs the faults. Returns their outcomes,
    /// and the clocks that they took by the boards' own counters. Faults that `store` has an outcome of are not run.
    pub fn run<L: Link>(
        self,
        links: Vec<L>,
        store: Option<&dyn Store>,
    ) -> Result<(Outcomes, u64), BoardError> {
        match self.manifest.mode {
            Mode::HostPaced => host_paced::run(self, links, store),
            Mode::Autonomous => autonomous::run(self, links, store),
        }
    }
}
