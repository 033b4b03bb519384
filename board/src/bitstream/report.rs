//! What place and route says of a build's size and speed.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use flipsieve_diagnostics::grouped;

use crate::catalog::Family;

/// What an FPGA has a fixed number of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resource {
    /// Look-up tables. On an iCE40 each comes with a flip-flop.
    LogicCells,
    /// Flip-flops, where they are counted apart.
    FlipFlops,
    /// Block RAMs.
    BlockRams,
}

impl Resource {
    /// From nextpnr's or Vivado's name.
    fn named(name: &str) -> Option<Self> {
        match name {
            "ICESTORM_LC" | "TRELLIS_COMB" | "Slice LUTs" => Some(Self::LogicCells),
            "TRELLIS_FF" | "Slice Registers" => Some(Self::FlipFlops),
            "ICESTORM_RAM" | "DP16KD" | "Block RAM Tile" => Some(Self::BlockRams),
            _ => None,
        }
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::LogicCells => "logic cells",
            Self::FlipFlops => "flip-flops",
            Self::BlockRams => "block RAMs",
        })
    }
}

/// How much of a resource a build takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Usage {
    /// The resource.
    pub resource: Resource,
    /// What the build needs.
    pub used: u64,
    /// What the FPGA has.
    pub available: u64,
}

/// The size and speed of a build, as far as the tools came.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Report {
    /// Its size.
    pub usage: Vec<Usage>,
    /// The fastest clock at which it would meet timing.
    pub top_hz: Option<u64>,
    /// The tool refused it for its timing.
    pub misses_timing: bool,
}

impl Report {
    /// From the logs that the script left in `folder`.
    pub fn read(family: Family, folder: &Path) -> Self {
        let text = |name| {
            String::from_utf8_lossy(&std::fs::read(folder.join(name)).unwrap_or_default()).into_owned()
        };
        match family {
            Family::Ice40 | Family::Ecp5 => Self::of_nextpnr(&text("nextpnr.log")),
            Family::Xilinx7 => Self::of_vivado(&text("vivado.log"), &text("utilization.txt")),
        }
    }

    /// nextpnr writes its JSON report only for a design that fits, so the log is the one source.
    fn of_nextpnr(log: &str) -> Self {
        let usage = |line: &str| {
            let (name, counts) = line.strip_prefix("Info:")?.split_once(':')?;
            let (used, rest) = counts.split_once('/')?;
            Some(Usage {
                resource: Resource::named(name.trim())?,
                used: used.trim().parse().ok()?,
                available: rest.split_whitespace().next()?.parse().ok()?,
            })
        };
        // Each clock is timed after placement and again after routing, and the later line counts.
        let timings =
            log.lines().filter_map(|line| line.split_once("Max frequency for clock")?.1.rsplit_once("': "));
        let clocks: BTreeMap<&str, &str> = timings.map(|(clock, rate)| (clock.trim(), rate)).collect();
        Self {
            usage: log.lines().filter_map(usage).collect(),
            top_hz: clocks.into_values().filter_map(hertz).min(),
            misses_timing: log.lines().any(|line| line.starts_with("ERROR: Max frequency")),
        }
    }

    fn of_vivado(log: &str, utilization: &str) -> Self {
        // Releases differ in the columns between `Used` and `Available`. Half a block RAM can be used.
        let usage = |line: &str| {
            let cells: Vec<&str> = line.split('|').map(str::trim).collect();
            let ["", name, used, .., available, _, ""] = cells[..] else { return None };
            Some(Usage {
                resource: Resource::named(name.trim_end_matches('*'))?,
                used: used.parse::<f64>().ok()?.ceil() as u64,
                available: available.parse().ok()?,
            })
        };
        let mut report = Self {
            usage: Vec::new(),
            top_hz: log.lines().find_map(|line| hertz(line.strip_prefix("Top clock rate: ")?)),
            misses_timing: log.lines().any(|line| line.starts_with("the design misses timing")),
        };
        for usage in utilization.lines().filter_map(usage) {
            if report.of(usage.resource).is_none() {
                report.usage.push(usage);
            }
        }
        report
    }

    /// The use of one resource.
    pub fn of(&self, resource: Resource) -> Option<Usage> {
        self.usage.iter().copied().find(|usage| usage.resource == resource)
    }
}

/// The rate in `66.19 MHz …`.
fn hertz(text: &str) -> Option<u64> {
    Some((text.split_once(" MHz")?.0.parse::<f64>().ok()? * 1e6).round() as u64)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for &Usage { resource, used, available } in &self.usage {
            let share = 100.0 * used as f64 / available.max(1) as f64;
            writeln!(f, "  {resource:<15}{:>7} of {} ({share:.0} %)", grouped(used), grouped(available))?;
        }
        self.top_hz
            .map_or(Ok(()), |hertz| writeln!(f, "  {:<15}{:>7.2} MHz", "top clock rate", hertz as f64 / 1e6))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_the_slowest_clocks_after_routing() {
        let report = Report::of_nextpnr(
            "Info: \t         ICESTORM_LC:    32/ 5280     0%\n\
             Info: Max frequency for clock    'c_$glb_clk': 11.50 MHz (FAIL at 12.00 MHz)\n\
             Info: Max frequency for clock 'c_$glb_clk': 12.25 MHz (PASS at 12.00 MHz)\n\
             Info: Max frequency for clock 'clock$SB_IO_IN': 251.57 MHz (PASS at 24.00 MHz)\n",
        );
        let usage = vec![Usage { resource: Resource::LogicCells, used: 32, available: 5280 }];
        assert_eq!(report, Report { usage, top_hz: Some(12_250_000), misses_timing: false });
    }
}
