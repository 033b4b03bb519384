//! `explain`, for stuck-at faults.

use std::collections::BTreeSet;

use super::{example, grade};
use crate::support::Workspace;

#[test]
fn it_follows_a_pin_through_the_state_to_the_output() {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nG10 = AND(a, b)\nq = DFF(G10)\ny = DFF(q)\n");
    workspace.write("vectors.txt", "11\n00\n01\n11\n11\n11\n");
    grade(&workspace, "--vectors vectors.txt --init zero");
    let printed = workspace.run("explain out --fault G10/0,1 --out fault.vcd").succeeded().stdout;
    let expected = "\
design: fault G10/0,1
detected: wrong output in cycle 4
line 9 of out/results.csv agrees

  cycle 1  EXCITED: without the fault, the site has the other value
  cycle 2  the state is right
  cycle 3  q is 1, not 0
  cycle 4  y is 1, not 0
           right again: q
           WRONG OUTPUT: y is 1, not 0

From the site to the wrong output:
  cycle 3  q
  cycle 4  y
  cycle 4  output y

waveform: fault.vcd
";
    assert_eq!(printed, expected);
    assert!(workspace.read("fault.vcd").contains(" excited $end"));

    workspace.write(
        "out/results.csv",
        workspace.read("out/results.csv").replace("G10/0,1,detected,4", "G10/0,1,undetected,"),
    );
    workspace.run("explain out --fault G10/0,1").failed(3, &["`detected,4` here", "results.csv:9"]);
    workspace.run("explain out --fault G10/2,1").failed(2, &["G10/2"]);
    workspace.run("explain out --fault G10").failed(2, &["--fault 'G10/0,1'"]);
}

#[test]
fn it_agrees_with_the_results_under_every_option() {
    let (workspace, mut classes) = (example(1), BTreeSet::new());
    for options in
        ["--init zero --alarm alarm --strobe 3:40:2", "--three-valued", "--full-scan", "--init random"]
    {
        let results = grade(&workspace, &format!("--random-vectors 40 {options}"));
        let of_class = |class| results.lines().filter(move |row| row.split(',').nth(2) == Some(class));
        for class in ["detected", "undetected", "failure"] {
            for row in of_class(class).step_by(of_class(class).count() / 5 + 1) {
                let printed = workspace.run(&format!("explain out --fault {row}")).succeeded().stdout;
                assert!(
                    printed.contains(&format!("\n{class}: ")) && printed.contains(" agrees\n"),
                    "{printed}"
                );
                assert!(!printed.contains("upset"), "{printed}");
                classes.insert(class);
            }
        }
    }
    assert_eq!(classes.len(), 3);
}

#[test]
fn a_stuck_reset_is_possibly_detected_and_dead_logic_is_untestable() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(run)\nOUTPUT(q)\nq = DFF(d)\nd = AND(run, q)\ndead = NOT(q)\n");
    grade(workspace.write("vectors.txt", "0\n1\n1\n"), "--vectors vectors.txt");
    for (fault, phrases) in [
        ("run,1", ["\npossibly-detected: ", "each unknown value is 0 (undetected: "]),
        ("dead,1", ["\nuntestable: it cannot reach", "never excited"]),
    ] {
        let printed = workspace.run(&format!("explain out --fault {fault}")).succeeded().stdout;
        assert!(phrases.iter().chain(&[" agrees\n"]).all(|phrase| printed.contains(phrase)), "{printed}");
    }
}

#[test]
fn a_site_is_excited_even_if_its_reader_is_constant() {
    let workspace = Workspace::new();
    workspace
        .write("design.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nw = NOT(b)\nn = NOT(a)\ny = AND(a, n, w)\n");
    workspace.run("grade design.bench --random-vectors 20 --out out").succeeded();
    assert!(workspace.run("explain out --fault w,1").succeeded().stdout.contains("EXCITED"));
}
