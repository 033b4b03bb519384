//! No command loses the user's work, or leaves any of its own lying about.

mod replacing;
mod signals;

use crate::support::{Finished, Workspace, succeed};

const RUN: &str = "run design.bench --random-vectors 20";

/// A workspace with what the commands of [`WRITERS`] read.
fn prepared() -> Workspace {
    let workspace = Workspace::with_framer();
    for options in ["--out done", "--shard 1/1 --out shard"] {
        workspace.run(&format!("{RUN} {options}")).succeeded();
    }
    workspace
}

/// Each command that writes, with files of its that a user might edit.
const WRITERS: [(&str, &[&str]); 12] = [
    ("harden design.bench --tmr * --out hard.v", &["hard.v"]),
    ("harden design.bench --tmr * --out hard.vhd", &["hard.vhd"]),
    ("explain done --fault 5,shifter[5] --out fault.vcd", &["fault.vcd"]),
    ("example start", &["start/framer.v"]),
    ("man --out man", &["man/flipsieve-run.1"]),
    ("instrument design.bench --out hdl", &["hdl/manifest.json"]),
    ("build design.bench --board icebreaker --sources-only --out built", &["built/build.sh"]),
    (
        "run design.bench --random-vectors 20 --out run",
        &["run/results.csv", "run/summary.json", "run/report.html"],
    ),
    ("run design.bench --random-vectors 20 --shard 1/2 --out part", &["part/shard.json"]),
    ("grade design.bench --random-vectors 20 --init zero --out graded", &["graded/undetected.csv"]),
    ("merge shard --out merged", &["merged/registers.csv"]),
    ("report done", &["done/report.html", "done/registers.csv"]),
];

/// A checksum of every file, and the names of temporary folders.
fn contents(workspace: &Workspace) -> String {
    let script = "(find . -name '.flipsieve*'; find . -type f -exec cksum {} +) | sort";
    succeed(workspace.tool("sh").args(["-c", script]))
}

#[test]
fn a_full_disk_is_status_3_and_changes_nothing() {
    let workspace = prepared();
    workspace.write("rtl.v", "module m(input c, d, output reg q); always @(posedge c) q <= d; endmodule");
    let before = contents(&workspace);
    let writers = WRITERS.map(|(arguments, _)| (arguments, 2));
    for (arguments, blocks) in writers.into_iter().chain([("inspect rtl.v", 0)]) {
        // A limit on the size of files stands in for it.
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"");
        let mut command = workspace.tool("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_flipsieve")]).args(arguments.split(' '));
        Finished::of(command.env("FLIPSIEVE_TOKEN", "sesame")).failed(3, &["help: free some space"]);
        assert_eq!(contents(&workspace), before, "{arguments}");
    }
    let full = std::fs::File::create("/dev/full").unwrap();
    Finished::of(workspace.command("completions bash").stdout(full)).failed(3, &["standard output"]);
}
