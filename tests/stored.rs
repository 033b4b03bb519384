//! A campaign's folder stands alone: it is moved, and the files that it was made from are removed.

use std::fs;

use crate::support::{Finished, Workspace, root, succeed};

const TOP: &str = r#"`include "near.vh"
`include "defs/far.vh"
module top #(parameter FILE = "") (input clk, input a, output reg [`WIDTH:`NEAR + `FAR] q);
  reg [3:0] given [0:1], beside [0:1], here [0:1], fixed [0:1];
  initial begin
    $readmemh(FILE, given);
    $readmemh("../data/rom.hex", beside);
    $readmemh("rom.hex", here);
    $readmemh(FIXED, fixed);
  end
  always @(posedge clk) q <= given[a] & beside[a] | here[a] & fixed[!a];
endmodule
module other(input a, output y); assign y = a; endmodule
"#;

/// Runs `campaign` in `project/run`, and leaves nothing of it but the folder `moved`.
fn run_and_move(workspace: &Workspace, campaign: &str) {
    fs::create_dir_all(workspace.join("project/run")).unwrap();
    // The second run replaces the first one's copies.
    for _ in 0..2 {
        let mut command = workspace.command(&format!("run {campaign} --out out"));
        Finished::of(command.current_dir(workspace.join("project/run"))).succeeded();
    }
    fs::rename(workspace.join("project/run/out"), workspace.join("moved")).unwrap();
    fs::remove_dir_all(workspace.join("project")).unwrap();
    assert!(!workspace.join("moved/inputs/2").exists());
}

#[track_caller]
fn check_reopens(workspace: &Workspace, folder: &str) {
    let results = workspace.read(&format!("{folder}/results.csv"));
    let row = results.lines().find(|row| row.contains(",failure,")).unwrap();
    let finished = Finished::of(workspace.command("explain").args([folder, "--fault", row])).succeeded();
    assert!(finished.stdout.contains("agrees"), "{}", finished.stdout);
}

#[track_caller]
fn check_command_repeats(workspace: &Workspace) {
    let summary = workspace.json("moved/summary.json");
    let words = summary["command"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let folder = workspace.join("moved").join(summary["inputs"]["reading"]["folder"].as_str().unwrap());
    let mut command = workspace.command("");
    Finished::of(command.current_dir(folder).args(words.skip(1)).arg("--out").arg(workspace.join("again")))
        .succeeded();
    assert_eq!(workspace.read("again/results.csv"), workspace.read("moved/results.csv"));
}

#[test]
fn rtl_finds_what_it_includes_and_loads() {
    for is_absolute in [false, true] {
        let workspace = Workspace::new();
        let [given, fixed] = ["given.hex", "fixed.hex"].map(|name| workspace.join("project").join(name));
        let fixed = if is_absolute { fixed } else { "../fixed.hex".into() };
        for (name, text) in [
            ("rtl/top.v", TOP.replace("FIXED", &format!("\"{}\"", fixed.display())).as_str()),
            ("rtl/near.vh", "`define NEAR 1"),
            ("include/defs/far.vh", "`define FAR 0"),
            ("unused/other.vh", ""),
            ("all.f", "+incdir+unused+include +define+WIDTH=4 --top top rtl/top.v"),
            ("given.hex", "f 3"),
            ("fixed.hex", "6 c"),
            ("data/rom.hex", "9 7"),
            ("run/rom.hex", "5 a"),
        ] {
            workspace.write(&format!("project/{name}"), text);
        }
        run_and_move(
            &workspace,
            &format!("-f ../all.f -G FILE={} --random-vectors 9 --sample 90", given.display()),
        );
        check_reopens(&workspace, "moved");
        // Only flipsieve can redirect an absolute path that the RTL itself spells out.
        if !is_absolute {
            check_command_repeats(&workspace);
        }
    }
}

#[test]
fn every_format_reopens_and_its_command_repeats_the_campaign() {
    let library = "library(l) { cell(FF) { ff(IQ, IQN) { clocked_on: \"CK\"; next_state: \"D\"; }
        pin(CK) { direction: input; } pin(D) { direction: input; } pin(Q) { direction: output; function: \"IQ\"; } } }";
    let vhdl = "entity e is generic (n : natural); port (clk, d : in bit; q : out bit_vector(1 to n)); end;
        architecture a of e is begin process (clk) begin
        if clk'event and clk = '1' then q <= (others => d); end if; end process; end;";
    for (name, text, options) in [
        ("-d.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n", "--faults ../faults.csv"),
        ("d.blif", ".inputs d\n.outputs q\n.latch d q 0\n.end\n", "--faults ../faults.csv --window 1:"),
        ("d.aag", "aag 2 1 1 1 0\n2\n4 2\n4\n", "--init one --strobe 1:"),
        (
            "d.v",
            "module m(input c, d, output q); FF r(.CK(c), .D(d), .Q(q)); endmodule",
            "--liberty ../cells",
        ),
        ("d.vhd", vhdl, "-G n=3 --margin 0.3 --backend model"),
    ] {
        let workspace = Workspace::new();
        workspace.write(&format!("project/{name}"), text).write("project/cells", library);
        workspace.write("project/v.txt", "1\n0\n1\n1\n").write("project/faults.csv", "2,q\n0,q q@1\n");
        run_and_move(&workspace, &format!("../{name} --vectors ../v.txt {options}"));
        check_reopens(&workspace, "moved");
        check_command_repeats(&workspace);
    }
}

#[test]
fn a_folder_that_has_changed_is_refused() {
    let workspace = Workspace::new();
    workspace.write("d.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n").write("v.txt", "1\n0\n");
    workspace.results("d.bench --vectors v.txt");
    let summary = workspace.read("out/summary.json");
    let hash = workspace.json("out/summary.json")["inputs"]["design_hash"].as_str().unwrap().to_owned();
    for (file, changed, phrase) in [
        ("inputs/d.bench", Some("INPUT(d)\nOUTPUT(q)\nq = DFF(q)\n".to_owned()), "has changed"),
        ("inputs/v.txt", Some("0\n0\n".to_owned()), "has changed"),
        ("inputs/v.txt", None, "cannot be read"),
        ("results.csv", None, "cannot read"),
        ("summary.json", Some(summary.replace(&hash, "00")), "its hash differs"),
        ("summary.json", Some(summary.replace("\"format\": 2", "\"format\": 99")), "has format 99"),
        ("summary.json", Some(summary.replace("\"init\"", "\"novel\"")), "--novel"),
        ("summary.json", Some(summary.replace("inputs/d.bench", "../d.bench")), "outside its folder"),
        ("summary.json", Some("[]".to_owned()), "not a campaign's summary"),
    ] {
        let file = format!("out/{file}");
        let original = workspace.read(&file);
        match changed {
            Some(text) => fs::write(workspace.join(&file), text).unwrap(),
            None => fs::remove_file(workspace.join(&file)).unwrap(),
        }
        workspace.run("explain out --fault 0,q").failed(2, &[phrase, "help:"]);
        workspace.write(&file, original);
    }
}

/// The stored one has made-up findings.
#[test]
fn a_cosimulation_is_reported_on_and_never_run_again() {
    let workspace = Workspace::with_framer();
    succeed(workspace.tool("cp").arg("-r").arg(root().join("tests/stored/cosimulation")).arg("system"));
    let report = workspace.run("report system --against system").succeeded();
    assert!(report.stdout.contains("corrupting faults") && report.stdout.contains("two-input gates"));
    assert!(workspace.read("system/report.html").contains("First wrong transaction"));
    assert_eq!(workspace.run("report system --fail-above 1%").status, 1);

    workspace.run("run design.bench --random-vectors 5 --out replayed").succeeded();
    for (command, phrase) in [
        ("explain system --fault q,0", "holds a cosimulation"),
        ("merge system --out merged", "holds a cosimulation"),
        ("report system --against replayed", "what drives the design"),
        ("report system --min-coverage 0.9", "--fail-above"),
        ("report system --fit-per-flip-flop 1", "are for upsets"),
    ] {
        workspace.run(command).failed(2, &[phrase]);
    }
}
