//! Lists of stuck-at faults.

use flipsieve_campaign::read_stuck_list;
use flipsieve_diagnostics::Source;
use flipsieve_netlist::StuckAtSites;

use super::{random_rows, run, sites};
use crate::support::{read_design, shared};

/// The sites are `a`, `#b`, `=c`, `sum`, and the three pins of `sum`.
fn read(text: &str) -> Result<Vec<u32>, String> {
    let design = "module m(input a, \\#b , \\=c , output sum); xor (sum, a, \\#b , \\=c ); endmodule";
    read_stuck_list(&Source::from_text("list.csv", text), &sites("m.v", design))
        .map_err(|error| error.to_string())
}

#[test]
fn a_list_is_read_as_people_and_tools_write_it() {
    for text in [
        "site,stuck\nsum/1,1\na,0\n",
        "sum/1,1\na,0.00E+00",
        "site,stuck,class,cycle\nsum/1,1,detected,3\na,0,undetected,\n",
        "My faults\n# a note\n\nStuck; Note; Site\n1.0;\"a; b\";sum/1\n;;\n# another\nSA0;; a \n",
        "site\tstuck\nsum/1\t1\nsite\tstuck\na\t0\n",
        "SUM/1 S-A-1 UNDETECTED (UNTESTED)\n= a S-A-0\n",
    ] {
        assert_eq!(read(text).unwrap(), [11, 0], "{text}");
    }
    assert_eq!(read("site,stuck\n#b,1\n'=c,0\n#a,1\n").unwrap(), [3, 4]);
    assert_eq!(read("#b,1\na,0\n").unwrap(), [3, 0]);
}

#[test]
fn mistakes_are_named_with_their_line_and_the_next_step() {
    for (text, message, line) in [
        ("site,stuck\na,0\nsun,1", "did you mean `sum`?", 3),
        ("site,stuck\nsum/3,1", "the sites of `sum` are `sum`, `sum/0`", 2),
        ("site,stuck\na,2", "`2` is no stuck value", 2),
        ("site,stuck\na", "has no stuck value", 2),
        ("site,stuck\n,1", "names no site", 2),
        ("site,stuck\n#N/A,1", "no site `#N/A`", 2),
        ("site,stuck\na,0,sum,1", "has 4 cells", 2),
        ("site,stuck,site\na,0,a", "a column twice", 1),
        ("a,x\nsum,1", "no header", 1),
        ("cycle,flops\n3,a", "no header", 1),
        ("site,stuck\n", "has no faults", 1),
        ("a S-A-0\n= sun S-A-1", "did you mean `sum`?", 2),
        ("a S-A-0\nsum S-A-2", "`S-A-2` is no stuck value", 2),
        ("a S-A-0\nsum", "no fault", 2),
    ] {
        let error = read(text).unwrap_err();
        let place = format!("list.csv:{line}:");
        assert!(error.contains(message) && error.contains(&place) && error.contains("help:"), "{error}");
    }
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn every_fault_of_the_itc99_lists_is_found() {
    let folder = shared().join("data/itc99/v1");
    let read = |design: &str, list: &str| {
        let sites = StuckAtSites::new(&read_design(folder.join(design)), false).unwrap();
        let source = Source::read(&folder.join(list), "a fault list").unwrap();
        let faults = read_stuck_list(&source, &sites).unwrap_or_else(|error| panic!("{error}"));
        let distinct: std::collections::HashSet<_> = faults.iter().collect();
        assert_eq!([faults.len(), distinct.len()], [source.text().matches("S-A-").count(); 2], "{design}");
        (sites, faults, source)
    };
    read("b14.edf", "b14.fau");

    // The two forms of b01 agree on each fault, and the faults that the list calls equivalent are.
    let vectors = random_rows(200, 2);
    let [(edif, list), (bench, _)] = ["b01.edf", "b01.bench"].map(|design| {
        let (sites, faults, source) = read(design, "b01.fau");
        let inputs = sites.design.input_names();
        let column =
            |name: &String| ["line1", "line2"].iter().position(|line| line.eq_ignore_ascii_case(name));
        let row =
            |row: &Vec<bool>| inputs.iter().map(|name| column(name).is_some_and(|at| row[at])).collect();
        let (all, vectors) = (crate::support::every_fault(&sites), vectors.iter().map(row).collect());
        let outputs = |&fault: &u32| run(sites.design.netlist(), all.get(fault as usize), &vectors);
        (faults.iter().map(outputs).collect::<Vec<_>>(), source)
    });
    for (number, line) in list.text().lines().enumerate() {
        assert!(edif[number] == bench[number], "{line}");
        assert!(!line.starts_with('=') || edif[number] == edif[number - 1], "{line}");
    }
}
