//! `grade --core` against real servers, and against `grade` on the flattened design.

use flipsieve_netlist::{ReadOptions, StuckAtSites};

use super::matching::{Names, assert_each_once};
use crate::support::chips::write_chip;
use crate::support::core_server::{CoreServer, TOKEN, as_client};
use crate::support::{Workspace, root, shared};

/// Servers for `NAME.v`, and the instances that each serves.
struct Vendors<'a> {
    workspace: &'a Workspace,
    files: Vec<String>,
    options: String,
    names: Names,
    servers: Vec<CoreServer>,
}

impl<'a> Vendors<'a> {
    fn start(workspace: &'a Workspace, cores: &[(&str, &[&str])]) -> Self {
        let (files, options, names, servers) =
            (vec!["top.v".to_owned()], String::new(), Names::default(), Vec::new());
        let mut this = Self { workspace, files, options, names, servers };
        for (name, instances) in cores {
            let server =
                CoreServer::start(workspace, &format!("{name}.v --secret {name}.secret --map {name}.csv"));
            for instance in *instances {
                this.options += &format!(" --core {instance}={}", server.url);
                this.names.add(instance, &workspace.read(&format!("{name}.csv")));
            }
            this.files.push(format!("{name}.v"));
            this.servers.push(server);
        }
        this
    }

    /// Grades the flattened design into `flat`, and then with and without dropping into `out`.
    /// Returns what the last run printed.
    #[track_caller]
    fn assert_as_flat(&self, options: &str) -> String {
        let workspace = self.workspace;
        workspace.run(&format!("grade {} {options} --out flat", self.files.join(" "))).succeeded();
        let files = self.files.iter().map(|file| workspace.join(file)).collect();
        let design = flipsieve_frontends::read(&ReadOptions { files, ..ReadOptions::default() }).unwrap();
        let flat = StuckAtSites::new(&design, options.contains("--full-scan")).unwrap();
        let (expected, mut printed) = (rows(workspace, "flat"), String::new());
        assert!(
            ["detected", "undetected"]
                .iter()
                .all(|class| expected.iter().any(|row| row.2.starts_with(class)))
        );
        for dropping in ["", "--drop-at-vendors"] {
            let arguments = format!("grade top.v {} {options} {dropping} --out out", self.options);
            printed = as_client(workspace, &arguments).succeeded().stdout;
            let found = rows(workspace, "out");
            let numbers = self.names.numbers(&flat, found.iter().map(|row| (row.0.clone(), row.1)));
            assert_each_once(&flat, &numbers);
            for (row, number) in found.iter().zip(numbers) {
                assert_eq!(row.2, expected[number].2, "{row:?} is {:?}", expected[number]);
            }
        }
        printed
    }
}

/// Each site, its stuck value, and the rest of the row.
fn rows(workspace: &Workspace, folder: &str) -> Vec<(String, usize, String)> {
    let row = |line: &str| {
        let cells: Vec<&str> = line.splitn(3, ',').collect();
        (cells[0].to_owned(), cells[1].parse().unwrap(), cells[2].to_owned())
    };
    workspace.read(&format!("{folder}/results.csv")).lines().skip(1).map(row).collect()
}

fn case_study() -> Workspace {
    let workspace = Workspace::new();
    for file in ["top.v", "adder.v"] {
        std::fs::copy(root().join("examples/sum-of-squares").join(file), workspace.join(file)).unwrap();
    }
    workspace
}

#[test]
fn the_case_study_grades_as_its_flattened_design_does() {
    let workspace = case_study();
    let vendors = Vendors::start(&workspace, &[("adder", &["add"])]);
    let printed = vendors.assert_as_flat("--random-vectors 400");
    let core = &workspace.json("out/summary.json")["cores"][0];
    let bytes = core["sent_bytes"].as_u64().unwrap() + core["received_bytes"].as_u64().unwrap();
    assert!(bytes < 105_000, "{bytes}");
    assert!(printed.contains(&format!(" in {} round trips\n", core["round_trips"])), "{printed}");
    for file in ["results.csv", "modules.csv", "report.html", "summary.json", "analysis.json"] {
        assert!(!workspace.read(&format!("out/{file}")).contains("stage7"), "{file}");
    }

    drop(vendors);
    assert!(workspace.run("report out").succeeded().stdout.contains("fault coverage"));
    workspace.run("explain out --fault x[0],1").failed(2, &["protected cores", "without their netlists"]);
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn four_iscas_cores_on_two_servers_grade_as_their_flattened_design_does() {
    let shared = shared();
    let workspace = Workspace::new();
    write_chip(&shared, &["c880", "s298", "c880", "s298"], workspace.path());
    let cores: [(_, &[_]); 2] = [("c880", &["u0", "u2"]), ("s298", &["u1", "u3"])];
    Vendors::start(&workspace, &cores).assert_as_flat("--full-scan --random-vectors 600");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn large_iscas_cores_grade_as_their_flattened_design_does() {
    let shared = shared();
    let workspace = Workspace::new();
    write_chip(&shared, &["c7552", "s5378", "c6288", "c2670", "s38417"], workspace.path());
    let cores: [(_, &[_]); 5] =
        [("c7552", &["u0"]), ("s5378", &["u1"]), ("c6288", &["u2"]), ("c2670", &["u3"]), ("s38417", &["u4"])];
    Vendors::start(&workspace, &cores).assert_as_flat("--full-scan --random-vectors 600 --alarm seen1_*");
}

/// An error in a chain of parities reaches every later output, so the table has megabytes.
#[test]
fn a_table_that_takes_several_answers_is_whole() {
    const LAST: usize = 299;
    let workspace = Workspace::new();
    let stage = |bit: usize| format!("xor (y[{bit}], y[{}], x[{bit}]);\n", bit - 1);
    let stages: String = (1..=LAST).map(stage).collect();
    let ports = format!("input [{LAST}:0] x, output [{LAST}:0] y");
    workspace.write("chain.v", format!("module chain({ports});\nnot (y[0], x[0]);\n{stages}endmodule"));
    let top = "chain core (.x(x), .y(y)); and (z, y[250], y[200], y[150], y[100], y[50]);";
    workspace.write(
        "top.v",
        format!("module top(input [{LAST}:0] x, output z); wire [{LAST}:0] y; {top} endmodule"),
    );
    Vendors::start(&workspace, &[("chain", &["core"])]).assert_as_flat("--random-vectors 512");
    assert!(workspace.json("out/summary.json")["cores"][0]["received_bytes"].as_u64().unwrap() > 2 << 20);
}

const HALF_ADDER: &str = "module half(input a, input b, output sum, output carry);
    wire any, not_both;
    or (any, a, b); and (carry, a, b); not (not_both, carry); and (sum, any, not_both);
endmodule";

/// Two cores below the top, in a module of RTL with a register.
const NESTED: &str = "module top(input clk, input [2:0] x, output [1:0] y);
    pair inner (.clk(clk), .x(x), .y(y));
endmodule
module pair(input clk, input [2:0] x, output [1:0] y);
    wire [1:0] sum, carry;
    reg last;
    half first (.a(x[0]), .b(x[1] ^ last), .sum(sum[0]), .carry(carry[0]));
    half second (.a(sum[0]), .b(x[2]), .sum(sum[1]), .carry(carry[1]));
    always @(posedge clk) last <= sum[1];
    assign y = {|carry, sum[1] & ~carry[1]};
endmodule";

#[test]
fn lists_samples_rules_and_expected_outputs_work_with_cores() {
    let workspace = Workspace::new();
    workspace.write("top.v", NESTED).write("half.v", HALF_ADDER);
    let vendors = Vendors::start(&workspace, &[("half", &["inner.first", "inner.second"])]);
    vendors.assert_as_flat("--full-scan --random-vectors 9 --alarm y[0] --strobe 1:8");
    let grade = |options: &str| {
        as_client(&workspace, &format!("grade top.v --full-scan {} {options}", vendors.options))
    };
    let whole = rows(&workspace, "out");
    for choice in ["--faults out/undetected.csv", "--sample 30", "--only inner.second.* --drop-at-vendors"] {
        grade(&format!("--random-vectors 9 --alarm y[0] --strobe 1:8 {choice} --out part")).succeeded();
        let part = rows(&workspace, "part");
        assert!(part.len() < whole.len() && part.iter().all(|row| whole.contains(row)), "{choice}");
    }

    workspace.write("right.csv", "x,inner.last,y\n0b011,0,0b10\n0b100,0,0b01\n");
    grade("--vectors right.csv").succeeded();
    workspace.write("wrong.csv", "x,inner.last,y\n0b011,0,0b10\n0b100,0,0b00\n");
    grade("--vectors wrong.csv").failed(2, &["the fault-free run differs", "1 of 2 cycles"]);
}

#[test]
fn what_cannot_be_graded_with_cores_is_refused() {
    let workspace = Workspace::new();
    let top = |body: &str| format!("module top(input clk, input x, output s, output c);\n{body}\nendmodule");
    let one = "half u (.a(x), .b(x), .sum(s), .carry(c));";
    workspace.write("half.v", HALF_ADDER).write("top.v", top(one));
    let server = CoreServer::start(&workspace, "half.v");
    let grade = |options: &str| {
        as_client(
            &workspace,
            &format!("grade top.v --random-vectors 4 --core u=URL {options}").replace("URL", &server.url),
        )
    };
    for (options, phrase) in [
        ("--three-valued", "cannot be used with"),
        ("--shard 1/2", "cannot be used with"),
        ("--resume", "a grading with --core has none"),
        ("--slurm 2", "a grading with --core has none"),
        ("--core u=URL", "names `u` twice"),
        ("--core w=URL", "--core `w` names no instance"),
        ("half.v", "the design defines `half`"),
    ] {
        grade(options).failed(2, &[phrase]);
    }
    let with_x = format!("grade top.v --vectors x.csv --core u={} --out out", server.url);
    as_client(workspace.write("x.csv", "clk,x\n0,x\n0,1\n"), &with_x).failed(2, &["`--init zero`"]);
    as_client(&workspace, &format!("{with_x} --init zero")).succeeded();
    for (body, phrase) in [
        ("half u (x, x, s, c);".to_owned(), "connect its ports by name"),
        ("half u (.a(x), .b(c), .sum(s), .carry(c));".to_owned(), "loops of gates"),
        ("half u (.a(x), .sum(s), .carry(c));".to_owned(), "nothing drives `u.b`"),
        ("half u (.a(x), .b(x), .total(s), .carry(c));".to_owned(), "has no pin `total`"),
        (one.replace("half", "half #(.W(2))"), "`u` is given the parameter `W`"),
        (format!("{one} half other (.a(x), .b(x));"), "add `--core other=URL`"),
        (format!("{one} wire q; \\$_DFF_P_ r (.C(clk), .D(x), .Q(q));"), "add --full-scan"),
    ] {
        workspace.write("top.v", top(&body));
        grade("").failed(2, &[phrase]);
    }
    for option in ["--drop-at-vendors", "--server-wait 1"] {
        workspace.run(&format!("grade half.v --random-vectors 4 {option}")).failed(2, &["--core"]);
    }
    assert!(!workspace.join("campaign-001").exists());
}

#[test]
fn a_narrow_input_is_extended_by_its_sign() {
    let workspace = Workspace::new();
    let top = |sign: &str, value: &str| {
        format!("module top(input {sign} [1:0] x, output y); every u (.a({value}), .y(y)); endmodule")
    };
    workspace.write("every.v", "module every(input [2:0] a, output y); and (y, a[0], a[1], a[2]); endmodule");
    workspace.write("top.v", top("", "{1'b0, x[0]}"));
    let vendors = Vendors::start(&workspace, &[("every", &["u"])]);
    vendors.assert_as_flat("--random-vectors 8");
    workspace.write("top.v", top("signed", "x"));
    let finished =
        as_client(&workspace, &format!("grade top.v --random-vectors 40 --out out {}", vendors.options));
    assert!(finished.status == 0 && finished.stdout.contains("10 / 12"), "{finished:?}");
}

#[test]
fn both_sides_take_config_files_and_a_token_for_several_servers_is_warned_of() {
    let workspace = Workspace::new();
    let top = "module top(input a, input b, output s, output c);
        half u (.a(a), .b(b), .sum(s)); half w (.a(a), .b(b), .carry(c));
    endmodule";
    workspace.write("top.v", top).write("half.v", HALF_ADDER);
    workspace.write("vendor.toml", "design = 'half.v'\nmap = 'names.csv'\nlisten = 'nowhere'\nsample = 3");
    let servers =
        [(); 2].map(|()| CoreServer::start(&workspace, "--config vendor.toml --listen 127.0.0.1:0"));
    assert!(workspace.read("names.csv").contains(",not_both\n"));
    workspace.write("typo.toml", "budgit = 5");
    workspace.run("core serve --config typo.toml").failed(2, &["`budget`", "flipsieve core serve --help"]);

    let [first, second] = [&servers[0].url, &servers[1].url];
    let warnings = |other: &str, tokens: &str| {
        let cores = format!("core = {{ u = '{first}', w = '{other}' }}");
        workspace.write("chip.toml", format!("design = 'top.v'\nrandom-vectors = 4\n{cores}"));
        let finished = as_client(&workspace, &format!("grade --config chip.toml {tokens}")).succeeded();
        finished.stderr.matches("warning: one token goes to").count()
    };
    workspace.write("lone", TOKEN).write("named", format!("{first} {TOKEN}\n{second} {TOKEN}"));
    assert_eq!(warnings(second, ""), 1);
    assert_eq!(warnings(second, "--token-file lone"), 1);
    assert_eq!(warnings(second, "--token-file named"), 0);
    assert_eq!(warnings(&format!("{first}/"), ""), 0);
}

#[test]
fn a_clock_that_depends_on_a_cores_logic_is_refused() {
    let workspace = Workspace::new();
    let core = "module tree(input a, output inverted, output high, output same);
        not (inverted, a); assign high = 1'b1; assign same = a;
    endmodule";
    let top = |clock: &str| {
        format!(
            "module top(input clk, input x, output q);
                wire inverted, high, same, tick, never, any, data;
                tree u (.a(clk), .inverted(inverted), .high(high), .same(same));
                xor (never, x, x); or (any, x, never); and (data, any, high);
                and (tick, {clock}); \\$_DFF_P_ r (.C(tick), .D(data), .Q(q));
            endmodule"
        )
    };
    workspace.write("tree.v", core).write("top.v", top("same, 1'b1"));
    let vendors = Vendors::start(&workspace, &[("tree", &["u"])]);
    vendors.assert_as_flat("--full-scan --random-vectors 8");
    for (clock, net) in [("inverted, 1'b1", "`inverted`"), ("clk, high", "`high`")] {
        workspace.write("top.v", top(clock));
        as_client(&workspace, &format!("grade top.v --full-scan --random-vectors 8 {}", vendors.options))
            .failed(2, &["a clock depends on", net, "the protected core `u`"]);
    }

    let both = "module both(input a, input b, output q);
        wire p; \\$_DFF_P_ r (.C(a), .D(q), .Q(p)); \\$_DFF_P_ s (.C(b), .D(p), .Q(q));
    endmodule";
    workspace.write("both.v", both);
    as_client(&workspace, "core serve both.v").failed(2, &["one edge of one clock"]);
}

#[test]
fn a_stuck_clock_stops_a_core_that_has_no_clock_pin() {
    let workspace = Workspace::new();
    workspace.write("delay.blif", ".model delay\n.inputs a\n.outputs y\n.latch a y 0\n.end\n");
    workspace.write("top.v", "module top(input clk, input x, output y); delay u (.a(x), .y(y)); endmodule");
    let server = CoreServer::start(&workspace, "delay.blif");
    let options = "--clock clk --full-scan --random-vectors 9 --only clk";
    workspace.run(&format!("grade top.v delay.blif {options} --out flat")).succeeded();
    as_client(&workspace, &format!("grade top.v --core u={} {options} --out out", server.url)).succeeded();
    assert_eq!(rows(&workspace, "out"), rows(&workspace, "flat"));
    assert_eq!(workspace.read("out/results.csv").matches(",detected").count(), 2);
}
