//! The PicoRV32 example. The benchmark makes the comparison with Icarus at full length.

use serde_json::Value;

use crate::support::picorv32::{icarus, install};
use crate::support::{Workspace, succeed};

const CAMPAIGN: &str = "--config campaign.toml --reset-cycles 4";

fn example() -> (Workspace, Value) {
    let workspace = Workspace::new();
    install(workspace.path());
    let design =
        serde_json::from_str(&workspace.run("inspect --config campaign.toml --json").succeeded().stdout)
            .unwrap();
    (workspace, design)
}

/// All of these come from one download, so they are one test.
#[test]
fn the_example_is_read_whole_and_agrees_with_icarus() {
    let (workspace, design) = example();
    let core: Vec<&str> = design["state"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|name| name.as_str()?.strip_prefix("core."))
        .collect();
    let memory_bits = core.iter().filter(|name| name.starts_with("cpuregs[")).count();
    assert_eq!((core.len() - memory_bits, memory_bits), (1254, 1024));

    for (faults, count) in [
        ("--skip ram.words --skip core.cpuregs", 70),
        ("--only core.cpuregs", 15),
        ("--only ram.words[??] --only ram.words[?]", 15),
    ] {
        let results = workspace.results(&format!("{CAMPAIGN} --cycles 1200 {faults} --sample {count}"));
        assert!(results.contains(",failure,") || results.contains(",detected,"), "{results}");
        assert_eq!(results, icarus(workspace.path(), &design, &results, 1200).results());
    }
    let few = format!("{CAMPAIGN} --cycles 400 --skip ram.words[???] --sample 16");
    let expected = workspace.results(&few);
    for mode in ["--mode host-paced", "--workload-depth 128"] {
        assert_eq!(expected, workspace.results(&format!("{few} --backend model {mode}")));
    }

    the_firmware_keeps_producing_output(&workspace, &design);
    the_memories_stay_block_ram(&workspace);
}

fn the_firmware_keeps_producing_output(workspace: &Workspace, design: &Value) {
    let run = icarus(workspace.path(), design, "header\n0,ready\n", 10_000).run(None);
    let cycles: Vec<&str> = run.lines().take(10_000).collect();
    assert!(cycles.chunks(500).all(|stretch| stretch.iter().any(|line| line.starts_with('1'))));
    assert!(cycles.iter().all(|line| line.ends_with('0')), "the core trapped");
}

fn the_memories_stay_block_ram(workspace: &Workspace) {
    workspace.run("instrument --config campaign.toml --mode host-paced --out hdl").succeeded();
    // Four for the RAM, four for the register file's two read ports and four for the interface.
    let script = "read_verilog hdl/*.v; synth_ice40 -top flipsieve_top -run :coarse; \
        opt_expr; opt_clean; opt_dff; opt_clean; memory -nomap; \
        synth_ice40 -run map_ram:map_ffram; select -assert-none t:$mem*; select -assert-count 12 t:SB_RAM40_4K*";
    succeed(workspace.tool("yosys").args(["-q", "-p", script]));
}
