//! The `flipsieve` library gives what the command gives.

use flipsieve::{Campaign, Class, Design, DesignFiles};

use crate::support::Workspace;

#[test]
fn a_sample_is_the_commands() {
    let workspace = Workspace::with_framer();
    let expected = workspace.results("design.bench --random-vectors 60 --sample 99 --alarm alarm --seed 4");
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let results = Campaign::new(&design)
        .random_vectors(60)
        .exhaustive()
        .sample(99)
        .alarm("alarm")
        .seed(4)
        .run()
        .unwrap();
    let mut text = Vec::new();
    results.write_csv(&mut text).unwrap();
    results.save(workspace.join("saved")).unwrap();
    assert_eq!(
        [String::from_utf8(text).unwrap(), workspace.read("saved/results.csv")],
        [expected.as_str(); 2]
    );
    assert_eq!(results.count(Class::Failure) as usize, expected.matches(",failure,").count());
    assert_eq!((design.state_bits().count(), results.faults(), results.warnings().count()), (70, 99, 0));
}

const LIBRARY: &str = r#"library (small) {
  cell (FLOP) {
    ff (S, SN) { clocked_on : "CK"; next_state : "D & RN"; }
    pin (CK) { direction : input; }
    pin (D) { direction : input; }
    pin (RN) { direction : input; }
    pin (Q) { direction : output; function : "S"; }
  }
}"#;
const TWO_TOPS: &str = "module spare(input a, output y); not (y, a); endmodule
module shift(input ck, rst_n, d, output y);
  wire q;
  FLOP first(.CK(ck), .RN(rst_n), .D(d), .Q(q));
  FLOP second(.CK(ck), .RN(rst_n), .D(q), .Q(y));
endmodule";

#[test]
fn a_mapped_netlist_runs_from_its_reset_and_its_folder_opens_again() {
    let workspace = Workspace::new();
    workspace.write("cells.lib", LIBRARY).write("mapped.v", TWO_TOPS);
    let files = DesignFiles::new([workspace.join("mapped.v")]).liberty(workspace.join("cells.lib"));
    assert!(files.read().unwrap_err().to_string().contains("could be the top module"));
    let design = files.top("shift").read().unwrap();

    let campaign = Campaign::new(&design).random_vectors(9).cycles(5).reset_cycles(2).hold("d", "1");
    let error = campaign.run().unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("has no reset"), "{error}");
    let results = campaign.reset("rst_n:low").run().unwrap();
    // Of the upsets in cycles 2 to 4, one of `first` and two of `second` reach the output in time.
    assert_eq!([results.faults(), results.count(Class::Failure), results.count(Class::Latent)], [6, 3, 3]);

    results.save(workspace.join("saved")).unwrap();
    let expected = workspace.results(
        "mapped.v --top shift --liberty cells.lib --cycles 5 --reset rst_n:low --reset-cycles 2 --hold d=1",
    );
    assert_eq!(workspace.read("saved/results.csv"), expected);
    assert_eq!(
        workspace.json("saved/summary.json")["options"],
        workspace.json("out/summary.json")["options"]
    );
    assert!(workspace.run("explain saved --fault 2,first").succeeded().stdout.contains("agrees"));
}

#[test]
fn the_folder_of_a_fault_list_opens_again() {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n")
        .write("list.csv", "cycle,flops\n1,q\n");
    let design = Design::read([workspace.join("design.bench")]).unwrap();
    let results = Campaign::new(&design).random_vectors(4).faults(workspace.join("list.csv")).run().unwrap();
    results.save(workspace.join("saved")).unwrap();
    assert!(workspace.run("explain saved --fault 1,q").succeeded().stdout.contains("agrees"));
}
