use flipsieve_diagnostics::{Source, Span};
use flipsieve_netlist::hierarchy::{CellLibrary, Direction, Module, Parameter, Role, Value};
use flipsieve_netlist::{Design, ReadOptions};

use super::{Reading, read};

/// Knows `TIE`, whose output is its parameter `LEVEL`.
struct Ties;

impl CellLibrary for Ties {
    fn knows(&self, name: &str) -> bool {
        name == "TIE"
    }

    fn cell(&self, name: &str, parameters: &[Parameter]) -> Result<Module, String> {
        let is_high =
            parameters.iter().any(|given| given.name == "LEVEL" && given.value == Value::Bits(vec![true]));
        let mut cell = Module::new(name, Role::Cell, Span::default());
        let output = cell.pin(Direction::Output, "O");
        cell.assign(output, flipsieve_netlist::Net::constant(is_high), cell.span);
        Ok(cell)
    }
}

/// The design, or `None` if it is left to Yosys.
fn read_with(text: &str, options: &ReadOptions) -> flipsieve_diagnostics::Result<Option<Design>> {
    let sources = vec![Source::from_text("a.v", text)];
    match read(&sources, &[0], options, &[&Ties])? {
        Reading::NeedsSynthesis => Ok(None),
        Reading::Structural(modules) => {
            Design::new(flipsieve_netlist::hierarchy::flatten(modules, &[&Ties], sources, options, None)?)
                .map(Some)
        }
    }
}

fn design(text: &str) -> Design {
    read_with(text, &ReadOptions::default()).unwrap().expect("a netlist")
}

fn module(body: &str) -> String {
    format!("module top(input [3:0] a, output [3:0] y);\n{body}\nendmodule\n")
}

fn outputs(design: &Design) -> String {
    let mut simulator = flipsieve_netlist::Simulator::new(design.netlist());
    simulator.settle();
    design.netlist().outputs.iter().map(|&net| if simulator.value(net) { '1' } else { '0' }).collect()
}

const MODELS: &str = "module TIE #(parameter LEVEL = 0) (output reg O);\n`ifdef TIMING\ninitial O = glbl.GSR;\n`endif\nendmodule\n\
    `ifndef GLBL\n`define GLBL\n`timescale 1 ps / 1 ps\nmodule glbl (); reg GSR; initial #5 GSR = 0; endmodule\n`endif\n";
const TIES: &str = "defparam t1.LEVEL = 1'b1; TIE #(.LEVEL(1'b1)) t0 (y[3]), t2 (.O(y[1]));\n\
    TIE t1 (y[2]); TIE t3 (y[0]); defparam t2.LEVEL = 1'b0;";

#[test]
fn parameters_reach_library_cells_whose_models_are_passed_over() {
    let design = design(&(module(TIES) + MODELS));
    assert_eq!(outputs(&design), "1100");
    assert!(design.lowered.warnings[0].contains("the Verilog of `TIE` is not read"));
}

#[test]
fn a_plain_module_wins_over_the_library_cell_of_its_name() {
    let text = module("TIE t (y);") + "module TIE(output [3:0] O); assign O = 9; endmodule";
    assert_eq!(outputs(&design(&text)), "1001");
}

#[test]
fn rtl_is_left_to_yosys() {
    let bodies = [
        "reg r; always @(*) r = a;",
        "assign y = a + 1;",
        "assign y = a == 1;",
        "assign y = a[a[0]];",
        "assign y = 2'sb10;",
        "assign y = '1;",
        "assign y = `VALUE;",
        "wire signed [1:0] s = a; assign y = s;",
        "parameter P = 1; assign y = P;",
        "logic [3:0] l;",
        "wire [3:0] words [0:1];",
        "buf b[3:0] (y, a);",
        "`ifdef A\nassign y = a;\n`endif",
        "inner #(.P(1)) i (y); endmodule module inner(output y); parameter P = 0; assign y = 0;",
        "assign y = ; endmodule module later; initial $finish;",
    ];
    for text in bodies.map(module).into_iter().chain([MODELS.to_owned(), "`include \"b.v\"".to_owned()]) {
        assert!(read_with(&text, &ReadOptions::default()).unwrap().is_none(), "{text}");
    }
    let options = ReadOptions { parameters: vec![("P".into(), "1".into())], ..ReadOptions::default() };
    assert!(read_with(&module("assign y = a;"), &options).unwrap().is_none());
}

#[test]
fn what_is_assumed_is_said() {
    let options = ReadOptions { defines: vec!["A".into()], ..ReadOptions::default() };
    let design = read_with(&module("(* init = 1 *) wire w; (* init = 1 *) assign y = 4'b1x;"), &options)
        .unwrap()
        .unwrap();
    assert_eq!(outputs(&design), "0010");
    for phrase in [
        "`x` in constants",
        "-D has no effect",
        "`init` attributes, as at a.v:2",
        "attribute of `w` is not used",
    ] {
        assert!(design.lowered.warnings.iter().any(|warning| warning.contains(phrase)), "{phrase}");
    }
}

#[test]
fn an_undefined_dff_is_that_of_iscas() {
    for (pins, assumed) in [("CK, q, d", "(CK, Q, D)"), ("q, d", "(Q, D)")] {
        let design = design(&format!("module s(input CK, d, output q); dff DFF_0({pins}); endmodule"));
        let bit = &design.circuit.flip_flops()[0];
        assert_eq!((bit.name.as_str(), bit.alias.as_deref()), ("DFF_0", Some("q")));
        assert!(design.lowered.warnings[0].contains(assumed));
    }
}

#[test]
fn errors_name_the_cause_and_the_line() {
    let deep = format!("assign y = {}a;", "(".repeat(100_000));
    let many = format!("assign y = {}a;", "{1000000{1'b0}} && ".repeat(20));
    for (body, message) in [
        ("buf (y[0] a[0]);", "expected `,` or `)`, and found `a`"),
        ("assign y = a[4];", "`a` has no bit 4"),
        ("assign y = a[0:3];", "`a` has no slice [0:3]"),
        ("assign y = b[0];", "`b` is not declared as a bus"),
        ("assign y = 4'b12;", "cannot read the number `4'b12`"),
        ("assign 1'b0 = a;", "expected a net"),
        ("wire [1:0] a;", "`a` has been declared or used in another way"),
        ("input b;", "`b` is not in the module's list of ports"),
        ("and (y[0], a, a);", "a gate's terminal is one bit"),
        ("not (y[0]);", "only one terminal"),
        ("buf (weak0, weak1) (y[0], a[0]);", "found `weak0`"),
        ("defparam t.LEVEL = 1;", "`t`, which is no instance"),
        ("/* open", "never ends"),
        ("assign y = a; assign y[0] = 0;", "`y[0]` has several drivers"),
        ("tranif1 (t, u, a[1]); assign y = t;", "a two-way switch"),
        ("bufif1 (t, a[0]);", "three terminals"),
        ("box b (y, a); endmodule module box(output [3:0] y, input [3:0] a);", "`box` (used 1 time)"),
        ("wire [2000000000:0] w;", "over 1,048,576 bits wide"),
        ("assign y = {99999{{99999{a}}}};", "over 1,048,576 bits wide"),
        (&many, "too many bits"),
        (&deep, "nested over 200 deep"),
    ] {
        let error = read_with(&module(body), &ReadOptions::default()).expect_err(body).to_string();
        assert!([message, "a.v:2", "help:"].iter().all(|part| error.contains(part)), "{error}");
    }
}

#[test]
fn fuzz() {
    let inner = "module inner(.p({l, h}), q, CK); input l, h, CK; output [0:1] q; supply1 v; // note\n\
        (* a = \"b\" *) nand #1 g(n, l, v), (q[0], n, \\h ); dff f(CK, q[1], n); bufif0 (t, l, h); endmodule\n";
    let top = module(&format!(
        "{TIES} wire [1:0] w = a[0] ? ~a[3:2] : {{2{{&a}}}} ^ 2'bx1; inner i(.p(w), .q(), .CK(a[1]));"
    ));
    crate::fuzz::run_with(&[("a.v", top + inner + MODELS)], |sources| {
        if let Err(error) = read_with(sources[0].text(), &ReadOptions::default()) {
            assert!(error.to_string().contains("help:"), "{error}");
        }
    });
}

#[test]
fn an_init_attribute_on_a_wire_is_its_flip_flops_initial_value() {
    let text = "module top(c, y); input c; output [2:0] y; (* init = 3'b1x0 *) wire [2:0] q; assign y = q;
        \\$_DFF_P_ a(.C(c), .D(q[0]), .Q(q[2])), b(.C(c), .D(q[0]), .Q(q[1])), d(.C(c), .D(q[1]), .Q(q[0])); endmodule";
    let sources = vec![flipsieve_diagnostics::Source::from_text("a.v", text)];
    let design = crate::from_sources(sources, &ReadOptions::default()).unwrap();
    assert_eq!(
        design.circuit.flip_flops().iter().map(|bit| bit.init).collect::<Vec<_>>(),
        [Some(true), None, Some(false)]
    );
    assert!(matches!(&design.lowered.warnings[..], [only] if only.contains("taken as initial values")));
}
