//! Finding the top module.

use foldhash::HashSet;

use super::{Module, Role};
use crate::wording::{did_you_mean, listed, quoted};
use crate::{Diagnostic, Result, Source};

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
            Diagnostic::new(format!("--top {} names no module", quoted(wanted)))
                .help(format!("{guess}the top could be {}", names(&roots)))
        });
    }
    if let Some(marked) = defined().find(|&index| modules[index].is_top) {
        return Ok(marked);
    }

    // Unused cell models and empty shells are not meant as the top, and a file is often named for it.
    let has_contents =
        |module: &Module| module.logic.gate_count() + module.instances.len() + module.flip_flops.len() > 0;
    let names_its_file = |module: &Module| {
        let file =
            sources.get(module.span.file as usize).and_then(|source| source.path().file_name()?.to_str());
        sources.len() == 1 && file.and_then(|file| file.split('.').next()) == Some(&module.name)
    };
    let tests: [&dyn Fn(&Module) -> bool; 3] =
        [&|module| module.role == Role::Design, &has_contents, &names_its_file];
    let mut candidates = roots;
    for test in tests {
        if candidates.iter().any(|&index| test(&modules[index])) {
            candidates.retain(|&index| test(&modules[index]));
        }
    }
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
