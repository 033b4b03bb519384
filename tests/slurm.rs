//! `run --slurm`, on a real Slurm.

mod cluster;

use self::cluster::Cluster;
use crate::long_runs::check_same;
use crate::support::{Finished, Workspace, framer};

const DESIGN: &str = "it's $(touch run) \"a\" `touch run`;.bench";
const OUT: &str = "100%j of $HOME's";
const COMMENT: &str = "a 'b' $(touch run)";

#[test]
fn an_array_and_its_merge_give_the_whole_campaign_and_resume_submits_what_is_missing() {
    let (cluster, workspace) = (Cluster::start(), Workspace::new());
    std::fs::copy(framer(), workspace.join(DESIGN)).unwrap();
    workspace.write("run.toml", "random-vectors = 200\nalarm = ['al*rm']\nexhaustive = true\n");
    let run = |out: &str, options: &[&str]| {
        let mut command = workspace.command("run --config run.toml --rows failure,latent");
        Finished::of(cluster.reach(command.args([DESIGN, "--out", out]).args(options)))
    };
    let submit = |options: &[&str]| run(OUT, &[&["--slurm", "4"], options].concat());
    run("whole", &[]).succeeded();
    submit(&["--sbatch", "--partition=none"]).failed(3, &["`sbatch` did not take", "partition"]);

    let printed =
        submit(&["--sbatch=--hold", "--sbatch", &format!("--comment={COMMENT}")]).succeeded().stdout;
    let jobs: Vec<&str> =
        printed.lines().filter_map(|line| line.strip_prefix("job ")?.split(':').next()).collect();
    let [array, merge] = jobs[..] else { panic!("{printed}") };
    let show =
        |job: &str, format: &str| cluster.ask(&["squeue", "--noheader", "--jobs", job, "--format", format]);
    assert_eq!(show(array, "%K %k"), format!("1-4 {COMMENT}\n"));
    assert_eq!(show(merge, "%k"), format!("{COMMENT}\n"));
    assert!(show(merge, "%E").starts_with(&format!("afterany:{array}")));
    submit(&["--resume"]).failed(2, &["still in Slurm's queue", &format!("scancel {array} {merge}")]);

    cluster.ask(&["scancel", &format!("{array}_2"), &format!("{array}_4")]);
    cluster.ask(&["scontrol", "release", &format!("{array}_1,{array}_3,{merge}")]);
    cluster.wait_for_jobs();
    let log = workspace.read(&format!("{OUT}/slurm/merge.log"));
    assert!(log.contains("shard 2/4 is missing") && log.contains("shard 4/4 is missing"), "{log}");
    submit(&[]).failed(2, &["holds shards already", "--resume"]);
    submit(&["--resume", "--seed", "2"]).failed(2, &["--seed is 1 there and 2 here"]);
    run(OUT, &["--resume", "--slurm", "5"]).failed(2, &["--slurm is 4 there and 5 here"]);

    let printed = submit(&["--resume"]).succeeded().stdout;
    assert!(printed.contains(": shards 2,4\n"), "{printed}");
    cluster.wait_for_jobs();
    assert_eq!(workspace.read(&format!("{OUT}/slurm/shard-1.log")).matches("shard 1/4").count(), 1);
    assert!(submit(&["--resume"]).succeeded().stderr.contains("nothing to do"));
    assert_eq!(cluster.ask(&["squeue", "--noheader"]), "");
    assert!(!workspace.join("run").exists() && !workspace.join(OUT).join("slurm/run").exists());
    for folder in ["shards", "slurm"] {
        std::fs::remove_dir_all(workspace.join(OUT).join(folder)).unwrap();
    }
    check_same(&workspace, ["whole", OUT]);
}

#[test]
fn a_grading_is_submitted_as_one() {
    let (cluster, workspace) = (Cluster::start(), Workspace::with_framer());
    let grading = "grade design.bench --random-vectors 50 --three-valued";
    workspace.run(&format!("{grading} --out whole")).succeeded();
    Finished::of(cluster.reach(&mut workspace.command(&format!("{grading} --slurm 2 --out out"))))
        .succeeded();
    cluster.wait_for_jobs();
    for file in ["results.csv", "summary.json"] {
        check_same(&workspace, [&format!("whole/{file}"), &format!("out/{file}")]);
    }
}

#[test]
fn what_cannot_be_submitted_is_refused() {
    let workspace = Workspace::with_framer();
    // With no `sbatch` to find, nothing can reach a cluster.
    let run = |options: &str| {
        Finished::of(
            workspace
                .command(&format!("run design.bench --random-vectors 9 {options}"))
                .env("PATH", workspace.path()),
        )
    };
    run("--slurm 2").failed(3, &["`sbatch` is not installed", "slurm-client"]);
    run("--slurm 2 --alarm nothing").failed(2, &["nothing"]);
    run("--slurm 2 --shard 1/2").failed(2, &["cannot be used with"]);
    run("--sbatch=--hold").failed(2, &["--slurm"]);
    run("--slurm 2 --sbatch=--array=1-9").failed(2, &["`--array` does not go with"]);
    run("--slurm 2 --sbatch job.sh").failed(2, &["give one option"]);
    assert_eq!(workspace.list(""), ["design.bench"]);
}

#[test]
fn a_job_refuses_inputs_that_changed_in_the_queue_and_damage_is_run_again() {
    let (cluster, workspace) = (Cluster::start(), Workspace::with_framer());
    let campaign = "run design.bench --random-vectors 50";
    let submit = |options: &str| {
        let mut command = workspace.command(&format!("{campaign} --slurm 2 --out out {options}"));
        Finished::of(cluster.reach(&mut command)).succeeded().stdout
    };
    let (design, printed) = (workspace.read("design.bench"), submit("--sbatch=--hold"));
    workspace.write("design.bench", design.replacen("= XOR(", "= AND(", 1));
    for job in printed.lines().filter_map(|line| line.strip_prefix("job ")?.split(':').next()) {
        cluster.ask(&["scontrol", "release", job]);
    }
    cluster.wait_for_jobs();
    assert!(
        workspace.read("out/slurm/shard-1.log").contains("have changed since the campaign was submitted")
    );
    assert!(!workspace.join("out/results.csv").exists());

    workspace.write("design.bench", design);
    assert!(submit("--resume").contains(": shards 1-2\n"));
    cluster.wait_for_jobs();
    for file in ["out/shards/2/outcomes.bin", "out/results.csv"] {
        let bytes = std::fs::read(workspace.join(file)).unwrap();
        workspace.write(file, &bytes[..bytes.len() / 2]);
    }
    assert!(submit("--resume --force").contains(": shards 2\n"));
    cluster.wait_for_jobs();
    workspace.run(&format!("{campaign} --out whole")).succeeded();
    check_same(&workspace, ["whole/results.csv", "out/results.csv"]);
}
