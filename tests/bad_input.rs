//! Bad input gets a message with its file, its line and the next step, and costs the user nothing.

use std::fmt::Write;

use crate::support::{Finished, Workspace};

const DESIGN: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF(d)\nd = XOR(a, q)\ny = AND(q, b)\n";
const RUN: &str = "run design.bench --vectors vectors.txt --faults faults.csv";

fn good_case() -> Workspace {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", DESIGN)
        .write("vectors.txt", "01\n11\n01\n")
        .write("faults.csv", "cycle,flops\n0,q\n");
    workspace
}

#[test]
fn each_bad_file_is_named_with_its_line_and_no_result_is_lost() {
    let binary: Vec<u8> = (0..=255).cycle().take(3000).collect();
    let with = |from, to| DESIGN.replace(from, to).into_bytes();
    let mut cases: Vec<(&str, Vec<u8>, u32, &str)> = vec![
        ("design.bench", with("XOR(a, q)", "XOR(a, q"), 5, "expected `,` or `)`"),
        ("design.bench", with("XOR", "XRO"), 5, "unknown gate `XRO`"),
        ("design.bench", with("AND(q, b)", "AND(q, c)"), 6, "nothing drives `c`"),
        ("design.bench", with("OUTPUT(y)", "OUTPUT(z)"), 3, "nothing drives `z`"),
        ("design.bench", with("XOR(a, q)", "XOR(a, d)"), 5, "a loop that does not settle runs through `d`"),
        ("design.bench", with("y = ", "d = "), 6, "`d` is driven twice"),
        ("vectors.txt", "01\n\n011\n".into(), 3, "has 3 bits, but the design has 2 inputs"),
        ("vectors.txt", "01\n1\n".into(), 2, "has 1 bit,"),
        ("vectors.txt", "01\n1x\n".into(), 2, "`x` is not a bit"),
        ("vectors.txt", "01\n#N/A\n".into(), 2, "`#` is not a bit"),
        ("faults.csv", "cycle,flops\n0,q\n1,d\n".into(), 3, "no flip-flop or memory bit named `d`"),
        ("faults.csv", "cycle,flops\n3,q\n".into(), 2, "cycle 3 is past the end"),
        ("faults.csv", "cycle,flops\n0,q q\n".into(), 2, "twice"),
    ];
    for file in ["design.bench", "vectors.txt", "faults.csv"] {
        cases.extend([(file, Vec::new(), 1, "is empty"), (file, binary.clone(), 1, "is a binary file")]);
    }
    for (file, contents, line, message) in cases {
        let workspace = good_case();
        workspace.run(&format!("{RUN} --out earlier")).succeeded();
        let snapshot = || {
            (
                workspace.list("."),
                workspace.list("earlier"),
                workspace.read("earlier/results.csv"),
                workspace.read("earlier/summary.json"),
            )
        };
        let before = snapshot();
        workspace.write(file, contents);
        for out in ["", "--out earlier", "--out new/deeper", "--backend model"] {
            workspace.run(&format!("{RUN} {out}")).failed(2, &[&format!("{file}:{line}"), message, "help:"]);
        }
        assert_eq!(snapshot(), before, "{message}");
    }
}

#[test]
fn options_that_cannot_work_are_refused() {
    let workspace = good_case();
    workspace
        .write("logic.bench", "INPUT(a)\nOUTPUT(a)\n")
        .write("file", "mine")
        .write("mine/results.csv", "mine");
    for (arguments, message) in [
        ("run missing.bench --random-vectors 5", "cannot read `missing.bench`"),
        ("run . --random-vectors 5", "cannot read `.`"),
        ("run logic.bench --random-vectors 5", "nothing to upset"),
        ("instrument logic.bench --out hdl", "nothing to upset"),
        ("run design.bench vectors.txt", "vectors.txt"),
        ("run design.bench", "no workload"),
        ("run design.bench --random-vectors 0", "cannot have 0 cycles"),
        ("run design.bench --random-vectors 99999999999", "ask for 1 to"),
    ] {
        workspace.run(arguments).failed(2, &[message, "help:"]);
    }
    for (options, message) in [
        ("--alarm yy", "did you mean `y`?"),
        ("--only z*", "matches no state bit"),
        ("--skip q", "leaves no state bit"),
        ("--window 2:9", "past the workload"),
        ("--window 2:2", "no cycle in it"),
        ("--window 2", "FROM:TO"),
        ("--multiplicity 2", "impossible with 1 state bit"),
        ("--multiplicity 0", "impossible"),
        ("--sample 0", "that is 0 faults"),
        ("--margin 5", "between 0 and 1"),
        ("--margin nan", "between 0 and 1"),
        ("--confidence 0.9 --exhaustive", "cannot be used with"),
        ("--sample 2 --exhaustive", "cannot be used with"),
        ("--faults faults.csv --multiplicity 1", "cannot be used with"),
        ("--faults faults.csv --window 1:2", "leave none"),
        ("--mode host-paced", "the fast back end has none"),
        ("--threads 0", "1..=1024"),
        ("--exhuastive", "--exhaustive"),
        ("--out file", "cannot use `file`"),
        ("--out file/below", "cannot use `file/below`"),
        ("--out mine", "is in the way"),
    ] {
        workspace.run(&format!("run design.bench --vectors vectors.txt {options}")).failed(2, &[message]);
    }
    assert_eq!([workspace.read("file"), workspace.read("mine/results.csv")], ["mine"; 2]);
    assert_eq!(
        workspace.list("."),
        ["design.bench", "faults.csv", "file", "logic.bench", "mine", "vectors.txt"]
    );
}

#[test]
fn a_missing_tool_is_named_and_the_earlier_results_stay() {
    let workspace = good_case();
    let before = workspace.results("design.bench --random-vectors 9");
    let mut command = workspace.command(&format!("{RUN} --backend verilator --out out"));
    Finished::of(command.env("PATH", ""))
        .failed(3, &["`verilator` is not installed", "apt-get install verilator"]);
    assert_eq!(workspace.read("out/results.csv"), before);
}

#[test]
fn a_write_that_fails_halfway_leaves_the_earlier_results() {
    let workspace = Workspace::with_framer();
    let before = workspace.results("design.bench --random-vectors 9");
    // A limit on the size of files stands in for a full disk.
    let script = "trap '' XFSZ; ulimit -f 100; exec \"$0\" run design.bench --random-vectors 1000 --out out";
    Finished::of(workspace.tool("sh").args(["-c", script, env!("CARGO_BIN_EXE_flipsieve")]))
        .failed(3, &["cannot write `out/results.csv`"]);
    assert_eq!(workspace.read("out/results.csv"), before);
    assert_eq!(
        workspace.list("out"),
        ["analysis.json", "inputs", "registers.csv", "report.html", "results.csv", "summary.json"]
    );
}

#[test]
fn a_campaign_too_large_for_the_memory_is_refused_before_it_runs() {
    let script = "ulimit -v 1000000; exec \"$0\" run design.bench --random-vectors 8000000 --exhaustive";
    let workspace = Workspace::with_framer();
    Finished::of(workspace.tool("sh").args(["-c", script, env!("CARGO_BIN_EXE_flipsieve")]))
        .failed(2, &["560,000,000 faults take up to", "MB, which is not to be had"]);
    workspace
        .run("run design.bench --random-vectors 30000000 --exhaustive")
        .failed(2, &["2,100,000,000 rows", "--rows none"]);
}

#[test]
fn a_chain_of_a_million_gates_does_not_overflow_the_stack() {
    const LENGTH: usize = 1_000_000;
    // Last gate first, so that nothing is in order. An even number of XORs with `a` changes nothing.
    let mut text = format!("INPUT(a)\nOUTPUT(n{LENGTH})\nn0 = DFF(n{LENGTH})\n");
    (0..LENGTH).rev().for_each(|gate| writeln!(text, "n{} = XOR(n{gate}, a)", gate + 1).unwrap());
    let workspace = Workspace::new();
    workspace.write("chain.bench", &text).write("loop.bench", text.replace("DFF", "NOT"));
    let expected = "cycle,flops,class,failure_cycle,alarm_cycle\n0,n0,failure,1,\n1,n0,latent,,\n";
    for backend in ["fast", "model"] {
        assert_eq!(
            workspace.results(&format!("chain.bench --random-vectors 2 --backend {backend}")),
            expected
        );
    }
    workspace.run("instrument chain.bench --out hdl").succeeded();
    workspace.run("inspect loop.bench").failed(2, &["a loop that does not settle"]);
}

#[test]
fn mangled_files_never_panic() {
    let workspace = good_case();
    let originals = [
        ("design.bench", DESIGN),
        ("vectors.txt", "01\n11 # c\n01\n"),
        ("faults.csv", "cycle,flops\n0,q\n\"1\",\"Q q@2\"\n"),
    ];
    let mut dice = crate::support::Dice(1);
    for _ in 0..3000 {
        let victim = dice.below(3);
        for (index, (name, text)) in originals.into_iter().enumerate() {
            let mut bytes = text.as_bytes().to_vec();
            for _ in 0..if index == victim { 1 + dice.below(3) } else { 0 } {
                let (at, cut) = (dice.below(bytes.len()), dice.below(2));
                let scraps = [
                    "", "\n", "\r", "\"", "'", ",", ";", "\t", " ", "(", ")", "=", "#", "@", "é", "\u{a0}",
                    "\u{feff}", "9", "q", "\x1b",
                ];
                bytes.splice(at..at + cut, dice.pick(&scraps).bytes());
            }
            workspace.write(name, bytes);
        }
        let run = |design: flipsieve::Design| {
            let campaign = flipsieve::Campaign::new(&design)
                .vectors(workspace.join("vectors.txt"))
                .faults(workspace.join("faults.csv"));
            campaign.run().map(|results| results.faults())
        };
        if let Err(error) = flipsieve::Design::read([workspace.join("design.bench")]).and_then(run) {
            assert!(
                error.is_bad_input()
                    && error.to_string().contains("help:")
                    && !error.to_string().contains('\x1b'),
                "{error}"
            );
        }
    }
}
