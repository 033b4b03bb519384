//! Warnings about workloads that understate the risk.

use super::{warnings, with_mixer};
use crate::support::{Workspace, shared};

#[test]
fn a_weak_workload_gets_its_warning_and_a_good_one_none() {
    let workspace = with_mixer();
    let warned = |options| warnings(&workspace, &format!("mixer.bench --random-vectors 100 {options}"));
    assert_eq!(warned("--reset rst"), "");
    for (options, phrase) in [
        ("", "add `--reset rst`"),
        ("--reset rst --hold en=0", "leaves the design idle"),
        ("--reset rst --hold d=1 --valid q[0]=q[1]", "in which to compare `q[0]`"),
        ("--reset rst --strobe 0:10 --window 20:", "in which to compare `q`"),
    ] {
        assert!(warned(options).contains(phrase), "{options}: {}", warned(options));
    }
}

#[test]
fn outputs_that_stay_still_get_a_warning() {
    let workspace = Workspace::new();
    workspace.write("d.bench", "OUTPUT(y)\nt = DFF(n)\nn = NOT(t)\ny = DFF(s)\ns = OR(y, t)\n");
    assert!(warnings(&workspace, "d.bench --cycles 100").contains("still from cycle 2 to the end"));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn b15_is_idle_under_random_vectors_and_b14_is_not() {
    let shared = shared();
    let warned = |name| {
        let design = shared.join(format!("data/itc99/v1/{name}.bench"));
        warnings(&Workspace::new(), &format!("{} --random-vectors 500 --sample 10", design.display()))
    };
    assert!(warned("b15s").contains("idle"));
    assert!(!warned("b14s").contains("idle"));
}
