//! Hardening: a pass from a design to one that survives faults or tells of them, and its HDL.
//!
//! The design is copied twice: first as it is, which makes equal logic equal nets, and then with its protection.

mod apart;
mod cells;
mod code;
mod draft;
mod plan;
mod protection;
mod read_register;
mod refresh;
mod replica;
mod scrubber;
mod source;
mod structure;
mod write;

use flipsieve_diagnostics::{Diagnostic, Result, counted, diagnostic, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::pattern::{self, with_buses};
use flipsieve_netlist::{Circuit, Design};
use foldhash::HashSet;

use plan::{Plan, Role};
pub use protection::{Protection, Selection};
use replica::Replica;
use scrubber::Scrubber;
use structure::Structured;

/// What to do to a design.
#[derive(Debug, Clone)]
pub struct Hardening {
    /// What is protected, and how.
    pub selection: Selection,
    /// Whether each memory whose protection corrects gets a scrubber.
    pub scrubber: bool,
    /// Patterns for the inputs of which each copy of the logic gets its own.
    pub separate_inputs: Vec<String>,
    /// The name of an output to add, which is high while copies disagree or a word has an error that stays.
    pub alarm: Option<String>,
    /// The initial value of bits that have none, where copies or check bits must agree from the start.
    pub start: bool,
    /// The language to write.
    pub hdl: Hdl,
}

/// The size of what is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Size {
    /// Its flip-flops and memory bits, those in cells included.
    pub state_bits: usize,
    /// Its library cells. In a mapped netlist, each flip-flop is one.
    pub cells: usize,
    /// Its [two-input gates](Circuit::two_input_gates) outside those.
    pub gates: usize,
}

/// A hardened design.
#[derive(Debug)]
pub struct Hardened {
    /// Its HDL.
    pub text: String,
    /// What is protected. That is more than was selected where storage goes with a memory or a cell.
    pub protected: Selection,
    /// Its size.
    pub size: Size,
    /// What the user has to know.
    pub warnings: Vec<String>,
}

impl Hardening {
    /// One that changes nothing, for the size to compare with.
    pub fn none(circuit: &Circuit) -> Self {
        let selection = Selection::all(circuit, None);
        Self {
            selection,
            scrubber: false,
            separate_inputs: Vec::new(),
            alarm: None,
            start: false,
            hdl: Hdl::Verilog,
        }
    }

    /// Hardens `design`.
    pub fn apply(&self, design: &Design) -> Result<Hardened> {
        let mut warnings = Vec::new();
        let (original, family) = source::read(&design.circuit, self, &mut warnings)?;
        let has_one_clock = design.lowered.domains.len() == 1 && design.lowered.events.is_none();
        let first = self.first_plan(&original, family.is_some(), has_one_clock, &mut warnings)?;
        let clock = added_clock(design, &mut warnings);
        let Replica { draft, scrubbers, .. } = Replica::of(&original, &first, clock.as_deref());
        let source = draft.finish();

        let mut plan = Plan {
            start: self.start,
            may_settle: has_one_clock,
            is_final: true,
            has_alarm: self.alarm.is_some(),
            ..Plan::plain(&source, family.is_some())
        };
        plan.protect(&source, &self.outside_cells(&first, &scrubbers));
        plan.lost_words = scrubbers.iter().map(|scrubber| (scrubber.is_lost, scrubber.port)).collect();
        for (protection, cell) in plan.cells.iter_mut().zip(&source.structure.cells) {
            let flip_flops = cell.kind.flip_flops.iter().map(|&bit| self.selection.flip_flops[bit]);
            *protection = flip_flops
                .chain(cell.kind.memories.iter().map(|&index| self.selection.memories[index]))
                .max()
                .flatten();
        }
        plan.separate_inputs = self.separate(&source.circuit, plan.lanes())?;
        let mut replica = Replica::of(&source, &plan, None);
        if let Some(name) = &self.alarm {
            if name.is_empty() || has_port(replica.draft.builder.circuit(), name) {
                let message = format!("--alarm-output {} is empty or the name of a port", quoted(name));
                return Err(Diagnostic::new(message).help("choose a new name"));
            }
            replica.add_alarm(name);
        }
        warnings.extend(plan.warnings.iter().cloned());
        if replica.has_added_start {
            warnings.push(format!(
                "protected bits with no initial value now start at {}, so that their copies and check bits agree; \
                 where the hardware ignores initial values, reset or write them before use",
                u8::from(self.start)
            ));
        }
        let job =
            write::Job { hdl: self.hdl, family, original: &design.circuit, has_alarm: self.alarm.is_some() };
        let (text, size) = write::write(&replica.draft.finish(), job, &mut warnings)?;
        Ok(Hardened { text, protected: self.protected(&first, &source, &plan), size, warnings })
    }

    /// The plan that leaves out the insides of cells, and adds the scrubbers.
    fn first_plan(
        &self,
        original: &Structured,
        is_mapped: bool,
        has_one_clock: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Plan> {
        let (circuit, mut plan) = (&original.circuit, Plan::plain(original, is_mapped));
        for cell in &original.structure.cells {
            cell.kind.flip_flops.iter().for_each(|&bit| plan.flip_flops[bit] = Role::InCell);
            cell.kind.memories.iter().for_each(|&index| plan.memories[index].is_in_cell = true);
        }
        for (index, memory) in circuit.memories().iter().enumerate().filter(|_| self.scrubber) {
            if self.selection.memories[index].is_some_and(Protection::corrects) {
                Scrubber::check(circuit, memory, has_one_clock)?;
                plan.memories[index].gets_scrubber = true;
            }
        }
        if self.scrubber && !plan.memories.iter().any(|memory| memory.gets_scrubber) {
            return Err(diagnostic!("--scrubber has no memory to scrub")
                .help("select one with --secded, --tmr or --distributed"));
        }
        warnings.extend(self.scrubber.then(|| {
            "a scrubber takes one more read port, so check that the memories still fit block RAM".to_owned()
        }));
        Ok(plan)
    }

    /// The selection for the circuit that the `first` plan has made.
    fn outside_cells(&self, first: &Plan, scrubbers: &[Scrubber]) -> Selection {
        let flip_flops = self
            .selection
            .flip_flops
            .iter()
            .zip(&first.flip_flops)
            .filter(|(_, role)| **role != Role::InCell);
        let memories =
            self.selection.memories.iter().zip(&first.memories).filter(|(_, plan)| !plan.is_in_cell);
        let mut flip_flops = Vec::from_iter(flip_flops.map(|(protection, _)| *protection));
        let memories = Vec::from_iter(memories.map(|(protection, _)| *protection));
        for scrubber in scrubbers {
            flip_flops.resize(
                scrubber.flip_flops.end,
                memories[scrubber.memory].filter(|how| how.votes()).or(Some(Protection::Tmr)),
            );
        }
        Selection { flip_flops, memories, logic: self.selection.logic }
    }

    /// The original's storage that the two plans protect.
    fn protected(&self, first: &Plan, source: &Structured, last: &Plan) -> Selection {
        let mut protected = self.selection.clone();
        let outside =
            protected.flip_flops.iter_mut().zip(&first.flip_flops).filter(|(_, role)| **role != Role::InCell);
        outside.zip(&last.flip_flops).for_each(|((protection, _), role)| *protection = role.protection());
        for (cell, &protection) in source.structure.cells.iter().zip(&last.cells) {
            cell.kind.flip_flops.iter().for_each(|&bit| protected.flip_flops[bit] = protection);
            cell.kind.memories.iter().for_each(|&index| protected.memories[index] = protection);
        }
        protected
    }

    /// For each input of `circuit`, whether each of so many `lanes` gets its own.
    fn separate(&self, circuit: &Circuit, lanes: usize) -> Result<Vec<bool>> {
        let names = || circuit.inputs().iter().map(|port| port.name.as_str());
        for wanted in &self.separate_inputs {
            if lanes == 1 {
                return Err(diagnostic!("--separate-inputs needs copies of the logic to give them to")
                    .help("use it with --distributed, --dwc or --whole-circuit"));
            }
            let mut selected = names().filter(|name| pattern::matches(wanted, name)).peekable();
            if selected.peek().is_none() {
                return Err(pattern::no_match(
                    "--separate-inputs",
                    wanted,
                    "input",
                    names(),
                    "name whole ports",
                ));
            }
            let mut added = selected.flat_map(|name| (1..lanes).map(|lane| copy_name(name, lane)));
            if let Some(taken) = added.find(|name| has_port(circuit, name)) {
                return Err(diagnostic!(
                    "--separate-inputs would add {}, and the design has such a port",
                    quoted(&taken)
                )
                .help("rename that one"));
            }
        }
        Ok(names()
            .map(|name| self.separate_inputs.iter().any(|wanted| pattern::matches(wanted, name)))
            .collect())
    }
}

/// The name for a clock input, if some storage of `design` has none.
fn added_clock(design: &Design, warnings: &mut Vec<String>) -> Option<String> {
    let domain = design.lowered.domains.iter().find(|domain| domain.input.is_none())?;
    let numbered = (2..).map(|number| format!("clock{number}"));
    let mut names = [design.clock_name(domain).unwrap_or("clock").to_owned()].into_iter().chain(numbered);
    let name = names.find(|name| !has_port(&design.circuit, name))?;
    let flip_flops = counted(design.circuit.flip_flops().len(), "flip-flop");
    warnings.push(format!("the input {} is added, as the clock of the {flip_flops}", quoted(&name)));
    Some(name)
}

fn has_port(circuit: &Circuit, name: &str) -> bool {
    circuit.inputs().iter().chain(circuit.outputs()).any(|port| port.name.eq_ignore_ascii_case(name))
}

fn copy_name(name: &str, copy: usize) -> String {
    format!("{name}_copy{copy}")
}

/// The names of the registers and memories of `circuit`.
fn state_names(circuit: &Circuit) -> HashSet<String> {
    let names =
        circuit.flip_flops().iter().map(|bit| &bit.name).chain(circuit.memories().iter().map(|it| &it.name));
    names.flat_map(|name| with_buses(name)).map(str::to_owned).collect()
}

/// `name`, with a number if it is `taken`.
fn unused_name(name: &str, taken: &mut HashSet<String>) -> String {
    let mut names = [name.to_owned()].into_iter().chain((2..).map(|number| format!("{name}{number}")));
    names.find(|name| taken.insert(name.clone())).expect("there is no end to them")
}
