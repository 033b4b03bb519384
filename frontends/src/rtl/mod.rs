//! Verilog and SystemVerilog RTL.
//!
//! Yosys's `read_slang` elaborates the design, and `synthesis` makes gates of its typed tree. Yosys's own
//! netlist of that tree is not used: it drops or invents state, and differs from a simulator at the edges.

mod constant;
mod places;
mod slang;
mod stage;
mod stubs;
mod synthesis;
mod tokens;
mod top;
mod tree;
mod types;

use flipsieve_diagnostics::{Diagnostic, Source, diagnostic, did_you_mean, listed, quoted};
use flipsieve_netlist::ReadOptions;
use flipsieve_tools::{ToolError, Yosys};
use foldhash::HashSet;

use crate::ReadError;
use crate::elaborator::{Cells, Elaborated, Elaborator, Job};
use places::Places;
use slang::{Complaint, Run};
use stage::{Role, Stage};
use stubs::Stubs;
use top::WRAPPER;
use tree::Tree;

/// Statements and expressions are followed by recursion, as deep as slang's parser goes.
const STACK_BYTES: usize = 1 << 28;

impl Elaborator for Yosys {
    fn version(&self) -> String {
        format!("Yosys {}", self.0.version)
    }

    fn elaborate(&self, sources: &mut Vec<Source>, job: Job<'_>) -> Result<Elaborated, ReadError> {
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, || read(self, sources, job));
            let thread = thread.map_err(|cause| ToolError::Start { program: "yosys", cause })?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

/// What slang is given. Each run may show something that it lacks.
struct Reader<'a> {
    options: &'a ReadOptions,
    cells: &'a Cells<'a>,
    files: &'a [u32],
    stage: Stage<'a>,
    stubs: Stubs,
    top: Option<String>,
    parameters: Vec<(String, String)>,
    wrapper: Option<String>,
    /// Of all runs so far, the one with the fewest errors: how many, and its first.
    least_wrong: Option<(usize, Diagnostic)>,
}

fn read(
    yosys: &Yosys,
    sources: &mut Vec<Source>,
    Job { files, options, cells, .. }: Job<'_>,
) -> Result<Elaborated, ReadError> {
    let given = sources.len();
    let stage = Stage::new(sources, files, options)?;
    let (top, parameters) = (options.top.clone(), options.parameters.clone());
    let mut reader = Reader {
        options,
        cells,
        files,
        stage,
        stubs: Stubs::default(),
        top,
        parameters,
        wrapper: None,
        least_wrong: None,
    };
    reader.wrap(None);
    loop {
        let Reader { stage, stubs, wrapper, top, .. } = &reader;
        stage.write(stubs::FILE, &stubs.text())?;
        stage.write(top::FILE, wrapper.as_deref().unwrap_or_default())?;
        let top = if wrapper.is_some() { Some(WRAPPER) } else { top.as_deref() };
        let run = Run::new(yosys, stage, &[stubs::FILE, top::FILE], top)?;
        let tree = run.tree()?;
        let Some(top) = reader.review(&run, &tree, sources)? else { continue };

        // Files were also copied for branches of `ifdef that were not taken.
        let read: HashSet<u32> =
            run.files().filter_map(|number| Some(reader.stage.files.get(number)?.source)).collect();
        let mut numbers = 0..;
        sources
            .retain(|_| numbers.next().is_some_and(|number| number < given as u32 || read.contains(&number)));
        let verilog = files.iter().copied().chain(given as u32..sources.len() as u32);
        let (places, stubs) = (Places::new(sources, verilog), &reader.stubs);
        let (module, loaded) = synthesis::synthesize(synthesis::Input {
            tree: &tree,
            top,
            places: &places,
            sources,
            options,
            cells,
            stubs,
        })?;
        sources.extend(loaded);
        return Ok(Elaborated { modules: vec![module], ..Elaborated::default() });
    }
}

impl Reader<'_> {
    /// Writes the wrapper anew if the top needs one, and says whether it has changed.
    fn wrap(&mut self, known: Option<Tree<'_>>) -> bool {
        let has_interfaces = known
            .is_some_and(|top| top["body"].members().iter().any(|member| member.kind() == "InterfacePort"));
        let top = self
            .top
            .as_deref()
            .filter(|top| has_interfaces || !self.parameters.is_empty() || !top::is_plain(top));
        let wrapper = top.map(|top| top::wrapper(top, known, &self.parameters));
        std::mem::replace(&mut self.wrapper, wrapper) != self.wrapper
    }

    /// The top's instance if the design is whole. With none, slang has been given more, and is to run again.
    fn review<'a>(
        &mut self,
        run: &Run,
        tree: Tree<'a>,
        sources: &mut Vec<Source>,
    ) -> Result<Option<Tree<'a>>, ReadError> {
        let (mut used, mut unknown) = (HashSet::default(), Vec::new());
        tree.walk(&mut |node| match node.kind() {
            "InstanceBody" | "Package" => drop(used.insert(node.name())),
            "UninstantiatedDef" => unknown.push(node),
            _ => {}
        });
        if self.add_missing(run, &unknown, sources)? {
            return Ok(None);
        }

        let places = Places::new(sources, self.stage.files.iter().map(|file| file.source));
        let roots = top::roots(tree);
        // Flattening tells of unknown cells, and a module that is not used may be wrong.
        let matters = |error: &&Complaint| {
            let around = || places.around(error.span(&self.stage, sources)?);
            let is_unused = || !roots.is_empty() && around().is_some_and(|module| !used.contains(module));
            !error.is_harmless() && error.code != "UnknownModule" && !is_unused()
        };
        let errors: Vec<&Complaint> = run.errors.iter().filter(matters).collect();
        let placed: Vec<&Complaint> =
            errors.iter().copied().filter(|error| Stage::number(error.file()).is_some()).collect();
        if let Some(first) = placed
            .first()
            .filter(|_| self.least_wrong.as_ref().is_none_or(|(least, _)| placed.len() < *least))
        {
            self.least_wrong = Some((placed.len(), first.explain(&self.stage, sources)));
        }
        if self.switch_dialect(&placed, sources)? {
            return Ok(None);
        }
        if let Some(wanted) = self.top.as_deref().filter(|&top| !used.contains(top) && placed.is_empty()) {
            return Err(self.no_such_top(wanted, &errors, &places, sources).into());
        }
        if self.top.is_none() && (placed.is_empty() || roots.len() > 1) {
            let only_file = (self.files.len() == 1).then(|| &sources[self.files[0] as usize]);
            let candidates = roots.iter().copied().filter(|root| !self.stubs.has(root.name())).collect();
            let top = top::choose(candidates, only_file, &places, sources)?;
            self.top = Some(top.name().to_owned());
            if self.wrap(Some(top)) || roots.len() > 1 {
                self.least_wrong = None;
                return Ok(None);
            }
        }
        let inner = roots
            .first()
            .filter(|_| self.wrapper.is_some())
            .map_or(&[][..], |wrapper| wrapper["body"].members());
        let top =
            inner.iter().chain(roots.iter().copied()).find(|root| Some(root.name()) == self.top.as_deref());
        if let Some(top) = top
            && (top::check_parameters(tree, top, &mut self.parameters, &places, sources)?
                | self.wrap(Some(top)))
        {
            return Ok(None);
        }
        match errors.first() {
            None => Ok(Some(top.expect("without errors slang has made it"))),
            Some(first) => Err(self
                .least_wrong
                .take()
                .filter(|_| !placed.is_empty())
                .map_or_else(|| first.explain(&self.stage, sources), |(_, error)| error)
                .into()),
        }
    }

    /// Adds the files, cells and parameters that `run` has missed, as far as they can be found.
    fn add_missing(
        &mut self,
        run: &Run,
        unknown: &[Tree<'_>],
        sources: &mut Vec<Source>,
    ) -> Result<bool, ReadError> {
        let mut has_more = false;
        for error in &run.errors {
            let name = error.names().first().copied().unwrap_or_default();
            has_more |= match &*error.code {
                "UnknownPackage" | "UnknownClassOrPackage" | "UnknownInterface" | "InvalidTopModule" => {
                    self.stage.look_up(sources, name)?
                }
                "CouldNotOpenIncludeFile" => self.include(name, error, sources)?,
                _ => self.stubs.add_parameter(error),
            };
        }
        for &instance in unknown {
            has_more |= self.stubs.add(instance, self.cells, &self.options.protected)
                || self.stage.look_up(sources, instance["definitionName"].text())?;
        }
        Ok(has_more)
    }

    /// Supplies an included file whose `name` a macro has made.
    fn include(
        &mut self,
        name: &str,
        error: &Complaint,
        sources: &mut Vec<Source>,
    ) -> Result<bool, ReadError> {
        let Some(span) = error.span(&self.stage, sources) else { return Ok(false) };
        let includer = sources[span.file as usize].path().to_owned();
        let Some(number) = self.stage.include(sources, name, &includer)? else { return Ok(false) };
        Ok(self.stage.forward(name, number)?)
    }

    /// Reads as SystemVerilog the `.v` files that have `errors`, and says whether there were any.
    fn switch_dialect(&mut self, errors: &[&Complaint], sources: &[Source]) -> Result<bool, ToolError> {
        let wrong: HashSet<usize> = errors.iter().filter_map(|error| Stage::number(error.file())).collect();
        let is_in_included = wrong.iter().any(|&number| self.stage.files[number].role == Role::Included);
        let is_suspect = |&number: &usize| {
            self.stage.files[number].is_verilog && (is_in_included || wrong.contains(&number))
        };
        let suspects: Vec<usize> = (0..self.stage.files.len()).filter(is_suspect).collect();
        suspects.iter().try_for_each(|&number| self.stage.read_as_system_verilog(sources, number))?;
        Ok(!suspects.is_empty())
    }

    fn no_such_top(
        &self,
        wanted: &str,
        errors: &[&Complaint],
        places: &Places<'_>,
        sources: &[Source],
    ) -> Diagnostic {
        if let Some(first) = errors.first().filter(|_| places.get(wanted).is_some()) {
            return first.explain(&self.stage, sources).help("give each of its parameters a value, with -G");
        }
        diagnostic!("--top {} names no Verilog module", quoted(wanted)).help(format!(
            "{}the top could be {}",
            did_you_mean(wanted, places.names()),
            listed(places.unmentioned())
        ))
    }
}
