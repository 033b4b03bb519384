//! Finding the top module.

use flipsieve_diagnostics::{Result, Source, diagnostic, did_you_mean, listed, quoted};
use foldhash::HashSet;

use super::{Module, Role};

/// The index of the module named `wanted`, or else of the evident top.
pub fn find(modules: &[Module], wanted: Option<&str>, sources: &[Source]) -> Result<usize> {
    let defined = || (0..modules.len()).filter(|&index| modules[index].role != Role::BlackBox);
    let names = |indices: &[usize]| listed(indices.iter().map(|&index| &modules[index].name));
    let used: HashSet<&str> =
        modules.iter().flat_map(|module| &module.uses).map(|used| used.name.as_str()).collect();
    let roots: Vec<usize> = defined().filter(|&index| !used.contains(modules[index].name.as_str())).collect();
    if let Some(wanted) = wanted {
        return defined().find(|&index| modules[index].name == wanted).ok_or_else(|| {
            let guess = did_you_mean(wanted, defined().map(|index| &modules[index].name));
            diagnostic!("--top {} names no module", quoted(wanted))
                .help(format!("{guess}the top could be {}", names(&roots)))
        });
    }
    // What a file calls its top is only a part if another file uses it.
    let is_part = |part: &Module| {
        let others = modules.iter().filter(|module| module.span.file != part.span.file);
        others.flat_map(|module| &module.uses).any(|used| used.name == part.name)
    };
    let marked: Vec<usize> =
        defined().filter(|&index| modules[index].is_top && !is_part(&modules[index])).collect();

    // Unused cell models and empty shells are not meant as the top, and a file is often named for it.
    let has_contents =
        |module: &Module| module.logic.gate_count() + module.instances.len() + module.flip_flops.len() > 0;
    let is_one_file = modules.iter().all(|module| module.span.file == modules[0].span.file);
    let names_its_file = |module: &Module| {
        let file =
            sources.get(module.span.file as usize).and_then(|source| source.path().file_name()?.to_str());
        is_one_file
            && file
                .and_then(|file| file.strip_prefix(&module.name))
                .is_some_and(|rest| rest.starts_with(['.', '_', '-']))
    };
    let mut candidates = if marked.is_empty() { roots } else { marked };
    prefer(&mut candidates, |&index| modules[index].role == Role::Design);
    prefer(&mut candidates, |&index| has_contents(&modules[index]));
    prefer(&mut candidates, |&index| names_its_file(&modules[index]));
    match candidates[..] {
        [top] => Ok(top),
        [] => Err(modules
            .first()
            .map(|module| module.span)
            .unwrap_or_default()
            .error(sources, "the design has no module that could be its top")
            .help("give the file that defines it, or name it with --top")),
        [_, second, ..] => Err(modules[second]
            .span
            .error(sources, format!("any of {} could be the top module", names(&candidates)))
            .help("name one with --top")),
    }
}

/// Keeps the `candidates` that pass `test`, unless none does.
pub fn prefer<T>(candidates: &mut Vec<T>, test: impl Fn(&T) -> bool) {
    if candidates.iter().any(&test) {
        candidates.retain(test);
    }
}
