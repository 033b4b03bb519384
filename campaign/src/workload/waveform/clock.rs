//! Finding the active edges of one clock domain.

use flipsieve_diagnostics::{Result, diagnostic, quoted};
use flipsieve_netlist::{ClockDomain, Design, Edge};

use super::level_of;
use crate::workload::expected::TimeUnit;

pub struct Clock {
    /// Its name for messages.
    pub name: String,
    pub edge: Edge,
    /// The value after the changes so far, once it has one.
    pub now: Option<u8>,
    /// The value before this moment.
    pub before: Option<u8>,
    lost_at: Option<u64>,
}

impl Clock {
    pub fn new(design: &Design, domain: &ClockDomain) -> Self {
        let name = design.clock_name(domain).map_or("the clock".to_owned(), quoted);
        Self { name, edge: domain.edge, now: None, before: None, lost_at: None }
    }

    /// Whether it is at the level that an active edge leads to.
    pub fn is_active(&self) -> bool {
        self.now.and_then(level_of) == Some(self.edge == Edge::Rising)
    }

    /// Ends the moment `time`. Returns whether it had an active edge.
    #[inline]
    pub fn settle(&mut self, time: u64, unit: TimeUnit, warnings: &mut Vec<String>) -> Result<bool> {
        let (Some(before), Some(now)) = (std::mem::replace(&mut self.before, self.now), self.now) else {
            return Ok(false);
        };
        match (level_of(before), level_of(now), self.lost_at) {
            (_, Some(_), Some(lost_at)) => {
                let (name, from, to) = (&self.name, unit.spell(lost_at), unit.spell(time));
                Err(diagnostic!("{name} is unknown from {from} to {to}, so cycles may be missing")
                    .help("dump the whole run, with no `$dumpoff`"))
            }
            (Some(_), None, _) => {
                self.lost_at = Some(time);
                Ok(false)
            }
            (Some(before), Some(now), _) => Ok(before != now && self.is_active()),
            // As in Verilog. In VHDL, whose signals start as `U`, this is no edge.
            _ if matches!(before | 0x20, b'x' | b'z') && self.is_active() => {
                let (name, time) = (&self.name, unit.spell(time));
                warnings.push(format!("{name} leaves x or z at {time}, which is taken as an edge"));
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}
