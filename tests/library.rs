//! The `flipsieve` library gives what the command gives.

use flipsieve::{Backend, Campaign, Class, Design, DesignFiles, Figures, Init};

use crate::support::Workspace;

#[test]
fn a_sample_is_the_commands() {
    let workspace = Workspace::with_framer();
    let expected = workspace.results("design.bench --random-vectors 60 --sample 99 --alarm alarm --seed 4");
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let results = Campaign::new(&design)
        .random_vectors(60)
        .exhaustive()
        .sample(99)
        .alarm("alarm")
        .seed(4)
        .run()
        .unwrap();
    let mut text = Vec::new();
    results.write_csv(&mut text).unwrap();
    results.save(workspace.join("saved")).unwrap();
    assert_eq!(
        [String::from_utf8(text).unwrap(), workspace.read("saved/results.csv")],
        [expected.as_str(); 2]
    );
    assert_eq!(results.count(Class::Failure) as usize, expected.matches(",failure,").count());
    assert_eq!((design.state_bits().count(), results.faults(), results.warnings().count()), (70, 99, 0));
}

const LIBRARY: &str = r#"library (small) {
  cell (FLOP) {
    ff (S, SN) { clocked_on : "CK"; next_state : "D & RN"; }
    pin (CK) { direction : input; }
    pin (D) { direction : input; }
    pin (RN) { direction : input; }
    pin (Q) { direction : output; function : "S"; }
  }
}"#;
const TWO_TOPS: &str = "module spare(input a, output y); not (y, a); endmodule
module shift(input ck, rst_n, d, output y);
  wire q;
  FLOP first(.CK(ck), .RN(rst_n), .D(d), .Q(q));
  FLOP second(.CK(ck), .RN(rst_n), .D(q), .Q(y));
endmodule";

#[test]
fn a_mapped_netlist_runs_from_its_reset_and_its_folder_opens_again() {
    let workspace = Workspace::new();
    workspace.write("cells.lib", LIBRARY).write("mapped.v", TWO_TOPS);
    let files = DesignFiles::new([workspace.join("mapped.v")]).liberty(workspace.join("cells.lib"));
    assert!(files.read().unwrap_err().to_string().contains("could be the top module"));
    let design = files.top("shift").read().unwrap();

    let campaign = Campaign::new(&design).random_vectors(9).cycles(5).reset_cycles(2).hold("d", "1");
    let error = campaign.run().unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("has no reset"), "{error}");
    let results = campaign.reset("rst_n:low").run().unwrap();
    // Of the upsets in cycles 2 to 4, one of `first` and two of `second` reach the output in time.
    assert_eq!([results.faults(), results.count(Class::Failure), results.count(Class::Latent)], [6, 3, 3]);

    results.save(workspace.join("saved")).unwrap();
    let expected = workspace.results(
        "mapped.v --top shift --liberty cells.lib --cycles 5 --reset rst_n:low --reset-cycles 2 --hold d=1",
    );
    assert_eq!(workspace.read("saved/results.csv"), expected);
    assert_eq!(
        workspace.json("saved/summary.json")["options"],
        workspace.json("out/summary.json")["options"]
    );
    assert!(workspace.run("explain saved --fault 2,first").succeeded().stdout.contains("agrees"));
}

#[test]
fn the_folder_of_a_fault_list_opens_again() {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n")
        .write("list.csv", "cycle,flops\n1,q\n");
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let results = Campaign::new(&design).random_vectors(4).faults(workspace.join("list.csv")).run().unwrap();
    results.save(workspace.join("saved")).unwrap();
    assert!(workspace.run("explain saved --fault 1,q").succeeded().stdout.contains("agrees"));
}

/// The options and the rows in two folders are the same.
fn assert_same(workspace: &Workspace, ours: &str, commands: &str) {
    let options = |folder| workspace.json(&format!("{folder}/summary.json"))["options"].clone();
    let rows = |folder| workspace.read(&format!("{folder}/results.csv"));
    assert_eq!((options(ours), rows(ours)), (options(commands), rows(commands)));
}

#[test]
fn the_options_of_upsets_are_the_commands() {
    let workspace = Workspace::with_framer();
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let campaign =
        Campaign::new(&design).random_vectors(60).sample(80).uniform(false).seed(3).init(Init::One);
    let campaign = campaign.multiplicity(2).spread(3).window(5..40).alarm("alarm").alarm_deadline(Some(2));
    let campaign = campaign.strobe(2..60, 2.try_into().unwrap()).rows(&[Class::Failure, Class::Latent]);
    let figures = campaign
        .fit_per_flip_flop(0.5)
        .fail_above(0.0)
        .backend(Backend::Model)
        .run_in(workspace.join("ours"))
        .unwrap();
    let command = workspace.run(
        "run design.bench --random-vectors 60 --sample 80 --seed 3 --init one --multiplicity 2 --spread 3 \
         --window 5:40 --alarm alarm --alarm-deadline 2 --strobe 2:60:2 --rows latent,failure \
         --fit-per-flip-flop 0.5 --fail-above 0 --backend model --out theirs",
    );
    assert_same(&workspace, "ours", "theirs");
    assert!(command.stdout.contains(&figures.to_string()), "{}\n{figures}", command.stdout);
    assert!(command.stderr.contains(figures.missed().unwrap().lines().next().unwrap()), "{}", command.stderr);
}

#[test]
fn a_grading_is_the_commands_whole_or_in_shards() {
    let workspace = Workspace::with_framer();
    workspace.run("grade design.bench --random-vectors 80 --init zero --out theirs").succeeded();
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let grading = Campaign::stuck_at(&design).random_vectors(80).init(Init::Zero);
    let whole = grading.run_in(workspace.join("whole")).unwrap();
    assert_same(&workspace, "whole", "theirs");
    let detected = workspace.read("theirs/results.csv").matches(",detected,").count() as u64;
    assert_eq!(whole.count(Class::Detected), detected);
    assert_eq!(whole.fault_coverage().unwrap().value, detected as f64 / whole.faults() as f64);

    let shards = [1, 2, 3].map(|number| {
        let folder = workspace.join(&format!("shard-{number}"));
        grading.run_shard(number, 3, &folder).map(|()| folder).unwrap()
    });
    let error = flipsieve::merge(&shards[..2], workspace.join("merged")).unwrap_err();
    assert!(error.is_bad_input(), "{error}");
    let merged = flipsieve::merge(&shards, workspace.join("merged")).unwrap();
    assert_same(&workspace, "merged", "theirs");
    let read = Figures::read(workspace.join("theirs")).unwrap();
    assert_eq!([merged.to_string(), read.to_string()], [whole.to_string(), whole.to_string()]);
}

#[test]
fn resuming_recalls_the_same_campaign_and_refuses_another() {
    let workspace = Workspace::with_framer();
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let (campaign, folder) = (Campaign::new(&design).random_vectors(30).resume(), workspace.join("out"));
    let first = campaign.run_in(&folder).unwrap();
    let written = || folder.join("results.csv").metadata().unwrap().modified().unwrap();
    let before = written();
    assert_eq!(campaign.run_in(&folder).unwrap().to_string(), first.to_string());
    let error = campaign.seed(2).run_in(&folder).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("--seed"), "{error}");
    assert_eq!(written(), before);
}

#[test]
fn what_the_command_refuses_is_refused() {
    let workspace = Workspace::with_framer();
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let campaign = || Campaign::new(&design).random_vectors(9);
    for (campaign, phrase) in [
        (campaign().margin(5.0), "--margin"),
        (campaign().confidence(f64::NAN), "--confidence"),
        (campaign().threads(0), "--threads"),
        (campaign().fail_above(1.0), "--fail-above"),
        (campaign().exhaustive().spread(2), "--spread"),
        (campaign().scope("tb"), "--vectors"),
        (campaign().min_coverage(0.9), "--alarm"),
    ] {
        let error = campaign.run().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(phrase), "{error}");
    }
    assert!(campaign().run_shard(3, 2, workspace.join("out")).unwrap_err().is_bad_input());
}

#[test]
fn figures_say_what_they_are_of() {
    let workspace = Workspace::with_framer();
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let grading = Campaign::stuck_at(&design).random_vectors(9);
    let results = grading.run().unwrap();
    assert!(results.figures().share(Class::Failure).is_none() && !results.figures().is_of_a_list());
    assert!(grading.confidence(0.9).run().unwrap_err().to_string().contains("--sample"));
    assert!(
        Figures::read(crate::support::root().join("tests/stored/cosimulation")).unwrap_err().is_bad_input()
    );

    workspace.write("list.csv", format!("cycle,flops\n1,{}\n", design.state_bits().next().unwrap()));
    let listed = Campaign::new(&design).random_vectors(9).faults(workspace.join("list.csv")).run().unwrap();
    assert!(listed.figures().is_of_a_list());
    // Results that are no longer used do not keep their design borrowed.
    drop(design);
}
