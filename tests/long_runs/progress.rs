//! Signals, full disks, damage and second runs.

use std::fs;
use std::time::Instant;

use super::{Running, SLOW, check_same, copy, restored, saving};
use crate::reference::example_case;
use crate::support::{Dice, Finished, Workspace};

const FAULTS: &str = "--sample 120";

/// Kills `campaign` at random moments, with any number of threads, until it ends as `whole` did.
/// Returns how many runs found outcomes of an earlier one.
fn kill_until_done(workspace: &Workspace, campaign: &str, dice: &mut Dice, mut span: f64) -> usize {
    let mut resumed = 0;
    loop {
        let arguments = format!("{campaign} --resume --out out --threads {}", 1 + dice.below(4));
        let running = Running::start(&mut saving(workspace, &arguments));
        std::thread::sleep(std::time::Duration::from_secs_f64(span * dice.below(100) as f64 / 100.0));
        let (signal, stderr) = running.kill();
        resumed += usize::from(stderr.contains("resuming"));
        if signal.is_none() {
            return resumed;
        }
        // However busy the machine is, some run gets to the end.
        span *= 1.2;
    }
}

/// Runs `campaign` into `whole`, and then again and again under fire. `files` must come out the same.
pub fn check_survives_kills(workspace: &Workspace, campaign: &str, files: &[&str]) {
    let start = Instant::now();
    workspace.run(&format!("{campaign} --out whole")).succeeded();
    let (span, mut dice, mut resumed) = (start.elapsed().as_secs_f64() / 2.0, Dice(6), 0);
    for round in 0.. {
        resumed += kill_until_done(workspace, campaign, &mut dice, span);
        for file in files {
            check_same(workspace, [&format!("whole/{file}"), &format!("out/{file}")]);
        }
        assert!(!workspace.join("out/progress/outcomes.bin").exists());
        fs::remove_dir_all(workspace.join("out")).unwrap();
        if resumed >= 4 {
            break;
        }
        assert!(round < 50, "runs are never resumed");
    }
}

#[test]
fn the_fast_engine_survives_kills_at_random_moments() {
    let campaign = "run design.bench --random-vectors 3000 --alarm alarm --exhaustive";
    let files = ["results.csv", "summary.json", "analysis.json", "report.html"];
    check_survives_kills(&Workspace::with_framer(), campaign, &files);
}

#[test]
fn an_autonomous_board_survives_kills_at_random_moments() {
    let campaign = "run design.bench --random-vectors 100 --alarm alarm --multiplicity 2 --spread 20 \
                    --sample 150 --backend model --workload-depth 32";
    check_survives_kills(&Workspace::with_framer(), campaign, &["results.csv", "analysis.json"]);
}

#[test]
fn ctrl_c_says_how_to_go_on_in_a_numbered_folder() {
    let (workspace, expected) = example_case(FAULTS);
    let mut before = 0;
    for (name, number) in [("INT", libc::SIGINT), ("TERM", libc::SIGTERM)] {
        let running = Running::until_saved(&workspace, &format!("{SLOW} --resume"), "campaign-001");
        running.signal(name);
        let (signal, stderr) = running.end();
        assert_eq!(signal, Some(number));
        assert!(stderr.contains("`--resume --out campaign-001`"), "{stderr}");
        assert_eq!(workspace.list("campaign-001"), ["progress"]);
        before = if name == "TERM" { restored(&stderr) } else { 0 };
    }
    workspace.run("report campaign-001").failed(2, &["unfinished", "--resume"]);
    let last = workspace.run(&format!("{SLOW} --resume --threads 3")).succeeded();
    assert!(0 < before && before < restored(&last.stderr));
    assert_eq!(workspace.read("campaign-001/results.csv"), expected);
    assert!(!workspace.join("campaign-001/progress").exists() && !workspace.join("campaign-002").exists());
}

/// The example, with some progress in `out`.
fn stopped_case() -> (Workspace, String) {
    let (workspace, expected) = example_case(FAULTS);
    fs::remove_dir_all(workspace.join("out")).unwrap();
    Running::until_saved(&workspace, &format!("{SLOW} --out out"), "out").kill();
    (workspace, expected)
}

#[test]
fn progress_is_kept_from_other_campaigns_and_from_runs_without_resume() {
    let (workspace, expected) = stopped_case();
    copy(&workspace, "out", "before");
    workspace.run(&format!("{SLOW} --out out")).failed(2, &["has not finished", "--resume"]);
    let resume = format!("{SLOW} --resume --out out");
    for (more, phrase) in [
        ("--seed 2", "--seed is 1 there and 2 here"),
        ("--alarm-deadline 3", "--alarm-deadline is not given there and 3 here"),
        ("--shard 1/2", "--shard is not given there and 1/2 here"),
    ] {
        workspace.run(&format!("{resume} {more}")).failed(2, &["cannot resume", phrase]);
    }
    for (file, change, phrase) in [
        ("design.bench", ("NOT(", "BUFF("), "the design's file `design.bench` has other contents"),
        ("vectors.txt", ("0", "1"), "the file of --vectors has other contents"),
        ("faults.csv", ("flops\n", "flops\n#\n"), "the file of --faults has other contents"),
    ] {
        let text = workspace.read(file);
        workspace.write(file, text.replacen(change.0, change.1, 1));
        workspace.run(&resume).failed(2, &[phrase]);
        workspace.write(file, text);
    }
    check_same(&workspace, ["before", "out"]);

    // What applies only once the outcomes are there may change, and so may the files' places.
    fs::rename(workspace.join("vectors.txt"), workspace.join("moved.txt")).unwrap();
    let judged = workspace.run(&format!("{resume} --fail-above 0").replace("vectors.txt", "moved.txt"));
    assert!(judged.status == 1 && restored(&judged.stderr) > 0, "{}", judged.stderr);
    assert_eq!(workspace.read("out/results.csv"), expected);
    assert!(!workspace.join("out/progress").exists());
}

#[test]
fn torn_or_damaged_progress_gives_no_wrong_result() {
    let (workspace, expected) = stopped_case();
    let log = fs::read(workspace.join("out/progress/outcomes.bin")).unwrap();
    let resume = |bytes: &[u8]| {
        workspace.write("out/progress/outcomes.bin", bytes).run(&format!("{SLOW} --resume --out out"))
    };
    let mut damaged = log.clone();
    damaged[log.len() - 200..][..100].iter_mut().for_each(|byte| *byte ^= 1);
    let counts = [&damaged, &log[..log.len() - 1]].map(|bytes| {
        let count = restored(&resume(bytes).succeeded().stderr);
        assert_eq!(workspace.read("out/results.csv"), expected);
        count
    });
    assert!(counts[0] < counts[1]);
    resume(&log[..100]).failed(2, &["outcomes.bin", "damaged", "help: "]);
    resume(b"my notes").failed(2, &["no file of flipsieve's"]);
}

#[test]
fn a_second_run_leaves_the_first_alone() {
    let (workspace, expected) = example_case(FAULTS);
    let first = Running::until_saved(&workspace, &format!("{SLOW} --out long"), "long");
    first.signal("STOP");
    for more in ["", "--resume", "--seed 2"] {
        workspace.run(&format!("{SLOW} --out long {more}")).failed(2, &["another run is at work"]);
    }
    first.signal("CONT");
    assert_eq!(first.end().0, None);
    assert_eq!(workspace.read("long/results.csv"), expected);
}

#[test]
fn of_runs_that_start_together_each_ends_well_or_is_refused() {
    let (workspace, campaign) = (Workspace::with_framer(), "run design.bench --random-vectors 500");
    let run = |seed: u32, out: &str| {
        Finished::of(&mut saving(&workspace, &format!("{campaign} --seed {seed} --out {out}")))
    };
    let runs = std::thread::scope(|scope| {
        [1, 2, 3].map(|seed| scope.spawn(move || run(seed, "out"))).map(|run| run.join().unwrap())
    });
    for refused in runs.iter().filter(|run| run.status != 0) {
        assert!(refused.status == 2 && refused.stderr.contains("`out`"), "{}", refused.stderr);
    }
    run(workspace.json("out/summary.json")["seed"].as_u64().unwrap() as u32, "alone").succeeded();
    check_same(&workspace, ["alone", "out"]);
}

#[test]
fn a_full_disk_loses_nothing_that_was_saved() {
    let (workspace, campaign) =
        (Workspace::with_framer(), "run design.bench --random-vectors 1000 --alarm alarm");
    workspace.run(&format!("{campaign} --out whole")).succeeded();
    let resume = format!("{campaign} --resume --out out --threads 2");
    let with_room = |kilobytes: u32| {
        let limit = format!(r#"trap '' XFSZ; ulimit -f {kilobytes}; exec "$0" "$@""#);
        let mut command = workspace.tool("bash");
        command.args(["-c", &limit, env!("CARGO_BIN_EXE_flipsieve")]).args(resume.split(' '));
        Finished::of(command.env("FLIPSIEVE_SAVE_SECONDS", "0"))
    };
    // It fills up in the header, then among the outcomes, and then in results.csv.
    with_room(0).failed(3, &["cannot save the progress"]);
    with_room(20).failed(3, &["cannot save the progress", "--resume"]);
    let third = with_room(1000);
    // That may be none, if it filled up in a unit's state before the other unit had ended.
    assert!(restored(&third.stderr) < 70_000, "{}", third.stderr);
    third.failed(3, &["cannot write `out/", "--resume --out out"]);
    assert_eq!(restored(&workspace.run(&resume).succeeded().stderr), 70_000);
    check_same(&workspace, ["whole", "out"]);
}

#[test]
fn resume_runs_a_new_campaign_and_does_no_work_on_a_finished_one() {
    let workspace = Workspace::with_framer();
    let campaign = "run design.bench --random-vectors 50 --margin 0.7% --fail-above 1% --resume --out out";
    let first = workspace.run(campaign);
    assert!(first.status == 1 && !first.stderr.contains("note"), "{}", first.stderr);
    let marked = workspace.read("out/results.csv") + "untouched\n";
    workspace.write("out/results.csv", &marked);
    let second = workspace.run(campaign);
    assert_eq!((second.status, &second.stdout), (1, &first.stdout));
    assert!(second.stderr.contains("nothing to do") && workspace.read("out/results.csv") == marked);
    workspace.run(&campaign.replace("50", "60")).failed(2, &["--random-vectors is 50 there and 60 here"]);

    Finished::of(
        workspace.command("run design.bench --random-vectors 5").env("FLIPSIEVE_SAVE_SECONDS", "soon"),
    )
    .failed(2, &["FLIPSIEVE_SAVE_SECONDS is `soon`"]);
}
