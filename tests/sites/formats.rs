//! What a site is in each format.

use flipsieve_netlist::{SiteIndex, StuckAtSites};

use super::{names, random_rows, run, run_stuck, sites};
use crate::support::{Workspace, read_design, shared};

#[test]
fn primitives_and_truth_tables_have_the_faults_of_the_same_bench_file() {
    let bench = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = XOR(a, q)\nm = NAND(n, b, a)\nq = DFF(m)\ny = BUF(n)";
    let blif = ".model a\n.inputs a b\n.outputs y\n.names a q n\n01 1\n10 1\n\
                .names n b a m\n0-- 1\n-0- 1\n--0 1\n.latch m q 0\n.names n y\n1 1\n.end\n";
    let verilog = "module a(input a, b, output y); xor (n, a, q); nand g (m, n, b, a);
                   \\$_FF_ f (.D(m), .Q(q)); buf (y, n); endmodule";
    let (bench, blif, verilog) = (sites("a.bench", bench), sites("a.blif", blif), sites("a.v", verilog));
    assert_eq!((blif.count(), verilog.count()), (bench.count(), bench.count() + 1));
    let vectors = random_rows(40, 2);
    for name in names(&bench) {
        for stuck in [false, true] {
            let expected = run_stuck(&bench, &name, stuck, &vectors);
            assert_eq!(run_stuck(&blif, &name, stuck, &vectors), expected, "{name}");
            assert_eq!(run_stuck(&verilog, &name.replace("q/0", "f/D"), stuck, &vectors), expected, "{name}");
        }
    }
}

#[test]
fn a_net_is_one_site_under_all_its_names() {
    let sites = sites(
        "top.v",
        "module part(input [1:0] i, output o); wire w; LUT2 #(.INIT(4'h6)) u (.I0(i[0]), .I1(i[1]), .O(w));
           assign o = w; endmodule
         module top(input a, b, output y, z); wire n; part core (.i({a, b}), .o(n));
           assign y = n; assign z = ~(n & a); endmodule",
    );
    let expected =
        ["a", "b", "z$1", "z$1/0", "z$1/1", "z", "z/0", "core.w", "core.u/I0", "core.u/I1", "core.u/O"];
    assert_eq!(names(&sites), expected);
    assert_eq!(sites.group(8), "core.u");
    let index = SiteIndex::new(&sites);
    for (name, site) in [
        ("y", "core.w"),
        ("n", "core.w"),
        ("core.o", "core.w"),
        ("core.i[1]", "a"),
        ("core/U/i1", "core.u/I1"),
    ] {
        assert_eq!(sites.name(index.find(name).unwrap()), site);
    }
    assert_eq!(index.find("z_0"), None, "a net's name is never taken for a pin's");
    assert_eq!(run_stuck(&sites, "n", true, &vec![vec![true, true]]), [[true, false]]);
}

#[test]
fn rtl_is_graded_with_a_warning_and_a_memory_has_sites_at_its_ports() {
    let rtl = |extra: &str| {
        let workspace = Workspace::new();
        let text = format!(
            "module a(input clk, we, input [1:0] at, d, output [1:0] q, output reg [1:0] sum, output spare);
             {extra} reg [1:0] words [0:3]; assign q = words[at];
             always @(posedge clk) begin if (we) words[at] <= d; sum <= sum + q; end endmodule"
        );
        read_design(workspace.write("a.v", text).join("a.v"))
    };
    let design = rtl("assign spare = we;");
    let sites = StuckAtSites::new(&design, false).unwrap();
    assert!(sites.warnings()[0].contains("grade the synthesized netlist"));
    let vectors = random_rows(60, 5);
    let good = run(design.netlist(), &[], &vectors);
    assert_eq!(run(sites.design.netlist(), &[], &vectors), good);

    let stuck = |site: &str, stuck: bool| run_stuck(&sites, site, stuck, &vectors);
    assert!(stuck("words/write0_clock", true).iter().all(|row| row[..4] == [false; 4]));
    assert_eq!(stuck("words/write0_data[1]", false), stuck("d[1]", false));
    assert_ne!(stuck("words/read0_address[0]", true), good);
    assert!(stuck("q[0]", true).iter().all(|row| row[1]));
    assert!(stuck("sum[0]/clock", false).iter().all(|row| !row[3]));

    let edited = StuckAtSites::new(&rtl("assign spare = ^{we, d, at};"), false).unwrap();
    let of_sum = |sites: &StuckAtSites| {
        let mut names = names(sites);
        names.retain(|name| name.starts_with("sum"));
        names.sort();
        names
    };
    assert!(of_sum(&sites).contains(&"sum[1]$1/0".to_owned()), "{:?}", names(&sites));
    assert_eq!(of_sum(&edited), of_sum(&sites));
    assert!(
        StuckAtSites::new(&design, true).unwrap_err().to_string().contains("cannot load the memory `words`")
    );
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn public_designs_run_the_same_with_their_sites() {
    let shared = shared();
    for file in [
        "aiger/toggle-re.aag",
        "ice40-midgetv/hardware.blif",
        "iscas89/verilog/s298.v",
        "lgsynth91/mult16a.blif",
        "netlistsvg/up3down5.json",
        "spydrnet/eblif/toggle.eblif",
        "spydrnet/edif/b13.edf",
        "spydrnet/edif/one_counter.edf",
        "spydrnet/verilog/basic_clock_crossing.v",
    ] {
        let design = read_design(shared.join("data").join(file));
        let sites = StuckAtSites::new(&design, false).unwrap_or_else(|error| panic!("{error}"));
        let vectors = random_rows(60, design.netlist().inputs.len());
        assert_eq!(
            run(sites.design.netlist(), &[], &vectors),
            run(design.netlist(), &[], &vectors),
            "{file}"
        );
        let index = SiteIndex::new(&sites);
        assert!((0..sites.count()).all(|site| index.find(&sites.name(site)) == Some(site)), "{file}");
    }
}
