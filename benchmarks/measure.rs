//! Timing whole processes.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

/// What a process took.
#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub peak_megabytes: f64,
}

/// `flipsieve` with the words of `arguments`, set to run in `folder`.
pub fn flipsieve(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flipsieve"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// `flipsieve`, held to one core. `--threads 1` alone still compiles and counts on a second.
pub fn on_one_core(folder: &Path, arguments: &str) -> Command {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let mut command = Command::new("taskset");
    command.args(["-c", allowed.trim().split([',', '-']).next().unwrap(), env!("CARGO_BIN_EXE_flipsieve")]);
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// `runs` runs of what `start` makes of `arguments`. Each writes a fresh folder `out`, as a user's does.
pub fn afresh(start: fn(&Path, &str) -> Command, folder: &Path, runs: usize, arguments: &str) -> Cost {
    measure(runs, &folder.join("printed.txt"), |_| {
        let _ = std::fs::remove_dir_all(folder.join("out"));
        start(folder, &format!("{arguments} --out out"))
    })
}

/// The median time and the largest memory of `runs` runs. Standard output goes to the file `output`.
pub fn measure(runs: usize, output: &Path, mut command: impl FnMut(usize) -> Command) -> Cost {
    let mut costs: Vec<Cost> =
        (0..runs).map(|run| once(command(run).stdout(File::create(output).unwrap()))).collect();
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Cost {
        seconds: costs[runs / 2].seconds,
        peak_megabytes: costs.iter().map(|cost| cost.peak_megabytes).fold(0.0, f64::max),
    }
}

/// The medians of two times that `both` takes in turns, so that a slow spell of the machine falls on each.
pub fn medians_in_turns(runs: usize, mut both: impl FnMut() -> [f64; 2]) -> [f64; 2] {
    let mut pairs: Vec<[f64; 2]> = (0..runs).map(|_| both()).collect();
    [0, 1].map(|side| {
        pairs.sort_by(|a, b| a[side].total_cmp(&b[side]));
        pairs[runs / 2][side]
    })
}

/// Linux starts a child's peak memory at its parent's, which an earlier benchmark may have raised.
#[expect(unsafe_code, reason = "only malloc_trim gives freed memory back")]
fn forget_peak_memory() {
    // SAFETY: it takes no pointer, and touches only what is free.
    unsafe { libc::malloc_trim(0) };
    std::fs::write("/proc/self/clear_refs", "5").unwrap();
}

#[expect(unsafe_code, reason = "only wait4 tells one child's peak memory")]
#[expect(clippy::zombie_processes, reason = "wait4 reaps it")]
fn once(command: &mut Command) -> Cost {
    forget_peak_memory();
    let start = Instant::now();
    let child = command.stderr(Stdio::null()).spawn().unwrap();
    let mut status = 0;
    // SAFETY: `rusage` is plain numbers, and both pointers are to locals that outlive the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert!(libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) > 0);
        usage
    };
    assert_eq!(status, 0, "{command:?} failed");
    Cost { seconds: start.elapsed().as_secs_f64(), peak_megabytes: usage.ru_maxrss as f64 * 1024.0 / 1e6 }
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The folder of public data. Where it is absent, says that `what` is skipped.
pub fn shared(what: &str) -> Option<std::path::PathBuf> {
    crate::yardsticks::find_shared().or_else(|| {
        eprintln!("skipped {what}: the public data is missing; set FLIPSIEVE_SHARED");
        None
    })
}
