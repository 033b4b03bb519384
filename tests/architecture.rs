//! The crates depend on each other as `docs/architecture.md` says.

mod cycles;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Finished, root};

/// Each crate's folder, with the folders of the crates that it depends on.
fn dependencies() -> BTreeMap<String, BTreeSet<String>> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
    let metadata: Value = serde_json::from_str(&Finished::of(&mut cargo).succeeded().stdout).unwrap();
    let name = |folder: &Path| folder.file_name().unwrap().to_str().unwrap().to_owned();
    let of_package = |package: &Value| {
        let folder = Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap();
        let paths = package["dependencies"].as_array().unwrap().iter().filter(|used| used["kind"] != "dev");
        let paths = paths.filter_map(|used| used["path"].as_str());
        (name(folder), paths.map(|path| name(Path::new(path))).collect())
    };
    metadata["packages"].as_array().unwrap().iter().map(of_package).collect()
}

/// The rows of the table of crates: a folder, and its last cell.
fn rows(page: &str) -> impl Iterator<Item = (&str, &str)> {
    let table = page.lines().skip_while(|line| !line.starts_with("| folder |")).skip(2);
    table.take_while(|line| line.starts_with('|')).map(|line| {
        let cells: Vec<&str> = line.trim_matches('|').split('|').map(str::trim).collect();
        (cells[0].trim_matches(['`', '/']), cells[2])
    })
}

#[test]
fn each_crate_uses_what_its_row_says_and_no_more() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let dependencies = dependencies();
    let mut may_use = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (folder, uses) in rows(&page) {
        let listed: Vec<&str> = match uses {
            "all" => may_use.keys().copied().collect(),
            _ => uses.split(", ").filter(|name| !name.is_empty()).collect(),
        };
        let mut allowed = BTreeSet::new();
        for name in listed {
            assert!(may_use.contains_key(name), "`{name}` has no row above that of `{folder}`");
            assert!(uses == "all" || dependencies[folder].contains(name), "`{folder}` does not use `{name}`");
            allowed.extend(may_use[name].iter().chain([&name]));
        }
        for used in &dependencies[folder] {
            assert!(allowed.contains(used.as_str()), "`{folder}` uses `{used}`, and its row does not say so");
        }
        may_use.insert(folder, allowed);
    }
    assert_eq!(Vec::from_iter(may_use.keys()), Vec::from_iter(dependencies.keys()), "each crate has a row");
}
