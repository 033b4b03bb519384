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

/// The check stops a run whose circuit is not that of the source, so each of these has been read rightly.
#[test]
fn what_needs_a_repair_passes() {
    const COUNTS: &str =
        "begin process (clk) begin if rising_edge(clk) then n <= n + 1; end if; end process;";
    const STATES: &str = "type t is (s0, s1, s2, s3); attribute enum_encoding : string;
        attribute enum_encoding of t : type is \"0001 0010 0100 1000\"; signal s, n : t;";
    let steps =
        "s <= n when rising_edge(clk); with s select n <= s1 when s0, s2 when s1, s3 when s2, s0 when s3;";
    let vector = |package: &str, of: &str| {
        format!(
            "use ieee.{package}.all; signal rotate_left, resize : bit; signal n : {of}(2 downto 0) := \"000\";
             {COUNTS} q <= '1' when n = 9 or 12 < n else '0';"
        )
    };
    for (design, state_bits) in [
        (vector("numeric_std", "unsigned"), 3),
        (vector("numeric_std_unsigned", "std_logic_vector"), 3),
        (vector("std_logic_unsigned", "std_logic_vector"), 3),
        (vector("std_logic_arith", "unsigned"), 3),
        (format!("{STATES} begin {steps} q <= '1' when s = t'high else '0';"), 4),
        (format!("{STATES} type table is array (t) of std_logic; constant c : table := \"0110\"; begin {steps} q <= c(s);"), 4),
        (format!("{STATES} begin {steps} process (s, d) begin case s is when s0 | s1 => q <= d; when s2 | s3 => q <= '0'; end case; end process;"), 4),
        (format!("{STATES} begin {steps} q <= d; b : block type t is (s0, s1, s2, s3); signal u : t; begin u <= s2 when rising_edge(clk); end block;"), 6),
        ("use ieee.fixed_pkg.all; signal x : sfixed(1 downto -2); begin
          x <= resize(x + to_sfixed(d & \"011\", 1, -2), x) when rising_edge(clk); q <= x(-1);".to_owned(), 4),
        ("signal r : std_logic; begin r <= d when rising_edge(clk); q <= r when d /= 'U' and not (d = 'X') else '0';".to_owned(), 1),
    ] {
        let workspace = Workspace::new();
        let (clause, rest) = design.split_once(';').filter(|_| design.starts_with("use")).unwrap_or(("library std", &design));
        workspace.write("a.vhd", format!("library ieee; {clause}; {}", entity("a", rest)));
        let warnings = workspace.run(CAMPAIGN).succeeded().stderr;
        assert!(!warnings.contains("GHDL"), "{design}: {warnings}");
        assert_eq!(workspace.json("out/summary.json")["state_bits"], state_bits, "{design}");
    }
}

#[test]
fn an_output_that_is_never_known_is_named() {
    let workspace = Workspace::new();
    let design = "signal r, s : std_logic; function open_value return std_logic is begin return 'X'; end;
        begin r <= d when rising_edge(clk); s <= open_value; q <= r xor s;";
    let warnings = workspace.write("a.vhd", entity("a", design)).run(CAMPAIGN).succeeded().stderr;
    assert!(warnings.contains("never gave them a known value: `q`"), "{warnings}");
}
