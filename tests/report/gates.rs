//! One design has one count of gates.

use crate::support::{Workspace, root};

/// The numbers on the line of `printed` that has the gates.
fn gates(printed: &str) -> Vec<u64> {
    let row = printed.lines().find(|line| line.contains("two-input gates")).unwrap();
    row.split_whitespace().filter_map(|word| word.parse().ok()).take(2).collect()
}

#[test]
fn every_command_counts_a_design_and_its_hardened_form_alike() {
    for (source, hardened) in [("framer.v", "hard.v"), ("framer.bench", "hard.vhd")] {
        let workspace = Workspace::new();
        workspace.write(source, std::fs::read(root().join("examples/framer").join(source)).unwrap());
        let run = |command: &str| workspace.run(command).succeeded().stdout;
        let promised = gates(&run(&format!("harden {source} --tmr head crc shifter --out {hardened}")));
        for (design, folder, count) in [(source, "before", promised[0]), (hardened, "after", promised[1])] {
            assert_eq!(gates(&run(&format!("inspect {design}"))), [count], "{design}");
            assert!(run(&format!("inspect {design} --json")).contains(&format!("\"gates\": {count},")));
            for command in ["grade", "run"] {
                run(&format!("{command} {design} --random-vectors 10 --out {command}-{folder}"));
                let page = workspace.read(&format!("{command}-{folder}/report.html"));
                assert!(page.contains(&format!("· {count} two-input gates ·")), "{command} {design}");
            }
        }
        assert_eq!(gates(&run("report run-after --against run-before")), promised);
    }
}

#[test]
fn a_hardened_memory_is_read_back_with_the_promised_count() {
    let workspace = Workspace::new();
    workspace.write(
        "ram.v",
        "module top(input clk, w, go, input [3:0] a, b, input [7:0] d, output reg [7:0] q);
           reg [7:0] ram [0:15];
           always @(posedge clk) begin if (go) if (w) ram[a] <= d; q <= ram[b]; end
         endmodule",
    );
    for (how, out) in [("--tmr *", "tmr.v"), ("--secded ram", "coded.v")] {
        let promised = gates(&workspace.run(&format!("harden ram.v {how} --out {out}")).succeeded().stdout);
        assert_eq!(
            gates(&workspace.run(&format!("inspect {out}")).succeeded().stdout),
            promised[1..],
            "{how}"
        );
    }
}

#[test]
fn a_folder_with_no_count_is_counted_from_its_copies_or_not_at_all() {
    let workspace = Workspace::with_framer();
    workspace.results("design.bench --random-vectors 10");
    let compare = || workspace.run("report out --against out").succeeded();
    let counted = gates(&compare().stdout);
    workspace
        .write("out/analysis.json", workspace.read("out/analysis.json").replace("two_input_gates", "gates"));
    assert_eq!(gates(&compare().stdout), counted);

    std::fs::remove_dir_all(workspace.join("out/inputs")).unwrap();
    let without = compare();
    assert!(without.stderr.contains("gates of `out` are not counted") && !without.stdout.contains("gates"));
}
