//! Holding a grading with protected cores against that of the flattened design.

use std::collections::HashMap;

use flipsieve_netlist::{SiteIndex, StuckAtSites};

/// From the designer's name of an opaque fault to the flattened design's name of its site.
#[derive(Default)]
pub struct Names(HashMap<(String, usize), String>);

impl Names {
    /// Adds the vendor's `map` for the core at `instance`.
    pub fn add(&mut self, instance: &str, map: &str) {
        for row in map.lines().skip(1) {
            let [name, stuck, site] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
            self.0
                .insert((format!("{instance}.{name}"), stuck.parse().unwrap()), format!("{instance}.{site}"));
        }
    }

    /// The number in `flat` of each of the designer's `faults`.
    pub fn numbers(&self, flat: &StuckAtSites, faults: impl Iterator<Item = (String, usize)>) -> Vec<usize> {
        let index = SiteIndex::new(flat);
        let number = |fault: (String, usize)| {
            let site = self.0.get(&fault).unwrap_or(&fault.0);
            2 * index.find(site).unwrap_or_else(|| panic!("no site is named {site}")) + fault.1
        };
        faults.map(number).collect()
    }
}

/// Checks that `numbers` has each fault of `flat` once.
#[track_caller]
pub fn assert_each_once(flat: &StuckAtSites, numbers: &[usize]) {
    let mut times = vec![0; 2 * flat.count()];
    numbers.iter().for_each(|&number| times[number] += 1);
    let odd = times.iter().enumerate().filter(|&(_, &times)| times != 1);
    let odd: Vec<_> = odd.map(|(number, times)| (flat.name(number / 2), times)).collect();
    assert!(odd.is_empty(), "not graded once: {odd:?}");
}
