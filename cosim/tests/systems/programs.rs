//! Programs in C and SystemC, against the shared library.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use crate::{fixture, read, rows};

fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, text(&output.stderr));
    output
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// Makes `./a.out`.
fn compile(source: &Path) {
    let is_c = source.extension().unwrap() == "c";
    let (compiler, options) =
        if is_c { ("gcc", "-std=c99 -pedantic -pthread") } else { ("g++", "-std=c++17 -lsystemc") };
    let library = std::env::current_exe().unwrap().with_file_name("libflipsieve_cosim.so");
    let mut command = Command::new(compiler);
    command.args([source, &library]).arg("-I").arg(fixture("../include"));
    succeed(command.args(options.split(' ')).args(["-Wall", "-Werror"]));
}

const FILES: [&str; 10] = [
    "input",
    "both-ways",
    "mapped",
    "guarded",
    "overwritten",
    "appended",
    "truncated",
    "renamed",
    "replaced",
    "deleted",
];

/// `unruly.c` in a folder of its own, with two faults that give wrong echoes and one that does not.
fn unruly(deed: &str, options: &str) -> Command {
    if !Path::new("a.out").exists() {
        compile(&fixture("programs/unruly.c"));
        fs::write("faults.csv", "site,stuck\nout_data,0\nout_data,1\nout_valid,1\n").unwrap();
    }
    fs::create_dir_all(deed).unwrap();
    FILES.iter().for_each(|name| fs::write(Path::new(deed).join(name), "original").unwrap());
    let mut command = Command::new(fs::canonicalize("a.out").unwrap());
    command.current_dir(deed).arg(deed).arg(fixture("cores/echo.bench"));
    command
        .args(["--faults", "../faults.csv", "--out", "out", "--threads", "2"])
        .args(options.split_whitespace());
    command
}

/// The class and the event of each of its faults.
fn endings(deed: &str) -> Vec<String> {
    let ending = |row: &String| {
        let cells: Vec<_> = row.split(',').collect();
        format!("{} {}", cells[2], cells[5])
    };
    rows(Path::new(deed).join("out")).iter().map(ending).collect()
}

/// The state of each process that works in `folder`.
fn processes_in(folder: &str) -> Vec<String> {
    let (folder, all) = (fs::canonicalize(folder).unwrap(), fs::read_dir("/proc").unwrap().flatten());
    all.filter(|process| fs::read_link(process.path().join("cwd")).is_ok_and(|own| own == folder))
        .filter_map(|process| fs::read_to_string(process.path().join("stat")).ok())
        .collect()
}

pub fn a_copy_ends_with_the_event_of_what_it_did() {
    for (deed, options, ending) in [
        ("nothing", "", "benign "),
        ("thread", "--allow-threads", "benign "),
        ("recover", "", "recoverable "),
        ("finish", "", "corruption checkpoint"),
        ("checkpoint", "", "corruption checkpoint"),
        ("crash", "", "unrecoverable crash"),
        ("exit", "", "unrecoverable crash"),
        ("close", "", "unrecoverable crash"),
        ("abort", "", "unrecoverable assertion"),
        ("detect", "", "unrecoverable assertion"),
        ("poll", "", "unrecoverable deadline"),
        ("spin", "--hang-seconds 0.2", "unrecoverable hang"),
        ("sleep", "--hang-seconds 0.2", "unrecoverable hang"),
    ] {
        assert_eq!(text(&succeed(&mut unruly(deed, options)).stdout), "begun\n", "{deed}");
        assert_eq!(endings(deed), [ending, ending, "benign "], "{deed}");
        assert_eq!(
            read(Path::new(deed).join("out/summary.json")).contains("raise --hang-seconds"),
            ending.ends_with("hang")
        );
        assert_eq!(processes_in(deed), [""; 0]);
    }
}

pub fn a_copy_harms_no_file() {
    let output = succeed(&mut unruly("vandalise", ""));
    assert_eq!([text(&output.stdout), text(&output.stderr)], ["begun\n", ""]);
    // They got as far as their `exit`.
    assert_eq!(endings("vandalise"), ["unrecoverable crash", "unrecoverable crash", "benign "]);
    let logs =
        [("stream.log", "begun\n"), ("descriptor.log", "round 0\nround 1\n"), ("late.log", "oooo\nrroo\n")];
    for (name, contents) in FILES.map(|name| (name, "original")).into_iter().chain(logs) {
        assert_eq!(read(Path::new("vandalise").join(name)), contents, "{name}");
    }
    assert_eq!(fs::read_dir("vandalise").unwrap().count(), FILES.len() + logs.len() + 1);
}

pub fn systems_that_cannot_be_copied_are_refused() {
    for (deed, words) in [
        ("unrepeatable", "two fault-free runs of the system differ at checkpoint 1"),
        ("no-checkpoint", "passes no checkpoint"),
        ("thread", "1 other thread"),
        ("fault-free-crash", "last words"),
        ("fault-free-detection", "detects an error in the fault-free core"),
        ("read-back", "reads back a file"),
        ("read-back-new", "reads back a file"),
        ("read-back-renamed", "reads back a file"),
        ("read-back-truncated", "reads back a file"),
    ] {
        let Output { status, stderr, .. } = unruly(deed, "").output().unwrap();
        let said = text(&stderr);
        assert!(
            status.code() == Some(2) && said.contains(words) && said.contains("help: "),
            "{deed}: {status}: {said}"
        );
        assert!(!Path::new(deed).join("out/results.csv").exists());
    }
}

pub fn no_copy_outlives_a_killed_parent() {
    let mut parent = unruly("sleep", "--hang-seconds 1000").stdout(Stdio::null()).spawn().unwrap();
    let come_to = |count| {
        (0..3000).any(|_| {
            std::thread::sleep(Duration::from_millis(20));
            processes_in("sleep").len() == count
        })
    };
    // The parent, and a copy with the process that waits for it. The other fault shows later.
    std::thread::sleep(Duration::from_millis(300));
    let has_copies = come_to(3);
    parent.kill().unwrap();
    parent.wait().unwrap();
    assert!(has_copies && come_to(0), "{:?}", processes_in("sleep"));
}

pub fn misuse_of_the_c_interface_is_an_error() {
    compile(&fixture("programs/misuse.c"));
    let output = succeed(Command::new("./a.out").arg(fixture("cores/echo.bench")));
    assert!(text(&output.stdout).contains("results: ") && output.stderr.is_empty(), "{output:?}");
}

fn has_rows(folder: &str, expected: &[&str]) {
    let found = rows(folder);
    expected.iter().for_each(|row| assert!(found.iter().any(|found| found == row), "no {row} in {found:#?}"));
}

pub fn the_manuals_program_runs() {
    let page = read(fixture("../../docs/cosim.md"));
    let between = |start, end| page.split_once(start).unwrap().1.split_once(end).unwrap().0;
    fs::write("platform.cpp", between("```cpp\n", "```")).unwrap();
    fs::copy(fixture("cores/squarer.v"), "squarer.v").unwrap();
    compile(Path::new("platform.cpp"));
    succeed(Command::new("./a.out").args(between("`./a.out ", "`").split(' ')));
    // The squares are 0x0009, 0x1729, 0x9c40 and 0xfe01. The first read begins in cycle 2.
    has_rows(
        "campaign",
        &[
            "square[0],0,benign,2,data,",
            "square[1],0,benign,,,",
            "square[15],0,corruption,6,data,checkpoint",
            "done,0,unrecoverable,2,timeout,assertion",
            "done,1,benign,,masked,",
        ],
    );
}

pub fn the_tlm_module_answers_reads() {
    compile(&fixture("programs/mover.cpp"));
    let output = succeed(
        Command::new("./a.out").arg(fixture("cores/mover.v")).args(["--reset", "rst", "--out", "out"]),
    );
    assert!(text(&output.stdout).ends_with("10 21 32 cd 54 65 76 87 "), "{output:?}");
    // The read is issued in cycle 2, and answered in cycle 5.
    has_rows(
        "out",
        &[
            "request,0,corruption,2,missing,checkpoint",
            "write,1,corruption,2,command,checkpoint",
            "address[3],1,unrecoverable,2,address,assertion",
            "address[3],0,benign,,,",
            "data[0],0,corruption,6,data,checkpoint",
            "data[0],1,benign,,masked,",
        ],
    );
}

pub fn a_deadlock_is_a_hang() {
    compile(&fixture("programs/waiter.cpp"));
    fs::write("faults.csv", "site,stuck\nout_data,0\nout_data,1\n").unwrap();
    for (deed, ending) in [
        ("wait", "unrecoverable hang"),
        ("wait-late", "unrecoverable hang"),
        ("skip-stop", "unrecoverable hang"),
        ("return", "corruption checkpoint"),
        ("nothing", "benign "),
    ] {
        let mut command = Command::new("./a.out");
        command.arg(deed).arg(fixture("cores/echo.bench"));
        succeed(command.args(["--faults", "faults.csv", "--out", &format!("{deed}/out")]));
        assert_eq!(endings(deed), [ending, "benign "], "{deed}");
        assert!(!read(Path::new(deed).join("out/summary.json")).contains("--hang-seconds"));
    }
}
