//! The Ibex example, which is SystemVerilog as its authors ship it.

use serde_json::Value;

use crate::support::serial::Serial;
use crate::support::{Workspace, ibex, succeed};

fn example() -> Workspace {
    let workspace = Workspace::new();
    ibex::install(workspace.path());
    workspace
}

#[test]
fn lockstep_misses_an_upset_just_after_reset() {
    let workspace = example();
    let results = workspace.results("--config campaign.toml --cycles 300 --only *.ctrl_fsm_cs --exhaustive");
    let missed: Vec<&str> = results.lines().filter(|row| row.contains(",failure,")).collect();
    assert!(!missed.is_empty() && missed.iter().all(|row| row.contains("ctrl_fsm_cs[1],")), "{missed:?}");
    let story = workspace.run(&format!("explain out --fault {}", missed[0])).succeeded().stdout;
    assert!(story.contains("agrees") && story.contains("RESET"), "{story}");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn each_upset_gives_the_row_of_a_verilator_run() {
    for (secure, register_file, faults) in
        [(0, 0, "--sample 500"), (1, 0, "--sample 500"), (0, 2, "--only *.register_file_i.mem --sample 200")]
    {
        let (workspace, campaign) =
            (example(), format!("--config campaign.toml -G SECURE={secure} -G REGFILE={register_file}"));
        let design = workspace.run(&format!("inspect {campaign} --json")).succeeded().stdout;
        let design: Value = serde_json::from_str(&design).unwrap();
        // A simulator's asynchronous reset acts on edges alone, so no upset comes while it lasts.
        let results = workspace.results(&format!("{campaign} --window 8: {faults}"));
        assert!(
            ["silent", "latent", "failure", "detected"][..4 - register_file / 2]
                .iter()
                .all(|class| results.contains(class))
        );
        let instance = format!(
            "ibex_soc #({secure}, {register_file}) dut(clock, reset_n, out_valid, out_data, alarms[0], alarms[1], alarms[2], alarms[3]);"
        );
        let serial = Serial::new(workspace.path(), &instance, &design, &results, 10_000);
        // The latch register file refuses Verilator, which would open its latches before the flip-flops have sampled.
        let latches = "core/rtl/ibex_register_file_latch.sv";
        let source = workspace.read(latches).replace("`ifdef VERILATOR", "`ifdef NEVER");
        let source = source.replace("if (mem_clocks[i])", "if (mem_clocks[i] && testbench.has_sampled)");
        workspace.write("latches.sv", source);
        workspace.write("ibex.f", workspace.read("ibex.f").replace(latches, "latches.sv"));
        let options =
            "--binary -MAKEFLAGS OPT_FAST=-O1 --top-module testbench -o ../testbench -f ibex.f testbench.v";
        succeed(
            workspace.tool("verilator").args(ibex::VERILATOR_OPTIONS.split(' ')).args(options.split(' ')),
        );
        let expected = serial.results();
        let differing: Vec<_> =
            results.lines().zip(expected.lines()).filter(|(ours, theirs)| ours != theirs).collect();
        assert!(differing.is_empty() && results == expected, "with {campaign}: {differing:#?}");
    }
}
