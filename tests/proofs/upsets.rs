//! `flipsieve prove`.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use super::rows;
use crate::support::{Workspace, ibex, picorv32, root, shared, succeed};

fn bits(workspace: &Workspace, verdict: &str) -> BTreeSet<String> {
    let rows = rows(workspace, "out/proofs.csv").into_iter().filter(|row| row["verdict"] == verdict);
    rows.map(|row| row["flops"].clone()).collect()
}

fn synthesize(workspace: &Workspace) {
    succeed(workspace.tool("yosys").args(["-q", "-p", "read_verilog hard.v; synth_ice40 -json hard.json"]));
}

/// Hardens `design`, and proves it as written and after synthesis. Returns what the second proof prints.
fn prove_hardened(workspace: &Workspace, design: &str, protection: &str) -> String {
    workspace.run(&format!("harden {design} {protection} --out hard.v")).succeeded();
    synthesize(workspace);
    let [_, printed] = ["hard.v", "hard.json"]
        .map(|file| workspace.run(&format!("prove {file} --require safe --out out")).succeeded().stdout);
    printed
}

#[test]
fn tmr_is_intact_before_and_after_synthesis() {
    let workspace = Workspace::with_framer();
    let printed = prove_hardened(&workspace, "design.bench", "--tmr *");
    // Within each copy, synthesis joins the three equal bits of `polarity`.
    assert!(
        printed.contains("flushed within 1 cycle: 204 safe bits") && printed.contains("sets of 3"),
        "{printed}"
    );
    let printed = prove_hardened(&workspace, "design.bench", "--whole-circuit");
    assert!(printed.contains("not proved to be flushed"), "{printed}");
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs the public data")]
fn so_is_that_of_b14s() {
    let design = shared().join("data/itc99/v1/b14s.bench");
    let printed = prove_hardened(&Workspace::new(), design.to_str().unwrap(), "--tmr *");
    assert!(printed.contains("flushed within 1 cycle: 735 safe bits"), "{printed}");
}

#[test]
fn a_missing_voter_fails_the_copy_that_is_used_and_its_witness_opens_in_explain() {
    let workspace = Workspace::with_framer();
    workspace.run("harden design.bench --tmr * --out hard.v").succeeded();
    let text = workspace.read("hard.v");
    let voter = text.lines().find(|line| line.contains("assign head =")).unwrap();
    let vote = voter.split_once('=').unwrap().1.replace(';', "");
    workspace.write("hard.v", text.replace(voter, &format!("assign head = ({vote}) & 6 | head_copy1[0];")));
    let finished = workspace.run("prove hard.v --require covered --out out");
    assert_eq!(
        (finished.status, bits(&workspace, "fails"), bits(&workspace, "safe").len()),
        (1, ["head[0][1]".to_owned()].into(), 209)
    );
    assert!(
        finished.stdout.contains("so a voter may be missing: `head[0][1]`")
            && finished.stderr.contains("`fails` for 1 bit")
    );

    std::fs::rename(workspace.join("out"), workspace.join("moved")).unwrap();
    for row in ["head[0][1]", "head[0][1],fails"] {
        assert!(
            workspace.run(&format!("explain moved --fault {row}")).succeeded().stdout.contains("\nfailure: ")
        );
    }
    workspace.run("explain moved --fault head[0][0]").failed(2, &["is safe, so it has no witness"]);
    workspace.run("explain moved --fault hed").failed(2, &["has no bit `hed`"]);
    workspace.run("report moved").failed(2, &["what `flipsieve prove` found"]);
    workspace.run("prove hard.v --skip head* --require safe --out moved").succeeded();
    assert!(!workspace.join("moved/witnesses/1.txt").exists());

    synthesize(&workspace);
    workspace.run("prove hard.json --out out").succeeded();
    assert_eq!((bits(&workspace, "fails").len(), bits(&workspace, "unknown").len()), (1, 0));
}

#[test]
fn copies_that_synthesis_has_merged_fail() {
    let workspace = Workspace::new();
    let design = "module top(input clk, d, e, output y, z); reg a = 0, b = 0, c = 0; wire [2:0] k;
        kept one(clk, e, k[0]), two(clk, e, k[1]), three(clk, e, k[2]);
        always @(posedge clk) {a, b, c} <= {3{d}};
        assign y = a & b | b & c | a & c, z = k[0] & k[1] | k[1] & k[2] | k[0] & k[2]; endmodule
        (* keep_hierarchy *) module kept(input clk, d, output reg q = 0); always @(posedge clk) q <= d; endmodule";
    workspace.write("hard.v", design).run("prove hard.v --require safe --out out").succeeded();
    synthesize(&workspace);
    let printed = workspace.run("prove hard.json --out out").succeeded().stdout;
    assert!(printed.contains("fails, with no copy"), "{printed}");
    assert_eq!([bits(&workspace, "fails").len(), bits(&workspace, "safe").len()], [1, 3]);
}

#[test]
fn large_memories_are_proved_by_the_word() {
    let workspace = Workspace::new();
    let design = "module top(input clk, input [1:0] we, input [10:0] wa, ra, input [15:0] d, output reg [15:0] y);
        reg [15:0] m [0:2047];
        always @(posedge clk) begin if (we[0]) m[wa][7:0] <= d[7:0]; if (we[1]) m[wa][15:8] <= d[15:8]; y <= m[ra]; end endmodule";
    workspace.write("top.v", design);
    for protection in ["--tmr *", "--secded m"] {
        workspace.run(&format!("harden top.v {protection} --out hard.v")).succeeded();
        let printed = workspace.run("prove hard.v --require safe --out out").succeeded().stdout;
        assert!(printed.contains("not proved to be flushed"), "{printed}");
    }
    workspace.run("prove top.v --init zero --only m[5][*] --only y --out out").succeeded();
    assert_eq!(bits(&workspace, "fails").len(), 32);
}

#[test]
fn an_alarm_covers_only_what_it_is_in_time_for() {
    let workspace = Workspace::new();
    let design = "module top(input clk, rst, input [15:0] d, output [15:0] y, output reg alarm = 0); reg [15:0] a, b; reg differs = 0;
        always @(posedge clk) begin a <= rst ? 0 : a * 3 + d; b <= rst ? 0 : b * 3 + d; differs <= !rst && a != b; alarm <= differs; end
        assign y = rst ? 0 : a; endmodule";
    workspace.write("top.v", design);
    for (deadline, verdict) in [
        ("", "fails"),
        ("--alarm-deadline 1", "fails"),
        ("--alarm-deadline 2", "covered"),
        ("--alarm-deadline none", "covered"),
    ] {
        let status = workspace
            .run(&format!("prove top.v --reset rst --alarm alarm {deadline} --require covered --out out"))
            .status;
        assert_eq!(bits(&workspace, verdict), (0..16).map(|bit| format!("a[{bit}]")).collect(), "{deadline}");
        assert_eq!((status, bits(&workspace, "safe").len()), ((verdict == "fails").into(), 18));
    }
    assert_eq!(
        workspace
            .run("prove top.v --reset rst --alarm alarm --alarm-deadline 2 --require safe --out out")
            .status,
        1
    );
    workspace
        .run("prove top.v --ignore y --alarm alarm --out out")
        .failed(2, &["no functional output is compared"]);
}

#[test]
fn copies_with_no_first_value_need_a_reset_or_init() {
    let workspace = Workspace::new();
    let design = "module top(input clk, load, d, output y); reg [2:0] q;
        always @(posedge clk) if (load) q <= {3{d}}; assign y = q[0] & q[1] | q[1] & q[2] | q[0] & q[2]; endmodule";
    workspace.write("top.v", design);
    for (options, safe) in [("", 0), ("--init zero", 3), ("--reset load", 3)] {
        workspace.run(&format!("prove top.v {options} --out out")).succeeded();
        assert_eq!(bits(&workspace, "safe").len(), safe, "{options}");
    }
}

/// A comparison with a product that no solver can factor.
const HARD: &str = "module top(input clk, input [39:0] a, b, output y, z); reg rare = 0, plain = 0, unread = 0;
    always @(posedge clk) {rare, plain, unread} <= a[2:0];
    wire [79:0] product = a * b; assign y = rare & product == 80'd288692882116777364731091, z = plain; endmodule";

#[test]
fn what_was_proved_is_kept_when_the_time_is_up_or_a_signal_comes() {
    let workspace = Workspace::new();
    workspace.write("top.v", HARD).run("prove top.v --time-limit 2 --out out").succeeded();
    assert!(workspace.read("out/evidence.csv").contains("rare,unknown,out-of-time"));

    let mut child =
        workspace.command("prove top.v --time-limit 9999 --out cut").stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    lines.find(|line| line.contains("deciding")).unwrap();
    succeed(workspace.tool("kill").args(["-TERM", &child.id().to_string()]));
    assert!(lines.any(|line| line.contains("`cut` has what they had found")));
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert!(workspace.read("cut/evidence.csv").contains("rare,unknown,out-of-time"));
}

/// Nothing that fails in the campaign of `workspace` is safe or covered, and no stuck-at fault that shows is safe.
fn check_example(workspace: &Workspace, workload: &str, seconds: u32) {
    let common = format!("--config campaign.toml --init zero --time-limit {seconds}");
    workspace.run(&format!("prove {common} --out out")).succeeded();
    let results = workspace
        .run(&format!("run --config campaign.toml {workload} --alarm-deadline 0 --sample 200000 --out run"));
    results.succeeded();
    let (safe, covered) = (bits(workspace, "safe"), bits(workspace, "covered"));
    assert!(!safe.is_empty());
    for row in rows(workspace, "run/results.csv").iter().filter(|row| !row["failure_cycle"].is_empty()) {
        assert!(
            !safe.contains(&row["flops"]) && (row["class"] != "failure" || !covered.contains(&row["flops"])),
            "{row:?}"
        );
    }
    workspace
        .run(&format!("grade {common} --random-vectors 6 --sample 3000 --prove --out brief"))
        .succeeded();
    workspace
        .run(&format!("grade --config campaign.toml --init zero {workload} --sample 3000 --out long"))
        .succeeded();
    let undetected = workspace.read("long/results.csv");
    for row in rows(workspace, "brief/proofs.csv").iter().filter(|row| row["verdict"] == "safe") {
        assert!(undetected.contains(&format!("{},{},undetected,", row["site"], row["stuck"])), "{row:?}");
    }
}

#[test]
fn nothing_that_fails_in_the_framer_is_safe() {
    let workspace = Workspace::new();
    for name in ["campaign.toml", "framer.bench", "workload.csv"] {
        std::fs::copy(root().join("examples/framer").join(name), workspace.join(name)).unwrap();
    }
    check_example(&workspace, "--random-vectors 3000", 5);
}

#[test]
#[ignore = "slow: tests/run --all"]
fn nor_in_the_processors() {
    for install in [picorv32::install, ibex::install] {
        let workspace = Workspace::new();
        install(workspace.path());
        check_example(&workspace, "", 90);
    }
}

#[test]
fn a_bit_that_shows_only_after_two_pulses_in_one_cycle_is_not_safe() {
    let workspace = Workspace::new();
    workspace.write(
        "pulses.v",
        "module pulses(input clk, e, en, d, output y);
           wire k = e & en;
           reg [1:0] n = 0, seen = 0;
           reg q = 0;
           always @(posedge k) n <= n + 1;
           always @(posedge clk) begin seen <= n; q <= d; end
           wire [1:0] edges = n - seen;
           assign y = q & (edges == 2);
         endmodule",
    );
    assert_eq!(workspace.run("prove pulses.v --only q --require safe --out out").status, 1);
    assert_eq!(bits(&workspace, "unknown"), ["q".to_owned()].into());
}

#[test]
fn a_witness_never_leaves_a_bus_floating() {
    let workspace = Workspace::new();
    workspace.write(
        "bus.v",
        "module bus(input clk, first, second, d, output y);
           reg a = 0, b = 0;
           always @(posedge clk) begin a <= d; b <= ~d; end
           wire w;
           assign w = first ? a : 1'bz;
           assign w = second ? b : 1'bz;
           assign y = ~w;
         endmodule",
    );
    workspace.run("prove bus.v --out out").succeeded();
    let failing = rows(&workspace, "out/evidence.csv").into_iter().filter(|row| row["verdict"] == "fails");
    let witnesses = BTreeSet::from_iter(failing.map(|row| row["witness"].clone()));
    assert!(!witnesses.is_empty());
    for witness in witnesses {
        workspace.run(&format!("run bus.v --vectors out/{witness} --out again")).succeeded();
    }
}
