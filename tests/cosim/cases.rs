//! The case studies' classes are those of `plain-system.cpp`, which runs the whole system once for each fault.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::support::{Finished, Workspace, root, soc, succeed};

/// The folder of the yardstick, built under the library's name.
static PLAIN_LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("plain-system");
    let built = folder.join(std::process::id().to_string());
    std::fs::create_dir_all(&folder).unwrap();
    let arguments = "-std=c++17 -O2 -shared -fPIC -Icosim/include tests/reference/plain-system.cpp -o";
    succeed(Command::new("g++").current_dir(root()).args(arguments.split(' ')).arg(&built));
    std::fs::rename(built, folder.join("libflipsieve_cosim.so")).unwrap();
    folder
});

/// Checks a sample fault for fault, and that these classes are among its own.
fn compare(workspace: &Workspace, scenario: &str, sample: usize, classes: &[&str]) {
    for folder in ["ours", "plain"] {
        let _ = std::fs::remove_dir_all(workspace.join(folder));
    }
    succeed(&mut soc::run(workspace.path(), &format!("{scenario} --sample {sample} --out ours")));
    let mut plain = soc::run(workspace.path(), &format!("{scenario} --faults ours/results.csv --out plain"));
    succeed(plain.env("FLIPSIEVE_LIBRARY", &*PLAIN_LIBRARY));

    let [ours, plain] = ["ours/results.csv", "plain/results.csv"].map(|name| workspace.read(name));
    assert_eq!([ours.lines().count(), plain.lines().count()], [sample + 1; 2]);
    let rows = || ours.lines().zip(plain.lines()).skip(1);
    let different: Vec<_> =
        rows().filter(|(ours, plain)| !ours.split(',').take(3).eq(plain.split(','))).collect();
    assert!(different.is_empty(), "{scenario}: {} differ: {different:#?}", different.len());

    let mut counts = BTreeMap::new();
    for (_, row) in rows() {
        *counts.entry(row.rsplit(',').next().unwrap()).or_insert(0) += 1;
    }
    println!("{scenario}: {counts:?}");
    assert!(classes.iter().all(|class| counts.contains_key(class)), "{scenario}: {counts:?}");
}

const USUAL: [&str; 3] = ["benign", "corruption", "unrecoverable"];

#[test]
fn small_samples_of_aes_have_the_plain_classes() {
    let workspace = Workspace::new();
    workspace.write("text", &soc::english()[..60]);
    compare(&workspace, "aes --input text", 400, &USUAL);
    compare(&workspace, "aes --input text --upsets", 200, &USUAL[..2]);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn three_thousand_stuck_at_faults_of_each_case_have_the_plain_classes() {
    for case in ["tdes", "aes", "aes-bist", "jpeg --input noise"] {
        compare(&Workspace::new(), case, 3000, &USUAL);
    }
}

#[test]
#[ignore = "slow: tests/run --all"]
fn upsets_of_each_case_have_the_plain_classes() {
    let workspace = Workspace::new();
    workspace.write("text", &soc::english()[..64]);
    workspace.write("picture", [b"P5 24 8 255\n", &soc::english()[..24 * 8]].concat());
    for case in ["tdes --input text", "aes --input text", "aes-bist --input text", "jpeg --input picture"] {
        compare(&workspace, &format!("{case} --upsets"), 3000, &USUAL[..2]);
    }
}

#[test]
fn a_wrong_case_input_or_key_is_refused_with_a_next_step() {
    let workspace = Workspace::new();
    for (arguments, phrase) in [
        ("rsa", "tdes, aes, aes-bist or jpeg"),
        ("aes --input latin", "english, long, random or a file"),
        ("aes --key 0123", "32 hexadecimal digits"),
        ("aes --save", "needs a value"),
    ] {
        Finished::of(&mut soc::run(workspace.path(), arguments)).failed(2, &[phrase]);
    }
}
