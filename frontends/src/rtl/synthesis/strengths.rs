//! Drive strengths: an open drain lets go, and a weak constant is a pull.

use flipsieve_diagnostics::{Result, quoted};
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::Pull;

use super::Synthesis;
use super::declare::Drive;
use super::gates::known;
use crate::rtl::constant::Z;
use crate::rtl::tree::Tree;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Strength {
    #[default]
    Strong,
    Weak,
    Off,
}

/// How an assignment, a net's declaration or a gate drives a 0 and a 1.
pub fn strengths(node: Tree<'_>) -> [Strength; 2] {
    ["driveStrength0", "driveStrength1"].map(|key| match node[key].text() {
        "HighZ" => Strength::Off,
        "Weak" | "Pull" => Strength::Weak,
        _ => Strength::Strong,
    })
}

impl Synthesis<'_> {
    pub(super) fn drive_with_strengths(&mut self, slot: usize, value: Net) {
        let strengths = self.process.strengths;
        let pull = |level: Net| if level == Net::ONE { Pull::Up } else { Pull::Down };
        let (weak, mut value) = (strengths.iter().position(|&strength| strength == Strength::Weak), value);
        match weak {
            _ if value <= Net::ONE && strengths[value.index()] == Strength::Weak => {
                return self.pulls.push((slot, pull(value)));
            }
            // It is strong at the other level, and so decides the net there.
            Some(level) if strengths[1 - level] == Strength::Strong => {
                self.pulls.push((slot, pull(Net::constant(level == 1))))
            }
            Some(_) if value > Net::ONE => self.weak.push(slot),
            _ => {}
        }
        if strengths[0] != strengths[1] {
            let is_on =
                |level: usize| strengths[level] == Strength::Strong || strengths[1 - level] == Strength::Off;
            let [low, high] = [0, 1].map(|level| if is_on(level) { Net::constant(level == 1) } else { Z });
            value = self.gates.logic.choose(known(value), low, high);
        }
        self.drive(slot, Drive::Logic(value));
    }

    /// Refuses a weak driver that another could override.
    pub(super) fn check_weak_drivers(&self) -> Result<()> {
        let is_shared = |&&slot: &&usize| {
            let is_inout = self.owner(slot).port.is_some_and(|port| port["direction"].text() == "InOut");
            is_inout || matches!(self.drives[slot], Drive::Bus(_))
        };
        let Some(variable) = self.weak.iter().find(is_shared).map(|&slot| self.owner(slot)) else {
            return Ok(());
        };
        let message = format!(
            "{} has a weak driver whose value can change, which cannot be modelled",
            quoted(&variable.name)
        );
        Err(self.error(self.assigned_at(variable), message, "use a pull, or a driver that lets go"))
    }
}
