//! Permanent faults, as back ends take them.

use crate::Net;

/// A net of a [`crate::Netlist`] whose readers all see one value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Force {
    /// Any net but the two constants.
    pub net: Net,
    /// The value.
    pub value: bool,
}

/// Stuck-at faults by number, each as the forces that it comes to. Most have one. One with none does nothing.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct StuckFaults {
    forces: Vec<Force>,
    ends: Vec<u32>,
}

impl StuckFaults {
    /// Adds a fault.
    #[inline]
    pub fn push(&mut self, forces: impl IntoIterator<Item = Force>) {
        self.forces.extend(forces);
        self.ends.push(self.forces.len() as u32);
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The forces of fault `number`.
    #[inline]
    pub fn get(&self, number: usize) -> &[Force] {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.forces[start as usize..self.ends[number] as usize]
    }

    /// The forces of each fault.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Force]> {
        (0..self.len()).map(|number| self.get(number))
    }
}

impl<'a> FromIterator<&'a [Force]> for StuckFaults {
    fn from_iter<I: IntoIterator<Item = &'a [Force]>>(all: I) -> Self {
        let mut faults = Self::default();
        all.into_iter().for_each(|forces| faults.push(forces.iter().copied()));
        faults
    }
}
