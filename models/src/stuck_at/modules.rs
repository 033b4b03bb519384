//! Counting stuck-at faults by module, whatever their classes.

use flipsieve_campaign::{Stratum, module_of};
use flipsieve_netlist::StuckAtSites;
use flipsieve_results::analysis::Method;
use flipsieve_results::statistics::{FaultCounts, GroupPlan, Parts};
use foldhash::HashMap;

/// A design's modules. Each is counted as a group with one site.
pub struct Modules<'a> {
    /// Their names.
    pub names: Vec<&'a str>,
    of_site: Vec<u32>,
    own_group: Vec<u32>,
}

impl<'a> Modules<'a> {
    /// The modules that hold these `sites`.
    pub fn of(sites: &'a StuckAtSites) -> Self {
        let (mut names, mut places, mut last) = (Vec::new(), HashMap::default(), None);
        let place_of = |site| {
            let name = module_of(sites.group(site));
            // Comparing two empty names is slow, since neither points to memory.
            let is_same = |other: &str| other.len() == name.len() && (name.is_empty() || other == name);
            let place = last.filter(|&place: &u32| is_same(names[place as usize])).unwrap_or_else(|| {
                *places.entry(name).or_insert_with(|| {
                    names.push(name);
                    names.len() as u32 - 1
                })
            });
            *last.insert(place)
        };
        let of_site = (0..sites.count()).map(place_of).collect();
        Self { own_group: (0..names.len() as u32).collect(), names, of_site }
    }

    /// The place among them of the module with fault `number`.
    #[inline]
    pub fn place(&self, number: u32) -> usize {
        self.of_site[number as usize / 2] as usize
    }

    /// Counts with no fault yet, for `drawn` faults of the `population`.
    pub fn counts(
        &self,
        population: &[u32],
        drawn: usize,
        classes: usize,
        confidence: f64,
    ) -> FaultCounts<'_> {
        let stratum = Stratum::new(population.len() as u128, drawn as u64);
        let mut plans: Vec<_> =
            self.names.iter().map(|name| GroupPlan { name, kind: 0, sites: 0, stratum }).collect();
        population.iter().for_each(|&number| plans[self.place(number)].sites += 1);
        FaultCounts::new(plans, &self.own_group, classes, confidence)
    }

    /// The ranking of the modules by the class `bad`.
    pub fn parts(tallies: &FaultCounts<'_>, bad: usize) -> Parts {
        let parts = tallies.parts(&["nets and pins"], bad, |_, _| String::new());
        let modules = parts.groups.into_iter().map(|group| group.part).collect();
        Parts { modules, groups: Vec::new(), ..parts }
    }

    /// What the figures may be of, each with whether they are.
    pub fn notes(sites: &StuckAtSites, population: &[u32], method: Method) -> [(bool, &'static str); 2] {
        [
            (
                method == Method::Listed,
                "The faults come from a list, and every figure is of that list alone.",
            ),
            (
                method != Method::Listed && population.len() < 2 * sites.count(),
                "Only some of the sites are graded, and every figure is of those alone.",
            ),
        ]
    }
}
