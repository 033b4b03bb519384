//! Includes, macros, parameters, memory contents and file lists.

use super::state;
use crate::support::{Finished, Workspace, succeed};

const DESIGN: &str = r#"`include "near.vh"
`include "far.vh"
module \top;x #(parameter FILE = "", parameter LOW = 0) (input clk, input a, output reg [`HIGH:`NEAR + `FAR] q);
  reg [3:0] rom [0:1];
  initial if (FILE != "") $readmemh(FILE, rom);
  if (LOW < 0) begin : negative
    reg r;
    always @(posedge clk) r <= a;
  end
  always @(posedge clk) q <= rom[a];
endmodule
"#;

#[test]
fn awkward_names_stay_data() {
    let workspace = Workspace::new();
    let (folder, includes) = ("my \"rtl\"; !touch ran; é", "it's #here; $(touch ran)");
    let design = format!("{folder}/-a b;[c].v");
    workspace.write(&design, DESIGN).write(&format!("{folder}/near.vh"), "`define NEAR 1");
    workspace
        .write(&format!("{includes}/far.vh"), "`define FAR 2")
        .write(&format!("{folder}/a; \"b\".hex"), "1 2");
    succeed(workspace.tool("gzip").arg(&design));
    let command = |subcommand| {
        let mut command = workspace.command(subcommand);
        command.arg(format!("{design}.gz")).args(["-I", includes, "-D", "HIGH=4 /* ; !touch ran */"]);
        command.args(["--top", "top;x", "-G", "FILE=a; \"b\".hex", "-G", "LOW=-1"]);
        Finished::of(command.env("TMPDIR", workspace.join(includes)))
    };
    assert!(state(command("inspect --json")).starts_with("q[3] q[4] negative.r rom[0][0]"));
    command("run --random-vectors 4 --out out").succeeded();
    let summary = workspace.read("out/summary.json");
    assert!(["near.vh", "far.vh", ".hex"].iter().all(|name| summary.contains(name)), "{summary}");
    assert!(!workspace.join("ran").exists());
}

#[test]
fn a_file_list_has_paths_from_its_own_folder() {
    let workspace = Workspace::new();
    workspace
        .write("ip/rtl/top.v", DESIGN.replace("top;x", "top"))
        .write("ip/a/near.vh", "`define NEAR 1")
        .write("ip/b c/far.vh", "");
    workspace.write(
        "ip/all.f",
        "// the core\n+incdir+a +define+HIGH=9+FAR=0\n-f lists/more.f /* twice: */ rtl/top.v\n",
    );
    workspace.write("ip/lists/more.f", "# more\n-I \"../b c\"\n-v ../${PART}/top.v\n");
    let finished = Finished::of(workspace.command("inspect --json -f ip/all.f -D HIGH=2").env("PART", "rtl"));
    assert_eq!(state(finished), "q[1] q[2]");

    for (list, phrase) in [
        ("absent.v", "`absent.v` does not exist"),
        ("-frobnicate", "cannot have `-frobnicate`"),
        ("-f bad.f", "names itself"),
        ("$FLIPSIEVE_UNSET/a.v", "`FLIPSIEVE_UNSET` is not set"),
    ] {
        workspace
            .write("bad.f", format!("\n{list}\n"))
            .run("inspect -f bad.f")
            .failed(2, &[phrase, "bad.f:2"]);
    }
}

#[test]
fn an_error_in_an_included_file_points_there() {
    let workspace = Workspace::new();
    workspace.write("rtl/top.v", "module top(input a, output y);\n`include \"body.vh\"\nendmodule\n");
    workspace
        .write("rtl/body.vh", "\n\nassign y = a +;\n")
        .run("inspect rtl/top.v")
        .failed(2, &["rtl/body.vh:3"]);
}

#[test]
fn a_design_is_the_same_each_time_that_it_is_read() {
    let hash = || crate::support::read_design(crate::support::root().join("tests/rtl/storage.v")).hash();
    assert_eq!(hash(), hash());
}

#[test]
fn contents_that_do_not_fit_their_memory_get_a_warning() {
    let warning = |shape: &str, task: &str, contents: &str| {
        let workspace = Workspace::new();
        let design = format!(
            "module top(input clk, input [1:0] a, output reg [7:0] q);\n reg {shape}; initial {task}(\"fw.hex\", m);\n\
             reg [7:0] other [0:1]; initial $readmemh(\"other.hex\", other);\n\
             always @(posedge clk) q <= m[a] ^ other[a[0]];\nendmodule"
        );
        workspace.write("design.v", design).write("fw.hex", contents).write("other.hex", "77 88");
        workspace.run("inspect design.v").succeeded().stderr
    };
    for (shape, task, contents) in [
        ("[7:0] m [0:3]", "$readmemh", "01 02 // c\n/* 5 */ 03 x4 05 0 06"),
        ("[0:7] m [0:3]", "$readmemb", "1 1_0 11 100 101 110"),
        ("[7:0] m [0:3]", "$readmemh", "@2 a b c d"),
    ] {
        let warned = warning(shape, task, contents);
        let expected = "`fw.hex` does not fit the 4 words of the memory `m`, which leaves out 2 words";
        assert!(warned.contains(expected) && warned.lines().count() == 1, "{contents}: {warned}");
    }
    assert_eq!(warning("[7:0] m [0:3]", "$readmemh", "01 02 03 04 00 00"), "");
}

#[test]
fn missing_modules_are_looked_for_in_libraries() {
    let workspace = Workspace::new();
    let flop = |name: &str| {
        format!("module {name}(input c, d, output reg q); always @(posedge c) q <= d; endmodule\n")
    };
    workspace.write(
        "top.v",
        "module top(input c, d, output y); wire w; first a(c, d, w); second b(c, w, y); endmodule",
    );
    workspace.write("lib/first.vlib", flop("first")).write("lib/broken.v", "module broken(");
    workspace.write("cells.v", flop("second") + &flop("unused"));
    workspace.write("include/first.v", "module first(");
    workspace
        .write("lists/all.f", "+incdir+../include -sv +libext+.vlib+.v -y ../lib\n-v ../cells.v ../top.v\n");
    for options in ["-F lists/all.f", "top.v -y lib --libext .vlib -v cells.v"] {
        assert_eq!(state(workspace.run(&format!("inspect {options} --json"))), "a.q b.q");
        workspace.results(&format!("{options} --random-vectors 9"));
        assert!(workspace.run("explain out --fault 2,a.q").succeeded().stdout.contains("agrees"));
    }
}

#[test]
fn a_folder_needs_no_yosys() {
    let workspace = Workspace::new();
    workspace.write(
        "d.sv",
        "module d(input logic c, a, output logic [1:0] q); always_ff @(posedge c) q <= q + a; endmodule",
    );
    let campaign = "run d.sv --random-vectors 9";
    for options in ["--out whole", "--shard 1/2 --out a", "--shard 2/2 --out b"] {
        workspace.run(&format!("{campaign} {options}")).succeeded();
    }
    workspace.run("grade d.sv --random-vectors 9 --init zero --out graded").succeeded();
    assert!(workspace.read("whole/summary.json").contains("Yosys 0."));
    let without =
        |arguments: &str| Finished::of(workspace.command(arguments).env("FLIPSIEVE_YOSYS", "absent"));
    without("inspect d.sv").failed(3, &["`flipsieve tools install`"]);
    std::fs::remove_file(workspace.join("whole/analysis.json")).unwrap();
    for arguments in [
        "report whole",
        "explain whole --fault 2,q[1]",
        "explain graded --fault a,1",
        "merge a b --out merged",
        &format!("{campaign} --out whole --resume"),
    ] {
        without(arguments).succeeded();
    }
    assert_eq!(workspace.read("merged/results.csv"), workspace.read("whole/results.csv"));
}
