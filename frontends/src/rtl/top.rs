//! Choosing the top module, and the wrapper that gives it its parameters and interfaces.

use std::fmt::Write;

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, did_you_mean, listed, quoted};
use flipsieve_netlist::hierarchy::prefer;

use super::places::Places;
use super::tokens::is_identifier;
use super::tree::Tree;

pub const WRAPPER: &str = "flipsieve_wrapper";
pub const FILE: &str = "wrapper.sv";

/// The instances that slang has taken for tops.
pub fn roots(tree: Tree<'_>) -> Vec<Tree<'_>> {
    tree.members().iter().filter(|member| member.kind() == "Instance").collect()
}

/// The one of several `candidates` that is evidently meant. `only_file` is the design's, if it has just one.
pub fn choose<'a>(
    mut candidates: Vec<Tree<'a>>,
    only_file: Option<&Source>,
    places: &Places<'_>,
    sources: &[Source],
) -> Result<Tree<'a>> {
    let stem = only_file.and_then(|file| file.path().file_name()?.to_str()?.split('.').next());
    prefer(&mut candidates, |root| has_contents(&root["body"]));
    prefer(&mut candidates, |root| Some(root.name()) == stem);
    match candidates[..] {
        [top] => Ok(top),
        [] => Err(Diagnostic::new("the design has no module that could be its top")
            .at(&sources[0], 0..0)
            .help("give the file that defines it, or name it with --top")),
        [_, second, ..] => {
            let message = format!(
                "any of {} could be the top module",
                listed(candidates.iter().map(|root| root.name()))
            );
            Err(at(second.name(), message, places, sources).help("name one with --top"))
        }
    }
}

/// Whether a module's `body` does anything.
pub fn has_contents(body: Tree<'_>) -> bool {
    body.members().iter().any(|member| match member.kind() {
        "Net" | "Variable" => {
            member["initializer"].present().is_some() || member["netType"].name().starts_with("supply")
        }
        "Port" => member["direction"].text() == "Out" && member["initializer"].present().is_some(),
        kind => !matches!(
            kind,
            "Parameter" | "TypeParameter" | "SpecifyBlock" | "Specparam" | "InterfacePort" | "EmptyMember"
        ),
    })
}

fn at(module: &str, message: String, places: &Places<'_>, sources: &[Source]) -> Diagnostic {
    match places.get(module) {
        Some(definition) => definition.span(0).error(sources, message),
        None => Diagnostic::new(message),
    }
}

/// A module with an instance of `top` under its own name. `known` is what slang has made of the top so far.
pub fn wrapper(top: &str, known: Option<Tree<'_>>, parameters: &[(String, String)]) -> String {
    let members = known.map_or(&[][..], |known| known["body"].members());
    let mut text = format!("module {WRAPPER};\n");
    let mut connections = Vec::new();
    for port in members.iter().filter(|member| member.kind() == "InterfacePort") {
        let (interface, name) = (port["interfaceDef"].text(), port.name());
        writeln!(text, "  \\{interface} \\{name} ();").expect("a string takes any text");
        connections.push(format!(".\\{name} (\\{name} )"));
    }
    let settings: Vec<String> =
        parameters.iter().map(|(name, value)| format!(".\\{name} ({})", literal(value))).collect();
    text + &format!("  \\{top} #({}) \\{top} ({});\nendmodule\n", settings.join(", "), connections.join(", "))
}

/// Checks that `top` has the `parameters`. Puts numbers in the place of the names of enumerations' values,
/// which would be taken for strings, and says whether it did.
pub fn check_parameters(
    tree: Tree<'_>,
    top: Tree<'_>,
    parameters: &mut [(String, String)],
    places: &Places<'_>,
    sources: &[Source],
) -> Result<bool> {
    let is_open = |member: &Tree<'_>| member.kind() == "Parameter" && !member["isLocal"].is_true();
    let open: Vec<Tree<'_>> = top["body"].members().iter().filter(is_open).collect();
    let mut has_changed = false;
    for (name, value) in parameters {
        let Some(parameter) = open.iter().find(|parameter| parameter.name() == name) else {
            let names: Vec<&str> = open.iter().map(|parameter| parameter.name()).collect();
            let known = if names.is_empty() { "none".to_owned() } else { listed(&names) };
            let error = at(
                top.name(),
                format!("{} has no parameter {}", quoted(top.name()), quoted(name)),
                places,
                sources,
            );
            return Err(error.help(format!("{}it has {known}", did_you_mean(name, &names))));
        };
        let refuse =
            |what: &str| diagnostic!("{} is no {what}, as the value of {}", quoted(value), quoted(name));
        if !literal(value).starts_with('"') {
            continue;
        }
        if let Some(values) = enumeration(tree, parameter["type"].link().0) {
            let wanted = value.rsplit("::").next().unwrap_or_default();
            let known = listed(values.iter().map(|member| member.name()));
            let found = values.iter().find(|member| member.name() == wanted);
            let found =
                found.ok_or_else(|| refuse("name of a value").help(format!("give one of {known}")))?;
            (*value, has_changed) = (found["value"].text().to_owned(), true);
        } else if value.starts_with(|c: char| c.is_ascii_digit() || "-+'".contains(c))
            || ["true", "false"].contains(&&**value)
        {
            return Err(
                refuse("number").help("write it like `12` or `8'hff`, or put a string in double quotes")
            );
        }
    }
    Ok(has_changed)
}

/// The values of the type at `address`, if it is an enumeration.
fn enumeration(tree: Tree<'_>, address: u64) -> Option<&[super::tree::Node<'_>]> {
    let mut found = None;
    tree.walk(&mut |node| found = found.or((address != 0 && node.address() == address).then_some(node)));
    match found? {
        alias if alias.kind() == "TypeAlias" => enumeration(tree, alias["target"].link().0),
        other => (other.kind() == "EnumType").then(|| other.members()),
    }
}

/// Whether `name` can go into slang's arguments as it is.
pub fn is_plain(name: &str) -> bool {
    is_identifier(name) && !name.contains('$')
}

/// A value that is no Verilog number is a string.
fn literal(value: &str) -> String {
    if let Some(digits) = value.strip_prefix("0x").filter(|digits| is_number(&format!("'h{digits}"))) {
        return format!("{}'h{digits}", (4 * digits.len()).max(32));
    }
    if let Ok(large) = value.parse::<i128>()
        && i32::try_from(large).is_err()
    {
        return format!(
            "{}{}'sd{}",
            if large < 0 { "-" } else { "" },
            (large.unsigned_abs().ilog2() + 2).max(64),
            large.unsigned_abs()
        );
    }
    if is_number(value.strip_prefix('-').unwrap_or(value)) {
        return value.to_owned();
    }
    let text = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value);
    format!("\"{}\"", text.bytes().map(|byte| format!("\\{byte:03o}")).collect::<String>())
}

/// Whether `text` is such as `12`, `1.5` or `8'hff`.
fn is_number(text: &str) -> bool {
    let are_digits = |text: &str, radix| {
        text.starts_with(|c: char| c.is_digit(radix)) && text.chars().all(|c| c.is_digit(radix) || c == '_')
    };
    let Some((width, based)) = text.split_once('\'') else {
        return text.splitn(2, '.').all(|part| are_digits(part, 10));
    };
    let based = based.to_ascii_lowercase();
    let based = based.strip_prefix('s').unwrap_or(&based);
    let fits = |(base, radix)| based.strip_prefix(base).is_some_and(|digits| are_digits(digits, radix));
    (width.is_empty() || are_digits(width, 10))
        && [('b', 2), ('o', 8), ('d', 10), ('h', 16)].into_iter().any(fits)
}
