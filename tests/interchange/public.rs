//! Public benchmarks and netlists from other people's tools.

use std::path::{Path, PathBuf};

use flipsieve_netlist::ReadOptions;

use super::{noise, trace, waves};
use crate::support::{Workspace, read_design, shared};

fn files_under(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn every_file_is_read_or_refused_for_a_fault_of_its_own() {
    let shared = shared();
    let refused = [("b01_C.blif", "nothing drives"), ("b18_opt.blif", "nothing drives")];
    let mut files = files_under(&shared.join("data"));
    files.retain(|file| {
        ["blif", "eblif", "edf", "aag", "aig"].iter().any(|end| file.extension() == Some(end.as_ref()))
    });
    assert!(files.len() >= 31);
    for file in files {
        let read =
            flipsieve_frontends::read(&ReadOptions { files: vec![file.clone()], ..ReadOptions::default() });
        match (read, refused.iter().find(|(name, _)| file.ends_with(name))) {
            (Ok(_), None) => {}
            (Err(error), Some((_, reason))) if error.to_string().contains(reason) => {}
            (read, _) => panic!("{}: {:?}", file.display(), read.err().map(|error| error.to_string())),
        }
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_circuit_runs_the_same_in_every_format() {
    let shared = shared();
    for files in [
        "itc99/v1/b01.bench itc99/v1/b01.edf itc99/v2/b01.blif itc99/v2/b01.edf",
        "itc99/v2/b03.bench itc99/v2/b03.blif itc99/v2/b03.edf",
        "itc99/v2/b05.bench itc99/v2/b05.blif itc99/v2/b05.edf",
        "itc99/v1/b13s.bench itc99/v1/b13s.edf",
        "itc99/v2/b14_opt.bench itc99/v2/b14_opt.blif",
        "iscas89/bench/s27.bench lgsynth91/s27.blif",
        "iscas89/bench/s298.bench lgsynth91/s298.blif",
    ] {
        // A `.bench` file names an output after whatever drives it, and may list that twice.
        let run = |file| {
            let waves = waves(&read_design(shared.join("data").join(file)));
            waves.into_values().collect::<std::collections::BTreeSet<_>>()
        };
        let (first, others) = files.split_once(' ').unwrap();
        let expected = run(first);
        assert!(expected.iter().any(|wave| wave.contains("01")), "{first}");
        others.split(' ').for_each(|file| assert!(run(file) == expected, "{file}"));
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn a_campaign_has_the_same_results_from_bench_and_blif() {
    let shared = shared();
    let [bench, blif] = ["iscas89/bench/s298.bench", "lgsynth91/s298.blif"].map(|file| {
        let (workspace, name) = (Workspace::new(), file.rsplit('/').next().unwrap());
        std::fs::copy(shared.join("data").join(file), workspace.join(name)).unwrap();
        workspace.results(&format!("{name} --random-vectors 50 --exhaustive"))
    });
    assert!(bench.contains("failure,") && bench == blif);
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn tables_given_as_large_integers_add() {
    let shared = shared();
    let design = read_design(shared.join("data/spydrnet/edif/netlist_with_large_integer.edf"));
    for (cycle, sum) in trace(&design, 200, noise).iter().enumerate() {
        let byte = |bus: &str| {
            (0..8).map(|bit| u32::from(noise(cycle, &format!("{bus}[{bit}]"))) << bit).sum::<u32>()
        };
        assert_eq!(*sum, format!("{:09b}", (byte("a") + byte("b") + byte("cin")) % 512));
    }
}
