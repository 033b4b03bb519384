//! What the commands do with transients and LUT upsets.

use crate::support::{Workspace, succeed};

/// `y` follows `a & b` a cycle later. The table's other bits are never addressed.
const MAPPED: &str = "module top(input clk, a, b, output y); wire both;
    SB_LUT4 #(.LUT_INIT(16'h8888)) \\core.gate (.I0(a), .I1(b), .I2(1'b0), .I3(1'b0), .O(both));
    SB_DFF stage (.C(clk), .D(both), .Q(y)); endmodule";

fn mapped() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("top.v", MAPPED).write("rows.csv", "a,b\n0,0\n1,0\n1,1\n0,0\n1,0\n0,0\n");
    workspace
}

#[test]
fn the_figures_are_those_worked_out_by_hand() {
    let workspace = mapped();
    let rates = "--fit-per-net 2 --pulse-width 500ps --clock-period 10ns";
    let printed = workspace
        .run(&format!("run top.v --vectors rows.csv --fault-model transient {rates} --out nets"))
        .succeeded()
        .stdout;
    // `y` fails in 6 cycles and `both` in 5. `a` does once, and `b` in the 3 cycles in which `a` is high.
    for phrase in [
        "4 nets × 6 cycles",
        "failing nets: 2.5 of 4",
        "FIT: 0.25\n",
        "logical masking alone",
        "1 net (`clk`)",
    ] {
        assert!(printed.contains(phrase), "no `{phrase}` in {printed}");
    }
    assert!(workspace.read("nets/results.csv").starts_with("cycle,site,class,failure_cycle,alarm_cycle\n"));

    let lut = "run top.v --vectors rows.csv --fault-model lut --fit-per-lut-bit 3 --out bits";
    let printed = workspace.run(lut).succeeded().stdout;
    // Bits 0, 1 and 3 are last read in cycles 3, 4 and 2 with a cycle left to show it in.
    for phrase in
        ["failing bits: 1.5 of 16", "FIT: 4.5\n", "in some cycle: 3 of 16", "Routing bits are not modelled"]
    {
        assert!(printed.contains(phrase), "no `{phrase}` in {printed}");
    }
    assert!(workspace.read("bits/report.html").contains("Routing bits are not modelled"));
    assert_eq!(
        workspace.read("bits/modules.csv"),
        "module,bits,critical_bits,faults,failure\ncore,16,3,96,9\n"
    );
    assert!(
        workspace
            .read("bits/cells.csv")
            .lines()
            .nth(1)
            .is_some_and(|row| row.starts_with("core.gate,core,") && row.ends_with(",3"))
    );
    assert!(
        workspace.run(&format!("{lut} --scrub 1")).succeeded().stdout.contains("failing bits: 0.667 of 16")
    );
    assert_eq!(workspace.run("report bits --fail-above 1%").status, 1);
    workspace.run("report bits --against nets").failed(2, &["`nets` has transients", "same --fault-model"]);
}

#[test]
fn what_does_not_fit_a_fault_model_is_refused() {
    let workspace = mapped();
    workspace
        .write("clock.csv", "cycle,site\n1,clk\n")
        .write("typo.csv", "cycle,site\n1,boht\n")
        .write("flops.csv", "cycle,flops\n1,y\n");
    workspace.write("plain.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    for (options, phrase) in [
        ("top.v --fault-model transient --backend model", "cannot inject transients"),
        ("top.v --fault-model lut --backend verilator", "cannot inject LUT upsets"),
        ("top.v --scrub 4", "--fault-model lut"),
        ("top.v --fault-model transient --multiplicity 2", "is for the fault model `upset`"),
        ("top.v --fault-model lut --fit-per-flip-flop 1", "is for the fault model `upset`"),
        ("top.v --fault-model transient --fit-per-net 1", "together"),
        ("top.v --fault-model transient --fit-per-net 1 --pulse-width 5ns --clock-period 2ns", "outlasts"),
        ("top.v --fault-model transient --faults clock.csv", "carries a clock"),
        ("top.v --fault-model transient --faults typo.csv", "did you mean `both`?"),
        ("top.v --fault-model transient --faults flops.csv", "`cycle` and `site`"),
        ("plain.bench --fault-model lut", "has no LUT"),
    ] {
        workspace.run(&format!("run {options} --random-vectors 9 --out out")).failed(2, &[phrase]);
    }
}

fn framer() -> Workspace {
    let workspace = Workspace::new();
    let script = format!(
        "read_verilog {}; synth_ice40 -json top.json",
        crate::support::framer().replace(".bench", ".v")
    );
    succeed(workspace.tool("yosys").args(["-q", "-p", &script]));
    workspace
}

#[test]
fn shards_lists_and_the_summarys_command_give_the_same_rows() {
    let workspace = framer();
    for model in ["transient", "lut --scrub 50"] {
        for extent in ["--exhaustive", "--sample 3000 --min-per-register 9"] {
            let design = format!("top.json --random-vectors 600 --alarm alarm --fault-model {model}");
            let whole = workspace.results(&format!("{design} {extent} --threads 3"));
            for shard in 1..=3 {
                workspace
                    .run(&format!("run {design} {extent} --shard {shard}/3 --out shard{shard}"))
                    .succeeded();
            }
            workspace.run("merge shard1 shard2 shard3 --out merged").succeeded();
            assert!(workspace.read("merged/results.csv") == whole, "{model} {extent}");

            let command = workspace.json("out/summary.json")["command"].take();
            let words = command.as_array().unwrap()[1..].iter().map(|word| word.as_str().unwrap());
            succeed(workspace.command("").args(words).args(["--out", "again"]));
            assert!(workspace.read("again/results.csv") == whole, "{model} {extent}");
            assert!(
                workspace.results(&format!("{design} --faults again/results.csv")) == whole,
                "{model} {extent}"
            );
        }
    }
}

#[test]
fn a_program_ends_otherwise_only_where_an_output_goes_wrong() {
    let workspace = framer();
    for model in ["transient", "lut"] {
        let options = format!(
            "top.json --random-vectors 200 --fault-model {model} --result line=sending --sample 2000"
        );
        let results =
            workspace.results(&format!("{options} --ignore full --ignore alarm --valid line=sending"));
        let rows =
            || results.lines().skip(1).map(|row| (row.contains(",failure,"), row.ends_with(",correct")));
        assert!(
            rows().all(|(fails, is_correct)| fails || is_correct)
                && rows().any(|(_, is_correct)| !is_correct),
            "{model}"
        );
    }
}

#[test]
fn the_fmeda_keeps_each_kind_apart_and_adds_their_rates() {
    let workspace = mapped();
    for (model, folder) in [("transient", "nets"), ("lut", "kept"), ("lut --scrub 1", "scrubbed")] {
        workspace
            .run(&format!("run top.v --vectors rows.csv --fault-model {model} --out {folder}"))
            .succeeded();
    }
    workspace.run("fmeda first.toml --from nets --from kept").succeeded();
    assert!(workspace.read("first.toml").contains("# logic-transient-fit-per-net =\n# lut-fit-per-bit =\n"));
    // A table that stays wrong is dangerous until something shows otherwise.
    for (folder, of_tables) in [("kept", 16.0), ("scrubbed", 4.0 / 6.0)] {
        let plan = format!(
            "lifetime = '1h'\nevidence = ['nets', '{folder}']\noutputs = ['y']\nlogic-transient-fit-per-net = 1\nlut-fit-per-bit = 1\n[[part]]\nname = 'all'\nsites = ['*']"
        );
        workspace.write("plan.toml", plan).run("fmeda plan.toml --out sheet").succeeded();
        let sheet = workspace.json("sheet/fmeda.json");
        assert_eq!([0, 1].map(|at| sheet["totals"][at]["faults"].clone()), ["logic-transient", "lut"]);
        assert!((sheet["pmhf"]["value"].as_f64().unwrap() - 2.5 - of_tables).abs() < 1e-6, "{sheet}");
        assert!(workspace.read("sheet/fmeda.html").contains("Routing bits are not modelled"));
    }
}

#[test]
fn both_engines_survive_kills_at_random_moments() {
    for (model, cycles) in [("transient", 12_000), ("lut --scrub 100", 4000)] {
        let campaign = format!(
            "run top.json --random-vectors {cycles} --alarm alarm --exhaustive --rows latent --fault-model {model}"
        );
        crate::long_runs::progress::check_survives_kills(
            &framer(),
            &campaign,
            &["results.csv", "analysis.json"],
        );
    }
}
