//! No two modules of a crate import each other, directly or by way of others.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::root;

/// A module's path within its crate.
type Module = Vec<String>;
/// The paths that each module of a crate names.
type Imports = BTreeMap<Module, Vec<String>>;

/// The paths in the tree of a `use`.
fn expand(tree: &str) -> Vec<String> {
    let Some((prefix, inner)) = tree.trim().split_once('{') else { return vec![tree.trim().to_owned()] };
    let mut depth = 0;
    let parts = inner[..inner.len() - 1].split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    parts.flat_map(expand).filter(|path| !path.is_empty()).map(|path| format!("{prefix}{path}")).collect()
}

/// The paths that a file names outside its comments and its tests.
fn paths_in(text: &str) -> Vec<String> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().map(|line| line.split("//").next().unwrap());
    let code = Vec::from_iter(lines).join(" ");
    let trees = code.split(" use ").skip(1).filter_map(|rest| rest.split_once(';')).map(|(tree, _)| tree);
    let trees = trees.filter(|tree| tree.contains("::") && !tree.contains(['"', '(']));
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    let inline = words.filter(|word| word.starts_with("crate::") || word.starts_with("super::"));
    trees.flat_map(expand).chain(inline.map(String::from)).collect()
}

fn read(folder: &Path, module: &[String], imports: &mut Imports) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = [module, &[name.to_owned()]].concat();
        if ["tests", "main"].contains(&name) {
            continue;
        } else if path.is_dir() {
            read(&path, &own, imports);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let module = if ["lib", "mod"].contains(&name) { module.to_vec() } else { own };
            imports.insert(module, paths_in(&format!(" {}", std::fs::read_to_string(path).unwrap())));
        }
    }
}

/// The module that defines what `path` names in `from`, if it is in this crate. Re-exports are followed.
fn resolve(imports: &Imports, from: &Module, path: &str) -> Option<Module> {
    let mut module = from.clone();
    for (place, name) in path.split(" as ").next().unwrap().split("::").enumerate() {
        let child = [&module[..], &[name.to_owned()]].concat();
        match name {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if imports.contains_key(&child) => module = child,
            _ if place == 0 => return None,
            _ => {
                let names_it =
                    |other: &&String| other.rsplit([':', ' ']).next() == Some(name) && *other != path;
                let export = imports[&module].iter().find(names_it).filter(|_| module != *from);
                return export.map_or(Some(module.clone()), |export| resolve(imports, &module, export));
            }
        }
    }
    Some(module)
}

/// The modules that are on a cycle. An import counts between the two siblings that hold its ends, so a
/// module and its own parts may use each other.
fn on_cycles(imports: &Imports) -> Vec<String> {
    let mut edges = BTreeSet::new();
    for (from, paths) in imports {
        for to in paths.iter().filter_map(|path| resolve(imports, from, path)) {
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                edges.insert((from[..=fork].join("::"), to[..=fork].join("::")));
            }
        }
    }
    // An import that no other leads to, or that leads to no other, is on no cycle.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.1 == *from) && before.iter().any(|edge| edge.0 == *to)
        });
        if edges == before {
            return edges.iter().map(|(from, to)| format!("{from} uses {to}")).collect();
        }
    }
}

#[test]
fn no_crate_has_an_import_cycle() {
    for folder in super::dependencies().keys() {
        let mut imports = Imports::new();
        read(&root().join(folder).join("src"), &[], &mut imports);
        assert_eq!(on_cycles(&imports), [""; 0], "`{folder}` has a cycle");
    }
}

#[test]
fn a_cycle_through_a_re_export_and_a_submodule_is_found() {
    let files = [
        ("", " pub use a::Apple; pub use self::b::{Bean, inner::Seed};"),
        ("a", " use crate::{Seed, c::Corn};"),
        ("b", ""),
        ("b inner", " fn grow() -> crate::Apple {}"),
        ("c", " // use crate::Apple;"),
    ];
    let module = |path: &str| path.split_whitespace().map(String::from).collect();
    let imports = files.into_iter().map(|(path, text)| (module(path), paths_in(text))).collect();
    assert_eq!(on_cycles(&imports), ["a uses b", "b uses a"]);
}
