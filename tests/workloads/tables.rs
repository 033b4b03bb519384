//! Vector tables, and the inputs that options drive.

use flipsieve_campaign::{FixedInputs, VectorReader, Workload, bit_of};
use flipsieve_diagnostics::Source;

use super::{MIXER, warnings, with_mixer};
use crate::support::Workspace;

/// `rst`, `en`, and `d` from bit 0 up: 1, 10, 6 and 13.
const ROWS: &str = "101000\n010101\n010110\n001011\n";

fn read(table: &str) -> Result<String, String> {
    let design = flipsieve_frontends::from_bench(MIXER).unwrap();
    let fixed = FixedInputs::new(&design, &[], &[], 0).unwrap();
    let recording = VectorReader { design: &design, fixed: &fixed, scope: None, is_three_valued: false }
        .read(&Source::from_text("t.csv", table));
    recording
        .map(|recording| {
            to_rows(&recording.workload, design.lowered.inputs.iter().map(|port| port.nets.len()).sum())
        })
        .map_err(|error| error.to_string())
}

#[test]
fn every_form_of_table_gives_the_same_vectors() {
    for table in [
        "d,en,rst\n0x1,0,1\n0b1010,1,0\n4'h6,1,0\n13,0,0\n",
        "Mixer test, with rst first\n\nRST;En;D;;\n1;0;1\n;;\n0;1;10\n0;1;6\n# done\n0;0;13",
        "cycle\trst\ten\td:hex\tnote\n1\t1\t0\t1\treset\n2\t0\t1\ta\n3\t0\t1\t6\n4\t0\t0\tD\n",
        "rst  en d\n1    0  0001\n0 1 1010 # ten\n0 1 0110\n0 0 1101\n",
        "\"d[3]\",d[2:1],d[0],rst,en,clk\n0,0,1,TRUE,0,1\n1,1,0,0,1,1\n0,3,0,0,1,1\n1,2,1,0,0,1\n",
        "rst,en,d,author\n1.0,0.0,1.0,me\n0,1,10.0\n0,1,6.0\n0,0,13.0\n",
        "\"time, ns\",rst,en,d,note\n0,1,0,1,1\n1,0,1,10,1\n0,0,1,6,1\n1,0,0,13,1\n",
        "rst;\"time;\n\"\"ns\"\"\";en;d\n1;0;0;1\n0;1;1;10\n0;0;1;6\n0;1;0;13\n",
        "\"a note\" rst en d\n\"at 1\" 1 0 1\n- 0 1 10\n- 0\t1 6\n- 0 0 13\n",
        "\"rst\", \"en\", \"d\"\n\"1\", \"0\", \"1\"\n0,1,10\n0,1,6\n0,0,13\n",
        "rst;en;d\n1E+00;0E+00;1,00E+00\n0;1;1.00E+01\n0;1;6,0\n0;0;1.3e+01\n",
        "rst,en,d:bin\n1,0,1\n0,1,1010\n0,1,110\n0,0,1101\n",
    ] {
        assert_eq!(read(table).as_deref(), Ok(ROWS), "{table}");
    }
}

#[test]
fn a_table_that_is_wrong_or_ambiguous_is_refused() {
    for (table, phrases) in [
        ("rst,en,d\n0,0,1\n0,0,10\n", &["t.csv:3", "binary or decimal", "`d:bin`"][..]),
        ("rst,en,d\n0,0,100\n", &["binary or decimal"]),
        ("rst,en,d\n0,0,16\n", &["t.csv:2", "does not fit in `d`, which has 4 bits"]),
        ("rst,d\n0,0\n", &["t.csv:1", "no values for `en`", "--hold"]),
        ("rts,en,d\n0,0,0\n", &["no port `rts`", "did you mean `rst`?"]),
        ("rst,en,d,d[1]\n0,0,0,0\n", &["earlier column"]),
        ("rst,en,d\n0,0,1.000\n", &["not a value for `d`"]),
        ("rst,en,d\n0,0,1E+01\n", &["`1E+01`", "lost digits", "`d` as text"]),
        ("rst,en,d:hex\n0,0,1E+00\n", &["`1E+00`", "another hexadecimal number"]),
        ("rst, \"time, ns\",en,d,note\n0,0,0,3,1\n", &["spaces before the quote"]),
        ("rst,en,d\n0,0,\"3\n", &["a quote is not closed"]),
        ("rst,en,d\n0,,3\n", &["no value for `en`"]),
        ("rst,en,d\n0,0,3,4\n", &["4 cells"]),
        ("rst,en,d\n#REF!,0,3\n", &["not a value for `rst`"]),
        ("rst,en,d,clk\n0,0,3,0\n", &["does not tick", "only clock"]),
        ("cycle,rst,en,d\n0,0,0,3\n2,0,0,3\n", &["count up by one"]),
        ("0,0,3\nrst,en,d\n0,0,3\n", &["above the header"]),
        ("rst,en,d\n", &["no vectors"]),
    ] {
        let error = read(table).unwrap_err();
        assert!(phrases.iter().all(|phrase| error.contains(phrase)), "{error}");
    }
}

#[test]
fn a_spreadsheets_table_gives_the_results_of_the_rows() {
    let workspace = with_mixer();
    workspace.write("rows", ROWS).write("t.csv", "\u{feff}EN;d\r\n0;1\r\n1;10\r\n1;6\r\n0;13\r\n");
    let rows = workspace.results("mixer.bench --vectors rows --window 1:");
    assert_eq!(workspace.results("mixer.bench --vectors t.csv --reset rst"), rows);
    workspace
        .run("run mixer.bench --vectors t.csv --reset rst --hold en=1")
        .failed(2, &["`en`", "drives too"]);
    workspace.run("run mixer.bench --vectors rows --scope tb").failed(2, &["--scope is for waveforms"]);
}

#[test]
fn a_column_of_outputs_is_checked_and_unknown_inputs_are_named() {
    let workspace = with_mixer();
    workspace.write("t.csv", "rst,en,d,q,author\n1,x,0,x\n0,1,1,0\n0,1,2,1\n0,z,0,3\n0,0,0,\n");
    let warned = warnings(&workspace, "mixer.bench --vectors t.csv");
    assert!(warned.contains("on `en` is read as 0, in 2 cycles: 0, 3"), "{warned}");
    assert!(warned.contains("passed over: `author`"), "{warned}");
    workspace.write("t.csv", "rst,en,d,q\n0,1,1,0\n0,1,2,1\n0,0,0,1\n");
    let phrases = ["cycle 2", "`q[1]` is 1 but the file has 0", "--allow-mismatch"];
    workspace.run("run mixer.bench --vectors t.csv").failed(2, &phrases);
    assert!(warnings(&workspace, "mixer.bench --vectors t.csv --allow-mismatch").contains(phrases[1]));
}

#[test]
fn a_clocks_column_says_whether_it_ticks() {
    let workspace = Workspace::new();
    let design = "module two(input a, b, output reg p, q);\n\
        always @(posedge a) p <= ~p;\nalways @(posedge b) q <= ~q;\nendmodule\n";
    workspace.write("two.v", design).write("t.csv", "a,p,q\n1,0,0\n0,1,1\n0,1,0\n1,1,1\n1,0,0\n");
    assert_eq!(warnings(&workspace, "two.v --vectors t.csv"), "");
}

#[test]
fn reset_and_hold_drive_their_inputs_and_spare_the_reset_cycles() {
    let workspace = with_mixer();
    workspace.write("rows", "101010\n101010\n011010\n011010\n011010\n");
    let fixed = "mixer.bench --cycles 5 --reset rst --reset en:low --reset-cycles 2 --hold d=0x5";
    assert_eq!(workspace.results(fixed), workspace.results("mixer.bench --vectors rows --window 2:"));
    assert_eq!(
        workspace.results(&format!("{fixed} --window 0:")),
        workspace.results("mixer.bench --vectors rows")
    );

    for (options, phrase) in [
        ("--cycles 5 --reset rst", "no values to `en`, `d`"),
        ("--random-vectors 5 --reset rts", "did you mean `rst`?"),
        ("--random-vectors 5 --reset rst:lo", "NAME:low"),
        ("--random-vectors 5 --hold d=16", "does not fit"),
        ("--random-vectors 5 --hold d=1 --hold d[0]=1", "twice"),
        ("--random-vectors 5 --reset rst --reset-cycles 5", "has only 5 cycles"),
        ("--random-vectors 5 --reset-cycles 2", "--reset"),
    ] {
        workspace.run(&format!("run mixer.bench {options}")).failed(2, &[phrase]);
    }
}

fn to_rows(workload: &Workload, width: usize) -> String {
    let row =
        |cycle| (0..width).map(move |input| if bit_of(workload.vector(cycle), input) { '1' } else { '0' });
    (0..workload.cycles()).flat_map(|cycle| row(cycle).chain(['\n'])).collect()
}
