//! `--config FILE`.

use crate::support::Workspace;
use crate::workloads::MIXER;
use crate::workloads::fuzz::mutations;

const CONFIG: &str = "# A campaign\ndesign = [\"rtl/mixer.bench\"]\nrandom-vectors = 1_0\nreset = \"rst\"\n\
hold = { en = 1 }\nexhaustive = true\nignore = ['q[0]']\nseed = 0x10\nhdl = \"vhdl\"\nout = \"made\"\n";
const FLAGS: &str = "job/rtl/mixer.bench --random-vectors 10 --reset rst --hold en=1 --seed 16";

fn with_config(config: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("job/rtl/mixer.bench", MIXER).write("job/c.toml", config);
    workspace
}

#[test]
fn one_file_serves_every_subcommand_with_paths_relative_to_it() {
    let workspace = with_config(CONFIG);
    workspace.run("run --config job/c.toml").succeeded();
    assert_eq!(workspace.read("job/made/results.csv"), workspace.results(&format!("{FLAGS} --ignore q[0]")));
    assert!(workspace.run("inspect --config=job/c.toml").succeeded().stdout.contains("mixer"));

    let workspace = with_config(CONFIG);
    workspace.run("instrument --config job/c.toml").succeeded();
    assert!(workspace.list("job/made").iter().any(|name| name.ends_with(".vhd")));
}

#[test]
fn flags_override_the_file_also_across_exclusive_options() {
    let workspace = with_config(CONFIG);
    let flags = "--sample 7 --ignore q[1]";
    assert_eq!(
        workspace.results(&format!("--config job/c.toml {flags}")),
        workspace.results(&format!("{FLAGS} {flags}"))
    );

    workspace.write(
        "job/c.toml",
        "design = 'gone.v'\nvectors = 'gone.vcd'\nscope = 'tb'\nmargin = 0.1\nconfidence = '99%'\n",
    );
    assert_eq!(
        workspace.results(&format!("{FLAGS} --exhaustive --config job/c.toml")),
        workspace.results(FLAGS)
    );
}

#[test]
fn a_mistake_gets_its_line_and_a_suggestion() {
    for (line, phrases) in [
        ("sampel = 5", ["no option `sampel`", "did you mean `sample`?"]),
        ("backend = 'modle'", ["`modle`", "did you mean `model`?"]),
        ("sample = 'many'", ["`sample`", "whole number"]),
        ("sample = [1, 2]", ["`sample`", "array"]),
        ("margin = 5", ["`margin`", "between 0 and 1"]),
        ("exhaustive = 'yes'", ["switch", "true or false"]),
        ("cycles = 5", ["`cycles` cannot be used with `random-vectors`", "keep one"]),
        ("window = 1:5", ["not TOML", "quotes"]),
        ("[run]", ["`run`", "no sections"]),
    ] {
        let finished = with_config(&format!("random-vectors = 5\n{line}\n")).run("run --config job/c.toml");
        finished.failed(2, &["job/c.toml:2", phrases[0], phrases[1]]);
    }
}

#[test]
fn fuzz() {
    let workspace = with_config("");
    for config in mutations(CONFIG, 150) {
        let finished = workspace.write("job/c.toml", &config).run("inspect --config job/c.toml");
        assert!(matches!(finished.status, 0 | 2), "{config}\n{}", finished.stderr);
    }
}
