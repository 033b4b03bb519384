//! The designer's side: grading a chip of which only the logic between the cores is known.

mod layers;
mod run;
mod schedule;
mod spread;
mod vendor;

use std::sync::Arc;

use flipsieve_campaign::Bits;
use flipsieve_diagnostics::{Diagnostic, Result};
use flipsieve_fault_sim::packets::{Classes, Regions, untestable};
use flipsieve_fault_sim::{Simd, Untestable};
use flipsieve_netlist::{Force, Net, Netlist, StuckAtSites, StuckFaults};

use self::schedule::{Step, schedule};
pub use self::vendor::{CoreError, Vendor, Vendors};
use crate::pins::{PinsByNet, cut};

/// How to grade a chip.
#[derive(Debug, Clone)]
pub struct ChipOptions {
    /// The vector instructions.
    pub simd: Simd,
    /// The outputs that are ever compared.
    pub observed: Bits,
    /// Whether vendors are told which faults are still wanted.
    pub drops_at_vendors: bool,
}

/// A design with protected cores, and its faults, ready to be graded.
#[derive(Debug)]
pub struct Chip<'a> {
    sites: &'a StuckAtSites,
    /// The designer's logic. The cores' outputs are inputs of it, and their inputs are outputs.
    glue: Netlist,
    regions: Arc<Regions>,
    /// The input pins of all cores, one core after the other.
    pins: PinsByNet,
    first_pins: Vec<u32>,
    /// For each net, whether a gate or a core reads it.
    leads_on: Vec<bool>,
    unaided: Vec<Net>,
    steps: Vec<Step>,
    class_of: Vec<u32>,
    untestable: Vec<Option<Untestable>>,
    /// The testable classes in the designer's logic, by region.
    own_classes: Vec<(u32, Force)>,
    /// For each core and each of its vendor's classes, the number here if it is graded.
    core_classes: Vec<Vec<Option<u32>>>,
    options: ChipOptions,
}

impl<'a> Chip<'a> {
    /// Prepares the faults with these `numbers`. The design of `sites` was read with the cores of
    /// `vendors`, in this order.
    pub fn new(
        sites: &'a StuckAtSites,
        vendors: &[Vendor],
        numbers: &[u32],
        options: ChipOptions,
    ) -> Result<Self> {
        let (netlist, boundaries) = (sites.design.netlist(), sites.boundaries());
        if netlist.state_bits() > 0 {
            return Err(Diagnostic::new(
                "--core grades combinational and full-scan designs, and this one has state",
            )
            .help("add --full-scan"));
        }
        let cores: Vec<_> = vendors.iter().map(Vendor::protected).collect();
        let (unaided, steps) = schedule(netlist, &cores, boundaries);
        let (mut pins, mut first_pins) = (Vec::new(), Vec::new());
        for boundary in boundaries {
            first_pins.push(pins.len() as u32);
            pins.extend(&boundary.inputs);
        }
        let answered = boundaries.iter().flat_map(|pins| pins.outputs.iter().flatten().copied());
        let glue =
            cut(netlist, answered, netlist.outputs.iter().chain(pins.iter().flatten()).copied().collect());
        let regions = Arc::new(Regions::new(&glue));
        let pins = PinsByNet::new(&pins, glue.logic.net_count());
        let leads_on =
            glue.logic.nets().map(|net| regions.is_read(net) || pins.of(net).next().is_some()).collect();
        let core_classes =
            vendors.iter().map(|vendor| vec![None; vendor.description.untestable.len()]).collect();
        let (class_of, untestable, own_classes) = Default::default();
        let mut chip = Self {
            sites,
            glue,
            regions,
            pins,
            first_pins,
            leads_on,
            unaided,
            steps,
            class_of,
            untestable,
            own_classes,
            core_classes,
            options,
        };
        chip.collapse(vendors, numbers)?;
        Ok(chip)
    }

    /// Numbers the designer's classes, and then those of the vendors.
    fn collapse(&mut self, vendors: &[Vendor], numbers: &[u32]) -> Result<()> {
        let mut at_vendor = vec![None; self.sites.count()];
        for (core, (pins, Vendor { description, .. })) in
            (0_u32..).zip(self.sites.boundaries().iter().zip(vendors))
        {
            let inner = pins.inner_sites.iter().copied().zip(description.inner_classes.iter().copied());
            let ports = pins.output_sites.iter().zip(&description.output_classes);
            for (site, classes) in inner.chain(ports.filter_map(|(site, classes)| site.zip(*classes))) {
                at_vendor[site] = Some((core, classes));
            }
        }
        let mut faults = StuckFaults::default();
        for &number in numbers.iter().filter(|&&number| at_vendor[number as usize / 2].is_none()) {
            faults.push(self.sites.forces(number as usize / 2, number % 2 == 1));
        }
        crate::check_single(&faults)?;
        let Classes { of_fault, faults: classes } = Classes::new(&self.glue, &faults, true);

        // Paths lead through the stand-ins, but constants that come out of them mean nothing.
        let by_paths = untestable(self.sites.design.netlist(), &classes, &self.options.observed);
        let by_values = untestable(&self.glue, &classes, &self.glue.outputs.iter().map(|_| true).collect());
        let verdict =
            |(path, value): (Option<_>, _)| path.filter(|&why| why == Untestable::Unobservable).or(value);
        self.untestable = by_paths.into_iter().zip(by_values).map(verdict).collect();
        let testable = (0..classes.len()).filter(|&class| self.untestable[class].is_none());
        self.own_classes = testable.map(|class| (class as u32, classes.get(class)[0])).collect();
        self.own_classes.sort_by_key(|(_, force)| self.regions.stem(force.net));

        let mut own = of_fault.into_iter();
        for &number in numbers {
            let Some((core, classes)) = at_vendor[number as usize / 2] else {
                self.class_of.extend(own.next());
                continue;
            };
            let (core, class) = (core as usize, classes[number as usize % 2] as usize);
            self.class_of.push(*self.core_classes[core][class].get_or_insert_with(|| {
                self.untestable.push(vendors[core].description.untestable[class]);
                self.untestable.len() as u32 - 1
            }));
        }
        Ok(())
    }

    /// How many classes of equivalent faults there are.
    pub fn class_count(&self) -> usize {
        self.untestable.len()
    }

    /// The class of each fault.
    pub fn classes(&self) -> &[u32] {
        &self.class_of
    }

    /// Why no test can show the faults of `class`, if that is evident.
    pub fn untestable(&self, class: u32) -> Option<Untestable> {
        self.untestable[class as usize]
    }
}
