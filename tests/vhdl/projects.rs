//! VHDL as projects have it: libraries, configurations, generics, files, types and other languages.

use crate::support::{Workspace, shared};

const IEEE: &str = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;";

#[track_caller]
fn inspect(workspace: &Workspace, arguments: &str) -> serde_json::Value {
    serde_json::from_str(&workspace.run(&format!("inspect {arguments} --json")).succeeded().stdout).unwrap()
}

#[track_caller]
fn state(workspace: &Workspace, arguments: &str) -> String {
    let names: Vec<String> = serde_json::from_value(inspect(workspace, arguments)["state"].take()).unwrap();
    names.join(" ")
}

/// Runs a campaign, whose import must be checked throughout.
#[track_caller]
fn checked(workspace: &Workspace, arguments: &str) -> String {
    let results = workspace.results(arguments);
    let check = workspace.json("out/summary.json")["inputs"]["import_check"].take();
    assert!(
        check["cycles"].as_u64() > Some(300) && check["output_bits"].as_u64() > Some(0),
        "{arguments}: {check}"
    );
    results
}

#[test]
fn two_libraries_can_each_have_a_package_of_one_name() {
    let workspace = Workspace::new();
    for (folder, width) in [("one", 1), ("two", 2)] {
        workspace.write(
            &format!("{folder}/sizes.vhd"),
            format!("package sizes is constant width : natural := {width}; end;"),
        );
    }
    workspace.write("broken.vhd", "entity broken is port (").write(
        "top.vhd",
        "library a, b; entity top is port (clk : in bit; x : buffer bit_vector(1 to a.sizes.width); y : buffer bit_vector(1 to b.sizes.width)); end;
         architecture rtl of top is begin process begin wait until clk = '1'; x <= not x; y <= not y; end process; end;",
    );
    let files = "top.vhd two/sizes.vhd broken.vhd one/sizes.vhd --top top";
    workspace.run(&format!("inspect {files}")).failed(2, &["`sizes` is also declared", "--library"]);
    workspace.write("lists/all.f", "-work a ../one/sizes.vhd -work b ../two/sizes.vhd -work work ../top.vhd");
    workspace.write("lists/c.toml", "library = { a = '../one', b = '../two/sizes.vhd' }");
    for options in [
        &format!("{files} --library a=one --library b=two"),
        "-f lists/all.f",
        &format!("{files} --config lists/c.toml"),
    ] {
        assert_eq!(state(&workspace, options), "x[1] y[1] y[2]");
    }
    checked(&workspace, "-f lists/all.f --cycles 9");
    assert!(workspace.run("explain out --fault 2,y[2]").succeeded().stdout.contains("agrees"));
}

#[test]
fn configurations_choose_among_architectures() {
    let architecture = |name: &str| {
        format!(
            "architecture {name} of leaf is signal {name}_r : bit; begin process begin wait until clk = '1'; {name}_r <= d; end process; q <= {name}_r; end;"
        )
    };
    let ports = "port (clk, d : in bit; q : out bit);";
    let workspace = Workspace::new();
    workspace.write(
        "a.vhd",
        format!(
            "entity leaf is {ports} end; {} {} entity top is {ports} end;
             architecture rtl of top is component leaf {ports} end component; signal w : bit; begin
               u : leaf port map (clk, d, w); v : leaf port map (clk, w, q); end;
             configuration mixed of top is for rtl for u : leaf use entity work.leaf(small); end for;
               for v : leaf use entity work.leaf(fast); end for; end for; end;",
            architecture("small"),
            architecture("fast")
        ),
    );
    for (top, expected) in
        [("", "u.small_r v.fast_r"), ("--top top", "u.fast_r v.fast_r"), ("--top leaf(small)", "small_r")]
    {
        assert_eq!(state(&workspace, &format!("a.vhd {top}")), expected);
        checked(&workspace, &format!("a.vhd {top} --random-vectors 9"));
    }
}

#[test]
fn generics_of_every_scalar_type_can_be_set() {
    let workspace = Workspace::new();
    let design = "entity g is generic (n : integer; on_off : boolean; level : std_logic; low, high : real := 1.0; period : time := 1 ns; name : string := \"\");
          port (clk : in std_logic; q : buffer std_logic_vector(1 to n + boolean'pos(on_off) + integer(high + 2.0 * low) + period / 1 ns + name'length)); end;
        architecture rtl of g is begin q <= (others => level) when rising_edge(clk); end;";
    workspace.write("g.vhd", format!("{IEEE}{design}"));
    let options = "g.vhd -G n=1 -G on_off=true -G level='1' -G high=8 -G low=16.0 -G period=0.1us -G name=ab";
    assert_eq!(state(&workspace, options).split(' ').count(), 1 + 1 + 40 + 100 + 2);
    checked(&workspace, &format!("{options} --cycles 4"));
    workspace.run("inspect g.vhd -G n=1").failed(2, &["no default: `on_off`, `level`"]);
    workspace
        .run(&format!("inspect {options};x").replace("-G name=ab", "").replace("0.1us ", "1"))
        .failed(2, &["cannot set `period`"]);
}

#[test]
fn arrays_of_any_element_are_memories_however_they_are_written() {
    let design = "entity m is port (clk, we : in std_logic; a, b : in unsigned(3 downto 0); d : in unsigned(1 downto 0); y : out unsigned(1 to 8)); end;
        architecture rtl of m is
          type slot is record valid : std_logic; count : integer range 1 to 4; end record;
          type slots is array (0 to 15) of slot;
          type grid is array (1 downto 0, 0 to 15) of unsigned(0 to 1);
          type words is array (15 downto 0) of unsigned(1 downto 0);
          signal s : slots; signal g : grid; shared variable shared_words : words;
        begin
          process (clk) variable v : words; begin if rising_edge(clk) then
            if we = '1' then
              s(to_integer(a)) <= (d(0), 1 + to_integer(d)); g(to_integer(b(0 downto 0)), to_integer(a)) <= d;
              v(to_integer(a)) := d; shared_words(to_integer(a)) := d;
            end if;
            y <= s(to_integer(b)).valid & s(3).valid & g(1, to_integer(b)) & v(to_integer(b)) & shared_words(to_integer(b));
          end if; end process;
        end;";
    let workspace = Workspace::new();
    workspace.write("m.vhd", format!("{IEEE}{design}"));
    assert_eq!(inspect(&workspace, "m.vhd")["memories"].as_array().unwrap().len(), 4);
    let results = checked(&workspace, "m.vhd --random-vectors 20 --exhaustive");
    assert!([",s[2].count[2],", ",g[1][9][0],"].iter().all(|name| results.contains(name)));
}

#[test]
fn a_left_bound_is_no_initial_value_to_a_tester_and_survives_hardening() {
    let workspace = Workspace::new();
    workspace.write(
        "a.vhd",
        "entity a is port (clk : in bit; q : out integer range 1 to 3); end; architecture rtl of a is begin
           process (clk) variable n : integer range 3 downto 1; begin
             if clk'event and clk = '1' then q <= n; if n = 1 then n := 3; else n := n - 1; end if; end if;
         end process; end;",
    );
    workspace.write("v.csv", "q\n1\n3\n2\n1\n").run("harden a.vhd --tmr * --out hard.v").succeeded();
    for design in ["a.vhd", "hard.v"] {
        workspace.results(&format!("{design} --vectors v.csv"));
    }
    assert!(workspace.run("grade a.vhd --cycles 9").succeeded().stdout.contains("fault coverage: 0.00 %"));
}

#[test]
fn each_branch_of_a_generate_keeps_its_names() {
    let branch = |name: &str| {
        format!(
            "signal {name} : bit_vector(3 to 3); begin {name}(3) <= d when rising_edge(clk); q <= {name}(3);"
        )
    };
    let workspace = Workspace::new();
    workspace.write(
        "a.vhd",
        format!(
            "entity a is generic (n : natural); port (clk, d : in bit; q : out bit); end;
             architecture rtl of a is begin g : if n = 0 generate {} else generate {} end generate; end;",
            branch("x"),
            branch("y")
        ),
    );
    for (n, name) in [(0, ",g.x[3],"), (1, ",g.y[3],")] {
        assert!(checked(&workspace, &format!("a.vhd -G n={n} --random-vectors 9")).contains(name));
    }
}

#[test]
fn verilog_modules_can_be_components() {
    let workspace = Workspace::new();
    workspace.write("delay.v", "module delay #(parameter N = 1) (input clk, d, output q); reg [N:1] r; always @(posedge clk) r <= {r, d}; assign q = r[N]; endmodule");
    workspace.write(
        "top.vhd",
        "entity top is port (clk, d : in bit; q : out bit); end; architecture rtl of top is
           component delay generic (N : natural := 1); port (clk, d : in bit; q : out bit); end component; signal w : bit;
         begin a : delay generic map (2) port map (clk, d, w); b : delay port map (clk, w, q); end;",
    );
    assert_eq!(state(&workspace, "delay.v top.vhd"), "a.r[1] a.r[2] b.r[1]");
    workspace
        .write("v.csv", "d,q\n1,0\n0,0\n0,0\n0,1\n0,0\n")
        .results("delay.v top.vhd --top top --vectors v.csv");
    assert!(workspace.read("out/summary.json").contains("was not checked"));
    assert!(workspace.run("explain out --fault 0,a.r[2]").succeeded().stdout.contains("agrees"));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_cases_from_the_field_are_right() {
    let shared = shared();
    Workspace::new().run_field_cases(&shared.join("field/vhdl"));
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn so_are_its_other_inputs() {
    let shared = shared();
    let workspace = Workspace::new();
    std::os::unix::fs::symlink(shared.join("field/inputs"), workspace.join("in")).unwrap();
    for files in [
        "named-library/dut.vhd in/named-library/pkg.vhd",
        "translate-off/dbg.vhd in/translate-off/dut.vhd",
        "string-constant/dut.vhd",
        "record-instance/dut.vhd",
        "dual-port-ram/dut.vhd",
        "deep-nesting/deep-cmp-elsif.vhd",
        "deep-nesting/deep-minus-elsif.vhd",
        "deep-nesting/deep-resize-elsif.vhd",
        "file-order/other.vhd in/file-order/dut.vhd in/file-order/p2.vhd in/file-order/spare.vhd in/file-order/p1.vhd",
    ] {
        checked(&workspace, &format!("in/{files} --random-vectors 20"));
    }
    for file in ["dut", "plain"] {
        assert_eq!(inspect(&workspace, &format!("in/memory-kind/{file}.vhd"))["memories"][0]["name"], "m");
    }
    assert_eq!(state(&workspace, "in/unread-registers/unread.vhd"), "q spare shadow");
    checked(&workspace, "in/rom-by-file-open/rom.vhd --vectors in/rom-by-file-open/rom.csv");

    assert_eq!(state(&workspace, "in/enum-encoding/fsm.vhd"), "err st[2] st[1] st[0]");
    let results = checked(
        &workspace,
        "in/enum-encoding/fsm.vhd --random-vectors 20 --reset rst --alarm err --only st --window :15",
    );
    assert!(results.lines().skip(1).all(|row| row.contains(",detected,")), "{results}");

    for (arguments, outputs) in [
        ("record-ports/rec.vhd --top rec --scope tb.u --vectors in/record-ports/w.ghw", 5),
        ("record-ports/rec.vhd --top ty --vectors in/record-ports/w.ghw", 7),
        ("integer-input/dut.vhd --vectors in/integer-input/w.vcd", 1),
        ("unchecked-outputs/dut.vhd --vectors in/unchecked-outputs/w.vcd", 3),
    ] {
        checked(&workspace, &format!("in/{arguments}"));
        assert_eq!(
            workspace.json("out/summary.json")["inputs"]["checked"]["outputs"],
            outputs,
            "{arguments}"
        );
    }
    assert!(workspace.read("out/summary.json").contains("not checked: `o.v`"));
    let bad = "run in/unchecked-outputs/dut.vhd -G bad=true --vectors in/unchecked-outputs/w.vcd";
    workspace.run(bad).failed(2, &["the fault-free run differs"]);
    workspace.write("v.csv", "n,b,m,no,bo,mo\n-3,true,stop,0,false,idle\n7,false,RUN,-3,true,stop\n");
    checked(&workspace, "in/record-ports/rec.vhd --top ty --vectors v.csv");
}
