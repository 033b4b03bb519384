//! The check of each import against GHDL's simulator.

use flipsieve_tools::{Cache, Ghdl};

use super::entity;
use crate::support::{Finished, Workspace, succeed};

const CAMPAIGN: &str = "run a.vhd --random-vectors 30 --out out";

#[test]
fn an_import_that_is_made_wrong_is_caught() {
    let workspace = Workspace::new();
    let design = "signal r, s : std_logic; begin r <= r xor d when rising_edge(clk); s <= r when rising_edge(clk); q <= s;";
    workspace.write("a.vhd", entity("a", design)).run(CAMPAIGN).succeeded();
    let check = workspace.json("out/summary.json")["inputs"]["import_check"].take();
    assert_eq!([&check["cycles"], &check["output_bits"], &check["register_bits"]], [430, 1, 2]);
    assert!(workspace.read("out/report.html").contains("simulation on 1 output bit and 2 register bits"));

    let real = Ghdl::find(&Cache::of_user()).unwrap().0.path;
    workspace.write("script", format!("#!/bin/sh\n'{}' \"$@\" | sed 's/: [$]xor/: $or/'\n", real.display()));
    succeed(workspace.tool("install").args(["script", "ghdl"]));
    for command in [CAMPAIGN, "grade a.vhd --random-vectors 30", "harden a.vhd --tmr * --out hard.v"] {
        let finished = Finished::of(workspace.command(command).env("FLIPSIEVE_GHDL", workspace.join("ghdl")));
        finished.failed(2, &["in cycle ", "`r` is 1 but the simulator has 0"]);
    }
}

#[test]
fn a_correct_import_is_not_stopped() {
    for design in [
        // With no reset, the simulator would have `U` here, which is not 0.
        "use ieee.numeric_std.all; signal n : unsigned(1 downto 0); begin n <= n + 1 when rising_edge(clk); q <= '1' when n = 0 else '0';",
        "begin process (clk) variable v : std_logic; begin if rising_edge(clk) then
           if v = '0' then q <= d; else q <= '1'; end if; v := v xor d; end if; end process;",
        "signal x : std_logic; function open_value return std_logic is begin return 'X'; end; begin
           x <= d when d = '1' else open_value; process (clk) begin if rising_edge(clk) then
           if x = '0' then q <= '1'; else q <= '0'; end if; end if; end process;",
        // The copy of the clock comes a delta late.
        "signal late, r : std_logic; begin late <= clk; r <= d when rising_edge(clk); q <= r when rising_edge(late);",
        "signal n : integer range 0 to 40; begin n <= n + 1 when rising_edge(clk); q <= '1' when n = 3 else '0';
           assert d = '1' severity failure;",
    ] {
        let workspace = Workspace::new();
        workspace.write("a.vhd", entity("a", design)).run(CAMPAIGN).succeeded();
        let check = workspace.json("out/summary.json")["inputs"]["import_check"].take();
        assert!(check["cycles"].as_u64().unwrap() > 100 && check["output_bits"] == 1, "{design}: {check}");
    }
}

#[test]
fn a_sensitivity_list_that_lacks_a_signal_stops_the_run() {
    let workspace = Workspace::new();
    let design = "signal r : std_logic := '0'; begin r <= not r when rising_edge(clk); process (r) begin q <= r xor d; end process;";
    workspace.write("a.vhd", entity("a", design)).run(CAMPAIGN).failed(2, &["`q` is", "sensitivity list"]);
    assert!(
        workspace
            .run(&format!("{CAMPAIGN} --allow-mismatch"))
            .succeeded()
            .stderr
            .contains("differs from GHDL")
    );
}
