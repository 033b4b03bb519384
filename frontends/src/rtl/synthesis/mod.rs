//! From slang's tree to one flat module.
//!
//! Each process is executed once with nets for values, loops unrolled and calls inlined. Nothing is
//! optimised across a named net, so that all state stays and each name is a site of its own.

mod arrays;
mod assignments;
mod calls;
mod cases;
mod contents;
mod declare;
mod emit;
mod expressions;
mod flow;
mod gates;
mod instances;
mod joins;
mod names;
mod needs;
mod operators;
mod patterns;
mod processes;
mod registers;
mod selects;
mod statements;
mod strengths;
mod system;
mod tautology;

use std::ops::Range;
use std::rc::Rc;

use flipsieve_diagnostics::{Diagnostic, Source, Span, quoted};
use flipsieve_netlist::hierarchy::{Module, Pull};
use flipsieve_netlist::{Net, ReadOptions, ReadPort};
use foldhash::{HashMap, HashSet};

use self::declare::Drive;
use super::places::Places;
use super::stubs::Stubs;
use super::tree::Tree;
use super::types::Type;
use crate::elaborator::Cells;
use arrays::Array;
use declare::{Scope, Symbol, Variable};
use flow::Flow;
use gates::Gates;
use instances::Instance;
use processes::Process;
use registers::Register;
use strengths::Strength;

#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub tree: Tree<'a>,
    /// The top's instance.
    pub top: Tree<'a>,
    pub places: &'a Places<'a>,
    pub sources: &'a [Source],
    pub options: &'a ReadOptions,
    pub cells: &'a Cells<'a>,
    pub stubs: &'a Stubs,
}

/// Nets, least significant bit first.
type Word = Vec<Net>;

/// Why a process cannot be followed to its end.
enum Stop {
    /// It has this, such as "a `wait`", which matters only if the hardware depends on the process.
    Unmodelled(String),
    Error(Diagnostic),
}

type Step<T = ()> = Result<T, Stop>;

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

fn unmodelled<T>(what: impl Into<String>) -> Step<T> {
    Err(Stop::Unmodelled(what.into()))
}

/// What only executing the design shows of its variables, by their addresses. With more of it, all is done again.
#[derive(Default)]
struct Lessons {
    /// Arrays that cannot be memories.
    registers: HashSet<u64>,
    /// Static variables of tasks and functions that several processes use, and so cannot be state.
    forgetful: HashSet<u64>,
}

impl Lessons {
    fn count(&self) -> usize {
        self.registers.len() + self.forgetful.len()
    }
}

/// A net that is an error if anything depends on it.
struct Refusal {
    net: Net,
    what: String,
    help: &'static str,
    span: Span,
}

struct Synthesis<'a> {
    input: Input<'a>,
    lessons: Lessons,
    gates: Gates,

    scopes: Vec<Scope<'a>>,
    symbols: HashMap<u64, Symbol<'a>>,
    variables: Vec<Variable<'a>>,
    top_scope: usize,
    instances: Vec<Instance<'a>>,
    /// The processes and assignments, each with its scope.
    items: Vec<(Tree<'a>, usize)>,
    /// The parameters that are types, each with its scope.
    type_parameters: Vec<(Tree<'a>, usize)>,
    /// The variables of each subroutine.
    locals: HashMap<u64, Range<usize>>,
    types: HashMap<&'a str, Rc<Type>>,
    linked_types: HashMap<u64, Rc<Type>>,
    constants: HashMap<*const u8, Option<Rc<[Net]>>>,

    /// These have an entry for each *slot*, which is a bit of a variable that is no memory.
    owners: Vec<u32>,
    nets: Vec<Net>,
    initial: Vec<Net>,
    drives: Vec<Drive>,

    process: Process,
    /// The drive strengths of the process that runs next.
    next_strengths: [Strength; 2],
    flow: Flow,

    registers: Vec<Register>,
    /// Those that only branches assign which parameters rule out.
    spare_registers: Vec<Register>,
    arrays: Vec<Array>,
    reads: Vec<ReadPort>,
    /// Slots that are one net, whichever is driven.
    joins: Vec<(usize, usize)>,
    /// The drivers of each net that has several.
    buses: Vec<Vec<Net>>,
    pulls: Vec<(usize, Pull)>,
    /// The slots that have a weak driver of a value that can change.
    weak: Vec<usize>,
    refusals: Vec<Refusal>,
    /// For each process, its first gate, its place and its scope.
    gate_spans: Vec<(usize, Span, usize)>,
    /// Where the source first leaves a value open.
    first_open: Option<Span>,
    /// The files of `$readmemh`.
    loaded: Vec<Source>,
    warnings: Vec<String>,
}

/// Returns the module, and the files that its memories were loaded from.
pub fn synthesize(input: Input<'_>) -> Result<(Module, Vec<Source>), Diagnostic> {
    let mut lessons = Lessons::default();
    loop {
        let known = lessons.count();
        let mut synthesis = Synthesis::new(input, lessons);
        synthesis.declare()?;
        let executed = synthesis.execute();
        // A wrong guess can be the cause of an error.
        if synthesis.lessons.count() == known {
            executed?;
            let needed = synthesis.settle();
            if synthesis.lessons.count() == known {
                return Ok((synthesis.emit(&needed)?, synthesis.loaded));
            }
        }
        lessons = synthesis.lessons;
    }
}

impl<'a> Synthesis<'a> {
    fn new(input: Input<'a>, lessons: Lessons) -> Self {
        let (scopes, symbols, variables, items, type_parameters, locals, types, linked_types, constants) =
            Default::default();
        let (owners, nets, initial, drives, process, flow) = Default::default();
        let (registers, spare_registers, arrays, reads, instances, joins) = Default::default();
        let (refusals, gate_spans, first_open, loaded, warnings) = Default::default();
        Self {
            input,
            lessons,
            gates: Gates::new(),
            scopes,
            symbols,
            variables,
            items,
            type_parameters,
            locals,
            types,
            linked_types,
            constants,
            owners,
            nets,
            initial,
            drives,
            process,
            flow,
            registers,
            spare_registers,
            arrays,
            reads,
            instances,
            joins,
            buses: Vec::new(),
            pulls: Vec::new(),
            weak: Vec::new(),
            next_strengths: Default::default(),
            top_scope: 0,
            refusals,
            gate_spans,
            first_open,
            loaded,
            warnings,
        }
    }

    fn owner(&self, slot: usize) -> &Variable<'a> {
        &self.variables[self.owners[slot] as usize]
    }

    fn error(&self, span: Span, message: String, help: &str) -> Diagnostic {
        span.error(self.input.sources, message).help(help)
    }

    /// A value of `width` bits that stands for `what`, which cannot be modelled.
    fn refused(&mut self, what: &str, width: usize) -> Word {
        const HELP: &str =
            "if only a simulator needs it, put it under `ifndef SYNTHESIS; else give a synthesized netlist";
        let (net, span) = (self.gates.open_net(), self.process.span);
        self.refusals.push(Refusal { net, what: what.to_owned(), help: HELP, span });
        vec![net; width]
    }

    /// `x` of `module`, for a message that is the same for each instance.
    fn about(&self, variable: &Variable<'_>) -> String {
        format!("{} of {}", quoted(variable.node.name()), quoted(self.scopes[variable.scope].module))
    }

    fn note_open_value(&mut self) {
        let (span, is_start) = (self.process.span, self.process.is_initial());
        if !is_start
            && !self.flow.is_ruled_out
            && self.first_open.is_none_or(|first| (span.file, span.start) < (first.file, first.start))
        {
            self.first_open = Some(span);
        }
    }
}
