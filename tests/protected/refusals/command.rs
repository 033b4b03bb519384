//! `flipsieve core serve` as a process: its files, its messages and its end.

use std::os::unix::fs::PermissionsExt;

use crate::support::core_server::{CoreServer, as_client};
use crate::support::{Finished, Workspace};

#[test]
fn names_survive_a_restart_and_follow_from_the_secret() {
    let workspace = Workspace::with_framer();
    let first = CoreServer::start(&workspace, "design.bench --map map.csv --log log --budget 5").stop("TERM");
    for phrase in
        ["made the secret `flipsieve-core.secret`", "under full scan", "default asked about 0 patterns"]
    {
        assert!(first.contains(phrase), "{first}");
    }
    for file in ["flipsieve-core.secret", "flipsieve-core.secret.ledger", "map.csv", "log"] {
        assert_eq!(workspace.join(file).metadata().unwrap().permissions().mode() & 0o777, 0o600, "{file}");
    }
    let map = workspace.read("map.csv");
    let second = CoreServer::start(&workspace, "design.bench --map map.csv --full-scan").stop("INT");
    assert!(!second.contains("secret") && !second.contains("full scan"), "{second}");
    assert_eq!(workspace.read("map.csv"), map);
    CoreServer::start(&workspace, "design.bench --map map.csv --secret other");
    assert_ne!(workspace.read("map.csv"), map);
}

#[test]
fn a_server_that_cannot_start_says_why_and_harms_no_file() {
    let workspace = Workspace::with_framer();
    let design = workspace.read("design.bench");
    Finished::of(workspace.command("core serve design.bench").env_remove("FLIPSIEVE_TOKEN"))
        .failed(2, &["there is no token", "FLIPSIEVE_TOKEN"]);
    for (arguments, phrase) in [
        ("--map design.bench", "is in the way"),
        ("--log design.bench", "holds something else"),
        ("--secret design.bench", "is not a secret"),
        ("--budget 1 --ledger design.bench", "is damaged"),
        ("--token-file design.bench", "of `design.bench`"),
        ("--secret absent/secret", "cannot write `absent/secret`"),
        ("--listen 127.0.0.1", "no address to listen on"),
    ] {
        as_client(&workspace, &format!("core serve design.bench {arguments}")).failed(2, &[phrase, "help: "]);
    }
    assert_eq!(workspace.read("design.bench"), design);
}
