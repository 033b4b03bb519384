//! Writing a hardened circuit as Verilog modules or VHDL entities, one for each instance that differs.

mod layout;
mod module;
mod names;
mod order;
mod ports;
mod registers;
mod signals;
mod terms;

use std::collections::BTreeMap;

use flipsieve_diagnostics::{Result, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::{ALARM_NOTE, Circuit};
use foldhash::HashMap;

use super::Size;
use super::cells::Family;
use super::structure::{Structured, TOP};
use layout::Layout;
use module::{Interface, Module, verilog, vhdl};
use names::Identifiers;

const HEADER: &str =
    "Hardened by flipsieve. The copies of a bit or a memory have its name and one more index.";
const BEHIND_GHDL: &str =
    "proc; opt_clean; setattr -set keep 1 t:$*dff*; setattr -mod -set keep_hierarchy 1 *_isolator*";
/// It stands for a module's name until that is settled. No identifier has it.
const UNNAMED: &str = "\0";

/// Appends a formatted line to a string.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {{
        let line = format!($($format)*);
        $text.push_str(&line);
        $text.push('\n');
    }};
}
use put;

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub hdl: Hdl,
    pub family: Option<Family>,
    /// The design, for its ports' order and its pads.
    pub original: &'a Circuit,
    /// Whether the last output is an added alarm.
    pub has_alarm: bool,
}

/// The file, as far as its modules have been written.
struct File {
    /// The identifiers of the modules, all of which start with the top's.
    names: Identifiers,
    top: String,
    /// The module of a voter, or else of a buffer, of each width.
    isolators: BTreeMap<(bool, usize), String>,
    /// What each scope has become, unless it is empty.
    interfaces: Vec<Option<Interface>>,
    warnings: Vec<String>,
}

impl File {
    /// An identifier among `names` that is `name`, if it can be.
    fn keep(warnings: &mut Vec<String>, names: &mut Identifiers, name: &str, suffix: &str) -> String {
        let (identifier, kept) = names.keep(name, suffix);
        if kept != name {
            warnings.push(format!(
                "{} is written as {}, to be legal and unique",
                quoted(name),
                quoted(&kept)
            ));
        }
        identifier
    }

    fn module_name(&mut self, name: &str) -> String {
        self.names.plain(&format!("{}_{name}", self.top), "")
    }
}

/// Returns the text and its size.
pub fn write(design: &Structured, job: Job<'_>, warnings: &mut Vec<String>) -> Result<(String, Size)> {
    let (layout, scopes) = (Layout::new(design, job), &design.structure.scopes.all);
    let mut names = Identifiers::new(job.hdl);
    let top = File::keep(warnings, &mut names, design.circuit.top(), "top");
    let mut file = File {
        names,
        top,
        isolators: BTreeMap::new(),
        interfaces: scopes.iter().map(|_| None).collect(),

        warnings: Vec::new(),
    };
    let (mut modules, mut known) = (String::new(), HashMap::<_, String>::default());
    for scope in (0..scopes.len()).rev() {
        let Some((text, ports)) = Module::write(&layout, scope, &mut file)? else { continue };
        let module = known.entry((&scopes[scope].module, text)).or_insert_with_key(|(module, text)| {
            let name =
                if scope == TOP { file.top.clone() } else { file.module_name(plain_module_name(module)) };
            modules += &text.replace(UNNAMED, &name);
            name
        });
        file.interfaces[scope] = Some(Interface { module: module.clone(), ports });
    }
    let header = format!("{HEADER}{}", if job.has_alarm { ALARM_NOTE } else { "" });
    let text = if job.hdl == Hdl::Verilog {
        verilog::file(&file, &header, &modules)
    } else {
        vhdl::file(&file, &header, &modules)
    };
    let is_guarded =
        design.structure.flip_flops.iter().any(|tag| tag.guard.is_some()) || !file.isolators.is_empty();
    if job.hdl == Hdl::Vhdl && is_guarded {
        warnings.push(format!("GHDL drops the attributes that keep the copies apart: behind it, give Yosys `{BEHIND_GHDL}` before synthesis"));
    }
    warnings.append(&mut file.warnings);
    Ok((text, layout.size()))
}

/// A module's name without what GHDL and Yosys add for its generics or parameters.
fn plain_module_name(module: &str) -> &str {
    let is_added = |text: &str| {
        text.bytes().all(|digit| digit.is_ascii_digit() || text.len() >= 40 && digit.is_ascii_hexdigit())
    };
    let mut name = module.strip_prefix("$paramod").and_then(|rest| rest.split('\\').nth(1)).unwrap_or(module);
    while let Some((head, _)) = name.rsplit_once('_').filter(|(_, tail)| is_added(tail)) {
        name = head;
    }
    name
}
