//! Each page's commands are run in order, in a folder that has the examples and stand-ins for a user's files.
//!
//! An `sh` block must succeed, and a `console` block must print what it shows. `host/src/cli/manual.rs` gives
//! every command to the argument parser, also those that cannot be run here.

use std::path::Path;
use std::process::Command;

use super::pages::{Page, pages};
use crate::support::core_server::own_loopback;
use crate::support::{Finished, Workspace, root, succeed};

/// A block is run up to its first command with one of these.
const NOT_RUN: [&str; 13] = [
    // They need a board, a cluster, another host or the right to install.
    "flipsieve load",
    "--backend board",
    "--slurm",
    "example.com:",
    "sudo ",
    "riscv64-",
    // They make a release build, or start these tests again.
    "cargo ",
    "tests/run",
    "examples/ibex/",
    "tools install",
    "examples/picorv32/run",
    "examples/soc/run",
    "platform.cpp",
];

fn is_slow(page: &Page) -> bool {
    let places_and_routes = |line: &str| line.contains("flipsieve build") && !line.contains("--sources-only");
    page.blocks().any(|(_, text)| text.lines().any(places_and_routes))
}

fn shell(workspace: &Workspace, script: &str) -> Finished {
    let programs = Path::new(env!("CARGO_BIN_EXE_flipsieve")).parent().unwrap();
    // A server gets an address that nothing else listens on, and ends with its block.
    let script = script.replace("127.0.0.1", &own_loopback());
    let script =
        format!("PATH=$0:$PATH; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT; exec 2>&1\n{script}");
    Finished::of(workspace.tool("bash").args(["-ec", &script]).arg(programs).env("HOME", workspace.path()))
}

/// A line of `...` stands for lines that are left out, and a shown error for status 1.
fn check_session(workspace: &Workspace, session: &str) {
    for step in session.split("$ ").skip(1) {
        let (command, shown) = step.split_once('\n').unwrap();
        let finished = shell(workspace, command);
        let printed = format!("\n{}", finished.stdout);
        assert_eq!(finished.status, i32::from(shown.contains("error: ")), "{command}{printed}");
        let mut rest = printed.as_str();
        for part in shown.split("...\n").filter(|part| !part.is_empty()) {
            let at = rest.find(&format!("\n{part}"));
            let at = at.unwrap_or_else(|| panic!("`{command}` prints{printed}\nand not\n{part}"));
            rest = &rest[at + part.len()..];
        }
    }
}

fn run(page: &Page) {
    let workspace = Workspace::new();
    std::fs::create_dir(workspace.join("examples")).unwrap();
    for (from, to) in [
        ("tests/docs/stand-ins/.", "."),
        ("examples/framer", "examples"),
        ("examples/sum-of-squares", "examples"),
    ] {
        succeed(Command::new("cp").arg("-R").arg(root().join(from)).arg(workspace.join(to)));
    }
    for (language, text) in page.blocks() {
        let place = page.path.display();
        match language {
            "console" => check_session(&workspace, &text),
            "sh" => {
                let can_run = |line: &&str| !NOT_RUN.iter().any(|words| line.contains(words));
                let script = text.lines().take_while(can_run).collect::<Vec<_>>().join("\n");
                let finished = shell(&workspace, &script);
                assert_eq!(finished.status, 0, "{place}:\n{script}\n{}", finished.stdout);
            }
            _ => {
                let is_command = |line: &str| line.trim_start_matches("$ ").starts_with("flipsieve ");
                assert!(!text.lines().any(is_command), "{place}: mark this `sh` or `console`:\n{text}");
            }
        }
    }
}

#[test]
fn the_commands_work_and_print_what_is_shown() {
    pages().iter().filter(|page| !is_slow(page)).for_each(run);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn so_do_those_that_make_a_bitstream() {
    let slow: Vec<Page> = pages().into_iter().filter(is_slow).collect();
    assert!(!slow.is_empty());
    slow.iter().for_each(run);
}
