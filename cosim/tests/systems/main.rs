//! Whole systems around small cores. Each test has a process and an empty working folder of its own.

mod agreement;
mod application;
mod programs;
mod serial;
mod unknowns;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::{ArgAction, Parser};

macro_rules! named {
    ($($test:path),* $(,)?) => { &[$((stringify!($test), $test as fn())),*] };
}

const QUICK: &[(&str, fn())] = named![
    agreement::apb_cores_have_the_serial_rows,
    agreement::stream_cores_have_the_serial_rows,
    agreement::a_core_that_issues_reads_has_the_serial_rows,
    agreement::equal_wrong_replies_share_a_propagation,
    agreement::an_adapter_that_panics_in_a_copy_gives_no_class,
    agreement::requests_that_a_bus_cannot_carry_are_refused,
    unknowns::each_fill_is_tried,
    unknowns::the_fault_free_core_must_give_none,
    programs::a_copy_ends_with_the_event_of_what_it_did,
    programs::a_copy_harms_no_file,
    programs::systems_that_cannot_be_copied_are_refused,
    programs::no_copy_outlives_a_killed_parent,
    programs::misuse_of_the_c_interface_is_an_error,
    programs::the_manuals_program_runs,
    programs::a_deadlock_is_a_hang,
];
const SLOW: &[(&str, fn())] =
    named![agreement::many_random_cores_have_the_serial_rows, programs::the_tlm_module_answers_reads];

/// The arguments of Rust's own test runner. The last few change nothing here.
#[derive(Parser)]
struct Arguments {
    filters: Vec<String>,
    #[arg(long)]
    skip: Vec<String>,
    #[arg(long)]
    ignored: bool,
    #[arg(long)]
    include_ignored: bool,
    #[arg(long)]
    list: bool,
    #[arg(long = "test-threads", aliases = ["format", "color"])]
    _values: Vec<String>,
    #[arg(short = 'q', long = "quiet", aliases = ["nocapture", "no-capture", "show-output", "exact"], action = ArgAction::Count)]
    _switches: u8,
}

/// Names the test in the process that runs it.
const CHOSEN: &str = "FLIPSIEVE_TEST";

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// The rows of a campaign folder.
fn rows(folder: impl AsRef<Path>) -> Vec<String> {
    read(folder.as_ref().join("results.csv")).lines().skip(1).map(str::to_owned).collect()
}

fn main() -> ExitCode {
    if let Ok(chosen) = std::env::var(CHOSEN) {
        QUICK.iter().chain(SLOW).find(|(name, _)| *name == chosen).expect("it is listed").1();
        return ExitCode::SUCCESS;
    }
    let asked = Arguments::parse();
    let quick = QUICK.iter().filter(|_| !asked.ignored);
    let slow = SLOW.iter().filter(|_| asked.ignored || asked.include_ignored);
    let mut status = ExitCode::SUCCESS;
    for (name, _) in quick.chain(slow) {
        let matches =
            |filters: &[String]| filters.iter().any(|filter| format!("cosim::{name}").contains(filter));
        if !asked.filters.is_empty() && !matches(&asked.filters) || matches(&asked.skip) {
            continue;
        }
        if asked.list {
            println!("cosim::{name}: test");
            continue;
        }
        let (folder, mut own) =
            (tempfile::tempdir().unwrap(), Command::new(std::env::current_exe().unwrap()));
        let has_passed = own.env(CHOSEN, name).current_dir(&folder).status().unwrap().success();
        println!("test cosim::{name} ... {}", if has_passed { "ok" } else { "FAILED" });
        if !has_passed {
            status = ExitCode::FAILURE;
        }
    }
    status
}
