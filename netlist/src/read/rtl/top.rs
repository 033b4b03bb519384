//! Finding the top module before Yosys elaborates it.

use super::origin::Rtl;
use super::outline::Outline;
use super::stage;
use crate::hierarchy::prefer;
use crate::wording::{did_you_mean, listed, quoted};
use crate::{Diagnostic, ReadOptions, Result};

/// The name of the top module, which has all the parameters that `options` set.
pub fn find_top<'a>(
    outlines: &[Outline<'a>],
    options: &ReadOptions,
    rtl: &Rtl<'_>,
    files: &[u32],
) -> Result<&'a str> {
    let is_root = |module: &&Outline<'_>| {
        outlines.iter().all(|other| other.name == module.name || !other.uses.contains(module.name))
    };
    let names = |modules: &[&Outline<'_>]| listed(modules.iter().map(|module| module.name));
    let mut candidates: Vec<&Outline<'_>> = outlines.iter().filter(is_root).collect();
    let first = &rtl.sources[files[0] as usize];
    let stem = first
        .path()
        .file_name()
        .and_then(|name| name.to_str()?.split('.').next())
        .filter(|_| files.len() == 1);
    if options.top.is_none() {
        prefer(&mut candidates, |module| module.has_contents);
        prefer(&mut candidates, |module| Some(module.name) == stem);
    }
    let top = match (&options.top, &candidates[..]) {
        (_, []) if outlines.is_empty() || options.top.is_none() => {
            let error = Diagnostic::new("the design has no module that could be its top").at(first, 0..0);
            return Err(error.help("give the file that defines it, or name it with --top"));
        }
        (Some(wanted), _) => outlines.iter().find(|module| module.name == wanted).ok_or_else(|| {
            let guess = did_you_mean(wanted, outlines.iter().map(|module| module.name));
            Diagnostic::new(format!("--top {} names no Verilog module", quoted(wanted)))
                .help(format!("{guess}the top could be {}", names(&candidates)))
        })?,
        (None, [top]) => top,
        (None, _) => {
            let message = format!("any of {} could be the top module", names(&candidates));
            return Err(rtl.error_at(candidates[1].place, message).help("name one with --top"));
        }
    };
    check_parameters(top, options, rtl)?;
    Ok(top.name)
}

fn check_parameters(top: &Outline<'_>, options: &ReadOptions, rtl: &Rtl<'_>) -> Result<()> {
    for (name, value) in &options.parameters {
        if !top.parameters.contains(&name.as_str()) {
            let known = if top.parameters.is_empty() { "none".to_owned() } else { listed(&top.parameters) };
            let error =
                rtl.error_at(top.place, format!("{} has no parameter {}", quoted(top.name), quoted(name)));
            return Err(error.help(format!("{}it has {known}", did_you_mean(name, &top.parameters))));
        }
        if stage::is_mistyped_number(value) {
            let error =
                Diagnostic::new(format!("{} is no number, as the value of {}", quoted(value), quoted(name)));
            return Err(error.help("write it like `12` or `8'hff`, or put a string in double quotes"));
        }
    }
    Ok(())
}
