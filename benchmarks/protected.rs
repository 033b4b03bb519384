//! Grading with protected cores: the case study's traffic, and a chip's CPU time beside the open run's.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};

use crate::chips::write_chip;
use crate::measure::{flipsieve, medians_in_turns, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{root, succeed};

const TOKEN: (&str, &str) = ("FLIPSIEVE_TOKEN", "for-the-benchmark");
/// Deep logic behind few pins, and shallow logic behind many, each with its patterns.
const CHIPS: [(&[&str], u32); 2] = [
    (&["b14s", "b15s", "b17s", "b22s"], 20_000),
    (&["s38417", "c7552", "s5378", "c6288", "c2670", "s35932"], 100_000),
];
const RUNS: usize = 5;

/// A vendor's server, which is killed when it is dropped.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The CPU seconds of the processes that `work` starts and waits for.
#[expect(unsafe_code, reason = "only getrusage tells")]
fn cpu_seconds(work: impl FnOnce()) -> f64 {
    let so_far = || {
        // SAFETY: `rusage` is plain numbers, and the pointer is to a local that outlives the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert_eq!(libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage), 0);
            usage
        };
        [usage.ru_utime, usage.ru_stime]
            .iter()
            .map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6)
            .sum::<f64>()
    };
    let before = so_far();
    work();
    so_far() - before
}

/// Starts a server for each instance's core, grades `top.v` into `out`, and ends the servers.
fn grade_protected(folder: &Path, cores: &[(String, &str)], options: &str) {
    let (mut servers, mut arguments) = (Vec::new(), format!("grade top.v {options} --out out"));
    for (instance, core) in cores {
        let mut command = flipsieve(folder, &format!("core serve {core}.v --secret {core}.secret"));
        command.env(TOKEN.0, TOKEN.1).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut server, mut url) = (Server(command.spawn().unwrap()), String::new());
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut url).unwrap();
        arguments += &format!(" --core {instance}={url}");
        servers.push(server);
    }
    succeed(flipsieve(folder, &arguments).env(TOKEN.0, TOKEN.1));
}

fn summary(folder: &Path) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(folder.join("summary.json")).unwrap()).unwrap()
}

/// The bytes and the round trips of the run in `out`.
fn traffic(folder: &Path) -> (u64, u64) {
    let summary = summary(&folder.join("out"));
    let sum = |key: &str| {
        summary["cores"].as_array().unwrap().iter().map(|core| core[key].as_u64().unwrap()).sum::<u64>()
    };
    (sum("sent_bytes") + sum("received_bytes"), sum("round_trips"))
}

fn case_study(folder: &Path) {
    for file in ["top.v", "adder.v"] {
        std::fs::copy(root().join("examples/sum-of-squares").join(file), folder.join(file)).unwrap();
    }
    begin(
        "protected.md, Method",
        "patterns | payload | with `--drop-at-vendors` | round trips | the paper, without and with dropping",
    );
    for (vectors, paper) in [(400, "260 KB, 210 KB"), (4000, "")] {
        let [(bytes, trips), (fewer, _)] = ["", "--drop-at-vendors"].map(|option| {
            grade_protected(
                folder,
                &[("add".to_owned(), "adder")],
                &format!("--random-vectors {vectors} {option}"),
            );
            traffic(folder)
        });
        let [bytes, fewer] = [bytes, fewer].map(|bytes| whole(bytes as f64 / 1e3));
        println!("| {} | {bytes} KB | {fewer} KB | {trips} | {paper} |", whole(vectors.into()));
    }
}

fn chip(shared: &Path, names: &[&str], vectors: u32) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    write_chip(shared, names, folder);
    let cores: Vec<_> =
        names.iter().enumerate().map(|(number, &core)| (format!("u{number}"), core)).collect();
    let files: String = names.iter().map(|core| format!(" {core}.v")).collect();
    let options = format!("--full-scan --random-vectors {vectors} --threads 1");
    let [open, protected] = medians_in_turns(RUNS, || {
        let mut flattened = flipsieve(folder, &format!("grade top.v{files} {options} --out flat"));
        let open = cpu_seconds(|| drop(succeed(&mut flattened)));
        [open, cpu_seconds(|| grade_protected(folder, &cores, &format!("{options} --drop-at-vendors")))]
    });
    assert_eq!(summary(&folder.join("out"))["classes"], summary(&folder.join("flat"))["classes"]);
    let ((bytes, trips), names) = (traffic(folder), names.join(", "));
    let [vectors, megabytes, trips] = [vectors.into(), bytes as f64 / 1e6, trips as f64].map(whole);
    let (ratio, open, protected) = (protected / open, time(open), time(protected));
    println!("| {names} | {vectors} | {open} | {protected} | {ratio:.2}× | {megabytes} MB | {trips} |");
}

pub fn run() {
    case_study(tempfile::tempdir().unwrap().path());
    let Some(shared) = shared("protected") else { return };
    begin(
        "protected.md, Method",
        "cores | patterns | CPU time, flattened | client and servers | ratio | payload | round trips",
    );
    for (names, vectors) in CHIPS {
        chip(&shared, names, vectors);
    }
}
