//! The way from Yosys's netlist back to the user's files, and what is refused or assumed in them.

use std::cell::OnceCell;

use foldhash::HashMap;

use super::outline::Outline;
use super::stage::Stage;
use crate::read::yosys_json::{Declaration, Origin, Place};
use crate::wording::quoted;
use crate::{Diagnostic, Result, Source, Span};

/// The user's files, as the origin of Yosys's netlist.
pub struct Rtl<'a> {
    stage: &'a Stage,
    pub sources: &'a [Source],
    pub outlines: HashMap<&'a str, &'a Outline<'a>>,
    /// For each source, where its lines start.
    lines: Vec<OnceCell<Vec<usize>>>,
}

impl<'a> Rtl<'a> {
    pub fn new(stage: &'a Stage, sources: &'a [Source], outlines: &'a [Outline<'a>]) -> Self {
        let outlines = outlines.iter().map(|outline| (outline.name, outline)).collect();
        Self { stage, sources, outlines, lines: vec![OnceCell::new(); sources.len()] }
    }

    pub fn error_at(&self, place: Option<Place<'_>>, message: String) -> Diagnostic {
        match self.span("", place) {
            Some(span) => self.error(span, message),
            None => Diagnostic::new(message),
        }
    }

    /// Refuses what Yosys gets wrong in the modules that are `used`, each of which has kept these
    /// `memories`, and returns a warning for each thing that it may get wrong.
    pub fn check_traps(&self, used: &[&Outline<'_>], memories: &[Vec<&str>]) -> Result<Vec<String>> {
        let (mut warnings, mut said) = (Vec::new(), foldhash::HashSet::default());
        for (module, memories) in used.iter().zip(memories) {
            for trap in module
                .traps
                .iter()
                .filter(|trap| trap.if_split.is_none_or(|array| !memories.contains(&array)))
            {
                if trap.is_fatal {
                    return Err(self.error_at(trap.place, trap.problem.clone()).help(trap.help));
                }
                if said.insert((module.name, &trap.problem)) {
                    let place = self
                        .span("", trap.place)
                        .map_or_else(|| quoted(module.name), |span| span.place(self.sources));
                    warnings.push(format!("{place}: {}; {}", trap.problem, trap.help));
                }
            }
        }
        Ok(warnings)
    }

    /// Refuses what cannot be read in the modules that are `used`, and returns what was assumed.
    pub fn check(&self, used: &[&Outline<'_>]) -> Result<Vec<String>> {
        if let Some(place) = used.iter().find_map(|module| module.interface_port) {
            let error = self.error_at(Some(place), "a port that is an interface cannot be read".to_owned());
            return Err(error.help("convert the design with sv2v, or give a synthesized netlist"));
        }
        let open = used
            .iter()
            .filter_map(|module| self.span("", module.open_value))
            .min_by_key(|at| (at.file, at.start));
        let open = open.map(|span| {
            format!(
                "the RTL leaves values open, first at {}: an assigned `x` and an arm missing under `full_case`, \
                 `unique` or `priority` are taken as 0, and the first matching arm wins under `parallel_case`; the synthesized netlist may \
                 differ there, and can be given instead",
                span.place(self.sources)
            )
        });
        let folded = used.iter().filter(|module| module.has_guarded_start && module.has_fixed_condition).map(
            |module| {
                format!(
                    "{} is read without the branches that its parameters rule out; if a register is assigned only \
                     there, it is left out of the state bits",
                    quoted(module.name)
                )
            },
        );
        Ok(open.into_iter().chain(folded).collect())
    }
}

impl Origin for Rtl<'_> {
    fn span(&self, _: &str, place: Option<Place<'_>>) -> Option<Span> {
        let Place { file, start, end } = place?;
        let file = self.stage.source_number(file).or_else(|| {
            let path = self.stage.path(file);
            Some(self.sources.iter().position(|source| source.path() == path)? as u32)
        })?;
        let text = self.sources[file as usize].text();
        let lines = self.lines[file as usize]
            .get_or_init(|| [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect());
        let line = (start.0 as usize - 1).min(lines.len() - 1);
        let (first, last) = (lines[line], lines.get(line + 1).map_or(text.len(), |next| next - 1));
        // Macros shift the columns.
        let at = |column: u32| (first + column.saturating_sub(1) as usize).min(last) as u32;
        let stop = if end.0 == start.0 && end.1 > start.1 { at(end.1) } else { last as u32 };
        Some(Span { file, start: at(start.1), end: stop })
    }

    fn declaration(&self, module: &str, name: &str, place: Option<Place<'_>>) -> Option<Declaration> {
        self.outlines.get(module)?.declaration(name, place)
    }

    fn warns_of_open_values(&self) -> bool {
        true
    }

    fn error(&self, span: Span, message: String) -> Diagnostic {
        span.error(self.sources, message)
    }
}
