//! One request, put to every machine through the adapter.

use flipsieve_campaign::Bits;
use flipsieve_diagnostics::quoted;
use flipsieve_fault_sim::{MachineOutputs, Surroundings};
use foldhash::HashMap;

use crate::lifting::Answer;
use crate::ports::Ports;
use crate::unknowns::Fills;
use crate::{Adapter, Error, Inputs, Outputs, State, Transaction};

/// How the system is connected to the core.
#[derive(Clone, Copy)]
pub struct Wiring<'a> {
    pub adapter: &'a dyn Adapter,
    pub ports: &'a Ports,
    /// The inputs that the adapter leaves alone.
    pub held: &'a Bits,
}

#[derive(Clone, Default)]
struct Progress {
    state: State,
    answer: Answer,
}

/// What the machines made of a request.
pub struct Answers {
    pub fault_free: Answer,
    /// The other answers, each with the machines that gave it, by the first of those.
    pub others: Vec<(Answer, Vec<u32>)>,
    /// Machines with a wrong output, though perhaps in no transaction.
    pub sensitized: Vec<u32>,
    /// Machines of which the adapter read an unknown output.
    pub unknown: Vec<u32>,
}

pub struct Exchange<'a> {
    wiring: Wiring<'a>,
    request: &'a Transaction,
    limit: u64,
    fills: Fills,
    /// Whether the fault-free core is in the fault-free system, where it must give no unknown value.
    is_strict: bool,
    fault_free: Progress,
    /// Its state, and the lengths of its data and of what it had issued, before this cycle.
    before: (State, usize, usize),
    parted: HashMap<u32, Progress>,
    vector: Bits,
    watched: Vec<usize>,
    sensitized: Vec<u32>,
    unknown: Vec<u32>,
    pub misuse: Option<Error>,
}

impl<'a> Exchange<'a> {
    /// The request ends at the latest after `limit` cycles.
    pub fn new(
        wiring: Wiring<'a>,
        request: &'a Transaction,
        limit: u64,
        fills: Fills,
        is_strict: bool,
    ) -> Self {
        Self {
            wiring,
            request,
            limit,
            fills,
            is_strict,
            fault_free: Progress::default(),
            before: Default::default(),
            parted: HashMap::default(),
            vector: wiring.held.clone(),
            watched: Vec::new(),
            sensitized: Vec::new(),
            unknown: Vec::new(),
            misuse: None,
        }
    }

    /// The fault-free machine's inputs in the next cycle, unless it is done.
    pub fn drive_fault_free(&mut self) -> Option<&Bits> {
        self.fault_free.answer.response.is_none().then(|| self.drive_from(&{ self.fault_free.state }))
    }

    /// Ends a cycle in which the fault-free machine was clocked.
    pub fn end_fault_free_cycle(&mut self) {
        self.fault_free.answer.goes_on(self.request, self.limit);
    }

    fn drive_from(&mut self, state: &State) -> &Bits {
        let Wiring { adapter, ports, held } = self.wiring;
        self.vector.clone_from(held);
        adapter.drive(
            self.request,
            state,
            &mut Inputs { ports, vector: &mut self.vector, misuse: &mut self.misuse },
        );
        &self.vector
    }

    pub fn answers(mut self) -> Answers {
        let mut alike: HashMap<Answer, Vec<u32>> = HashMap::default();
        for (machine, progress) in self.parted {
            if progress.answer != self.fault_free.answer {
                alike.entry(progress.answer).or_default().push(machine);
            }
        }
        let mut others: Vec<_> = alike.into_iter().collect();
        others.iter_mut().for_each(|(_, machines)| machines.sort_unstable());
        others.sort_unstable_by_key(|(_, machines)| machines[0]);
        self.unknown.sort_unstable();
        self.unknown.dedup();
        Answers {
            fault_free: self.fault_free.answer,
            others,
            sensitized: self.sensitized,
            unknown: self.unknown,
        }
    }
}

impl Surroundings for Exchange<'_> {
    fn sample_fault_free(&mut self, machine: MachineOutputs<'_>) -> &[usize] {
        let (Wiring { adapter, ports, .. }, Progress { state, answer }) = (self.wiring, &mut self.fault_free);
        self.before = (*state, answer.data.len(), answer.issued.len());
        self.watched.clear();
        let mut read = |output| {
            self.watched.push(output);
            machine.get(output).unwrap_or_default()
        };
        adapter.sample(
            self.request,
            state,
            &mut Outputs { ports, read: &mut read, answer, misuse: &mut self.misuse },
        );
        if let Some(&output) =
            self.watched.iter().find(|&&output| self.is_strict && machine.get(output).is_none())
        {
            self.misuse.get_or_insert(Error::with_help(
                format!(
                    "the adapter reads {} while it is unknown in the fault-free core",
                    quoted(ports.output_name(output))
                ),
                "add --reset or --init",
            ));
        }
        &self.watched
    }

    fn part(&mut self, machine: u32) {
        let ((state, data, issued), now) = (self.before, &self.fault_free.answer);
        let (data, issued) = (now.data[..data].to_vec(), now.issued[..issued].to_vec());
        self.parted.insert(
            machine,
            Progress { state, answer: Answer { response: None, cycles: now.cycles, data, issued } },
        );
    }

    fn drive(&mut self, machine: u32) -> &[u32] {
        self.drive_from(&{ self.parted[&machine].state }).words()
    }

    fn sample(&mut self, number: u32, machine: MachineOutputs<'_>) -> bool {
        let Wiring { adapter, ports, .. } = self.wiring;
        let Progress { state, answer } = self.parted.get_mut(&number).expect("it has parted");
        let (cycle, mut saw_unknown) = (answer.cycles, false);
        let mut read = |output| {
            machine.get(output).unwrap_or_else(|| {
                saw_unknown = true;
                self.fills.value(number, cycle, output, machine.fault_free().get(output))
            })
        };
        adapter.sample(
            self.request,
            state,
            &mut Outputs { ports, read: &mut read, answer, misuse: &mut self.misuse },
        );
        self.unknown.extend(saw_unknown.then_some(number));
        answer.goes_on(self.request, self.limit)
    }

    fn differs(&mut self, machine: u32) {
        self.sensitized.push(machine);
    }
}
