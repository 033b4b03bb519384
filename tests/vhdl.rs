//! VHDL, compared with GHDL's own simulation of it.

#[path = "vhdl/check.rs"]
mod check;
#[path = "vhdl/projects.rs"]
mod projects;
#[path = "vhdl/random_entities.rs"]
pub mod random_entities;

use std::fmt::Write;
use std::path::PathBuf;

use flipsieve_netlist::{Design, ReadOptions, Simulator};

use crate::support::{Dice, Finished, Workspace, read_design, seeds};

const CYCLES: usize = 400;

fn sample(name: &str) -> PathBuf {
    crate::support::root().join(format!("tests/vhdl/{name}.vhd"))
}

fn read(names: &[&str]) -> Design {
    read_files(names.iter().map(|name| sample(name)).collect())
}

fn read_files(files: Vec<PathBuf>) -> Design {
    flipsieve_frontends::read(&ReadOptions { files, ..ReadOptions::default() }).unwrap()
}

fn state_names(design: &Design) -> Vec<String> {
    design.circuit.state_bits().map(|bit| design.circuit.state_name(bit)).collect()
}

/// What GHDL's simulator shows on `o` in each cycle. Each vector is `rst` and then `i`.
fn simulate(files: &[PathBuf], standard: &str, width: usize, vectors: &[String]) -> Vec<String> {
    let mut stimulus = String::new();
    vectors.iter().for_each(|vector| writeln!(stimulus, "cycle(\"{vector}\");").unwrap());
    let testbench = format!(
        "library ieee; use ieee.std_logic_1164.all; use std.textio.all;
         entity bench is end;
         architecture run of bench is
           signal clk : std_logic := '0';
           signal given : std_logic_vector(32 downto 0) := (others => '0');
           signal o : std_logic_vector({width} - 1 downto 0);
         begin
           design : entity work.{top} port map (clk, given(32), given(31 downto 0), o);
           process
             procedure cycle(vector : std_logic_vector) is
               variable row : line;
             begin
               given <= vector; wait for 1 ns;
               for n in o'range loop write(row, std_logic'image(o(n))(2)); end loop;
               writeline(output, row);
               clk <= '1'; wait for 1 ns; clk <= '0'; wait for 1 ns;
             end;
           begin {stimulus} wait; end process;
         end;",
        top = files[0].file_stem().unwrap().display()
    );
    let workspace = Workspace::new();
    workspace.write("bench.vhd", testbench);
    let ghdl = flipsieve_tools::Ghdl::find(&flipsieve_tools::Cache::of_user()).unwrap().0.path;
    let mut ghdl = workspace.tool(ghdl.to_str().unwrap());
    ghdl.args(["-c", standard, "-Wno-runtime-error", "-fsynopsys", "-fexplicit"]).args(files);
    ghdl.args(["bench.vhd", "-r", "bench", "--ieee-asserts=disable"]);
    crate::support::succeed(&mut ghdl).lines().map(str::to_owned).collect()
}

fn assert_runs_as_in_ghdl(names: &[&str], standard: &str) -> Design {
    let files: Vec<PathBuf> = names.iter().map(|name| sample(name)).collect();
    compare(&files, standard, |bit| format!("bit {bit} from the left"))
}

/// The first of `files` is named after the top. `describe` names a bit of `o` from the left.
fn compare(files: &[PathBuf], standard: &str, describe: impl Fn(usize) -> String) -> Design {
    let (design, mut random) = (read_files(files.to_vec()), Dice(7));
    let vector =
        |cycle| format!("{}{:032b}", u8::from(cycle == 0 || random.one_in(30)), random.next() as u32);
    let vectors: Vec<String> = (0..CYCLES).map(vector).collect();
    let netlist = design.netlist();
    let expected = simulate(files, standard, netlist.outputs.len(), &vectors);
    assert_eq!(expected.len(), CYCLES);
    let mut simulator = Simulator::new(netlist);
    design
        .circuit
        .state_bits()
        .for_each(|bit| simulator.set_state(bit, design.circuit.state_init(bit) == Some(true)));
    for (cycle, (vector, expected)) in vectors.iter().zip(expected).enumerate() {
        vector.chars().enumerate().for_each(|(index, bit)| simulator.set_input(index, bit == '1'));
        simulator.settle();
        let found: String =
            netlist.outputs.iter().map(|&net| if simulator.value(net) { '1' } else { '0' }).collect();
        if let Some(bit) = found.chars().zip(expected.chars()).position(|(ours, theirs)| ours != theirs) {
            panic!("{} differs in cycle {cycle}, on {}", describe(bit), vectors[cycle]);
        }
        simulator.clock();
    }
    design
}

/// An entity `name` whose architecture starts in line 4.
fn entity(name: &str, architecture: &str) -> String {
    format!(
        "library ieee; use ieee.std_logic_1164.all;
         entity {name} is generic (size : natural := 2); port (clk, d : in std_logic; q : out std_logic); end;
         architecture rtl of {name} is
         {architecture} end;"
    )
}

const SHIFTER: &str = "signal r : std_logic_vector(size downto 1); begin
    r <= r(size - 1 downto 1) & d when rising_edge(clk); q <= r(size);";

#[test]
fn fuzz_random_entities_run_as_in_ghdl() {
    for seed in seeds(4) {
        let (workspace, (text, owners)) = (Workspace::new(), random_entities::entity(&mut Dice(seed)));
        workspace.write("random.vhd", text);
        compare(&[workspace.join("random.vhd")], "--std=08", |bit| {
            format!("with seed {seed}, {}", owners[owners.len() - 1 - bit])
        });
    }
}

#[test]
fn arithmetic_runs_as_in_ghdl() {
    assert_runs_as_in_ghdl(&["arithmetic"], "--std=08");
}

#[test]
fn what_ghdl_synthesises_wrongly_runs_as_it_simulates() {
    let names = state_names(&assert_runs_as_in_ghdl(&["traps"], "--std=08"));
    assert_eq!(names, ["copied", "inverted", "unread[1]", "unread[0]"]);
}

#[test]
fn cases_records_and_variables_run_as_in_ghdl_and_keep_their_names() {
    let names = state_names(&assert_runs_as_in_ghdl(&["control"], "--std=08"));
    for name in
        ["o[4]", "state[2]", "wide[47]", "pairs[2].valid", "pairs[1].data[5]", "flags[0]", "main.count[4]"]
    {
        assert!(names.iter().any(|known| known == name), "no {name} in {names:?}");
    }
    assert_eq!(
        names.len(),
        5 + 3 + 48 + 10 + 8 + 16 + 5,
        "a variable that is written before it is read is no state"
    );
}

#[test]
fn names_stand_for_the_bits_that_the_source_means() {
    let ones = |design: &Design, prefix: &str| -> Vec<String> {
        let set = design.circuit.state_bits().filter(|&bit| design.circuit.state_init(bit) == Some(true));
        set.map(|bit| design.circuit.state_name(bit)).filter(|name| name.starts_with(prefix)).collect()
    };
    let (control, memories) = (read(&["control"]), read(&["memories"]));
    assert_eq!(ones(&control, "flags"), ["flags[0]", "flags[1]", "flags[5]", "flags[7]"]);
    assert_eq!(ones(&control, "pairs[2]"), ["pairs[2].valid", "pairs[2].data[3]", "pairs[2].data[4]"]);
    assert_eq!(ones(&memories, "up[2]"), ["up[2][1]", "up[2][2]", "up[2][4]"]);
    assert_eq!(ones(&memories, "down[1]"), ["down[1][1]", "down[1][8]"]);
    assert_eq!(ones(&memories, "grid[0][1]"), ["grid[0][1][1]", "grid[0][1][0]"]);
}

#[test]
fn memories_run_as_in_ghdl_and_stay_memories() {
    let design = assert_runs_as_in_ghdl(&["memories"], "--std=08");
    let sizes: Vec<_> = design.circuit.memories().iter().map(|memory| (memory.depth, memory.width)).collect();
    assert_eq!((sizes, design.circuit.flip_flops().len()), (vec![(20, 6), (16, 16)], 24 + 16));
}

#[test]
fn a_hierarchy_runs_as_in_ghdl_and_keeps_unread_and_redundant_registers() {
    let names = state_names(&assert_runs_as_in_ghdl(&["hierarchy", "stage"], "--std=93c"));
    assert_eq!(
        names[..5],
        ["lanes[2].spare[2]", "lanes[2].toggle", "lanes[1].spare[1]", "lanes[1].spare[2]", "lanes[1].toggle"]
    );
    assert_eq!(
        names[5..9],
        ["force[2]", "force[1]", "twin[2]", "twin[1]"].map(|name| format!("lanes[2].core.{name}"))
    );
    assert_eq!((names.len(), names[28].as_str()), (29, "last.twin[1]"));
    assert_eq!(state_names(&read(&["stage", "hierarchy"])), names);
}

#[test]
fn the_top_and_its_generics_can_be_chosen() {
    let workspace = Workspace::new();
    workspace.write("two.vhd", entity("one", SHIFTER) + &entity("other", SHIFTER));
    let options = ReadOptions {
        files: vec![workspace.join("two.vhd")],
        top: Some("OTHER".to_owned()),
        parameters: vec![("size".to_owned(), "3".to_owned())],
        ..ReadOptions::default()
    };
    assert_eq!(state_names(&flipsieve_frontends::read(&options).unwrap()), ["r[3]", "r[2]", "r[1]"]);
    workspace.run("inspect two.vhd").failed(2, &["`one`, `other`", "--top"]);
    workspace.run("inspect two.vhd --top othr").failed(2, &["did you mean `other`?"]);
    workspace.run("inspect two.vhd --top one -G sise=3").failed(2, &["no generic \"sise\""]);
    workspace.run("inspect two.vhd --top=--help").failed(2, &["is not a VHDL name"]);
}

#[test]
fn what_cannot_be_modelled_is_refused_with_its_place() {
    for (architecture, phrases) in [
        ("begin q <= nothing;", ["bad.vhd:4", "no declaration for \"nothing\""]),
        (
            "begin process (d) begin case? d is when '-' => q <= '1'; when others => q <= '0'; end case?; end process;",
            ["bad.vhd:4", "`case?`"],
        ),
        (
            "component c port (y : out std_logic); end component; begin u : c port map (q);",
            ["bad.vhd:4", "`c`"],
        ),
    ] {
        Workspace::new()
            .write("bad.vhd", entity("bad", architecture))
            .run("inspect bad.vhd")
            .failed(2, &phrases);
    }
}

#[test]
fn assumptions_are_warned_of() {
    let architecture = "signal r : std_logic_vector(63 downto 0); begin
        r <= (others => '0') when d = '1' else r(62 downto 0) & '-' when rising_edge(clk); q <= r(63);";
    let workspace = Workspace::new();
    let warnings =
        workspace.write("a.vhd", entity("a", architecture)).run("inspect a.vhd").succeeded().stderr;
    assert!(warnings.contains("are 0, near `a.vhd:5`"), "{warnings}");
}

#[test]
fn a_ghdl_that_is_too_old_is_named() {
    let workspace = Workspace::new();
    workspace.write("a.vhd", entity("a", SHIFTER));
    // Debian 12's is on the PATH.
    let finished = Finished::of(workspace.command("inspect a.vhd").env("FLIPSIEVE_CACHE", workspace.path()));
    finished.failed(3, &["GHDL 5 or later", "is 2.0", "`flipsieve tools install`"]);
}

#[test]
fn awkward_paths_and_gzipped_files_are_read() {
    let (workspace, name) = (Workspace::new(), "-a \"b\"; touch 'c'.vhd");
    workspace.write(name, entity("a", SHIFTER) + "\n-- caf\u{e9} \u{2192}\n");
    Finished::of(workspace.tool("gzip").args(["-k", "--", name])).succeeded();
    for name in [name.to_owned(), format!("{name}.gz")] {
        assert_eq!(state_names(&read_design(workspace.join(&name))), ["r[2]", "r[1]"]);
        Finished::of(workspace.command("inspect --").arg(name)).succeeded();
    }
    assert_eq!(workspace.list("").len(), 2);
}
