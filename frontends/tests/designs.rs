//! The lowering, the top module and the options, on designs that a reader has made.

use flipsieve_diagnostics::Source;
use flipsieve_frontends::{from_bench, from_sources};
use flipsieve_netlist::{Design, Driver, GateKind, ReadOptions};

fn top_of(files: &[(&str, &str)]) -> Result<String, String> {
    let sources = files.iter().map(|(name, text)| Source::from_text(name, text)).collect();
    let design = from_sources(sources, &ReadOptions::default()).map_err(|error| error.to_string())?;
    Ok(design.circuit.top().to_owned())
}

fn inverter(name: &str) -> String {
    format!("module {name}(input a, output y); not (y, a); endmodule\n")
}

#[test]
fn a_files_own_top_gives_way_to_a_module_that_uses_it() {
    let part = ("part.blif", ".model part\n.inputs a\n.outputs y\n.names a y\n0 1\n.end\n");
    let whole = ("a.v", "module whole(input a, output y); part inner(.a(a), .y(y)); endmodule");
    assert_eq!(top_of(&[part, whole]).unwrap(), "whole");
}

#[test]
fn among_several_the_files_name_decides_or_the_user_must() {
    let text = inverter("spare") + &inverter("gcd");
    assert_eq!(top_of(&[("gcd_mapped.v", &text)]).unwrap(), "gcd");
    assert!(top_of(&[("other.v", &text)]).unwrap_err().contains("any of `spare`, `gcd` could be the top"));
}

fn read(text: &str, options: ReadOptions) -> Result<Design, String> {
    from_sources(vec![Source::from_text("a.bench", text)], &options).map_err(|error| error.to_string())
}

const DESIGN: &str =
    "INPUT(clk)\nINPUT(a)\nOUTPUT(y)\nr[0] = DFF(a)\nr[1] = DFF(n)\nn = NOT(r[0])\ny = NOT(r[1])";

#[test]
fn a_named_clock_leaves_the_inputs() {
    let design = read(DESIGN, ReadOptions { clocks: vec!["clk".into()], ..Default::default() }).unwrap();
    assert_eq!((design.input_names(), design.clock_names()), (vec!["a".to_owned()], vec!["clk"]));
    assert_eq!(read(DESIGN, ReadOptions::default()).unwrap().input_names(), ["clk", "a"]);
    let design = read(DESIGN, ReadOptions { clocks: vec!["a".into()], ..Default::default() }).unwrap();
    assert!(design.lowered.warnings[0].contains("a clock is data for `r[0]`"));
}

#[test]
fn observed_nets_follow_the_outputs() {
    let observe = |patterns: &[&str]| {
        read(
            DESIGN,
            ReadOptions { observe: patterns.iter().map(|&text| text.into()).collect(), ..Default::default() },
        )
    };
    assert_eq!(observe(&["r", "?"]).unwrap().output_names(), ["y", "r[0]", "r[1]", "n"]);
    assert!(observe(&["rr"]).unwrap_err().contains("did you mean `r`?"));
}

#[test]
fn names_that_a_fault_list_cannot_hold_are_refused() {
    assert!(
        read("q = DFF(q)\nq@3 = DFF(q)", ReadOptions::default())
            .unwrap_err()
            .contains("another bit in a later cycle")
    );
    assert!(
        read("a\u{2028}b = DFF(k)\nk = vdd", ReadOptions::default()).unwrap_err().contains("has a space")
    );
}

#[test]
fn only_gates_that_do_something_new_count() {
    for (logic, gates) in [
        ("y = NOT(a)", 0),
        ("y = NAND(a, b, c)", 2),
        ("y = AND(a, b)\nunread = OR(a, c)", 1),
        ("p = AND(a, b)\nq = NAND(b, a)\nr = OR(q, c)\ny = XOR(p, r)", 3),
        ("m = NOT(a)\nn = NOT(b)\np = NOR(m, n)\nq = AND(a, b)\ny = XOR(p, q)", 0),
        ("p = AND(a, b)\ny = OR(a, p)", 0),
        ("p = XNOR(a, b)\nq = DFF(p)\ny = OR(q, c)", 2),
    ] {
        let text = format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\n{logic}\n");
        assert_eq!(from_bench(&text).unwrap().circuit.two_input_gates(), gates, "{logic}");
    }
}

#[test]
fn an_undriven_net_is_an_error_only_where_it_matters() {
    let design = from_bench("INPUT(a)\nOUTPUT(a)\nspare = NOT(floating)").unwrap();
    assert!(design.lowered.warnings[0].contains("`floating` (design.bench:3)"));
    let error = from_bench("INPUT(a)\nq = DFF(floating)").unwrap_err().to_string();
    assert!(error.contains("nothing drives `floating`") && error.contains("design.bench:2:9"), "{error}");
}

#[test]
fn a_loop_is_named() {
    let error = read("OUTPUT(y)\ny = NOT(a)\na = NOT(b)\nb = BUF(a)", ReadOptions::default()).unwrap_err();
    assert!(error.contains("does not settle runs through `a`") && error.contains("a.bench:3:1"), "{error}");
}

#[test]
fn lowered_nets_lead_back_to_the_source() {
    let design = from_bench("INPUT(a)\nOUTPUT(y)\ny = NOR(q, a)\nq = DFF(y)").unwrap();
    let name = |net| design.circuit.net_name(design.lowered.origin(net).unwrap());
    let output = design.netlist().outputs[0];
    let Driver::Gate(GateKind::Nor, pins) = design.netlist().logic.driver(output) else {
        panic!("not a NOR")
    };
    assert_eq!([name(output), name(pins[0]), name(pins[1])], ["y", "q", "a"]);
}

#[test]
fn the_hash_follows_the_logic_and_not_the_layout() {
    let hash = |text| from_bench(text).unwrap().hash();
    let original = hash("INPUT(a)\nq = DFF(y)\ny = OR(a, q)");
    assert_eq!(original, hash("# moved\ny=or(a,q)\nINPUT(a)\nq = DFF(y)"));
    assert_ne!(original, hash("INPUT(a)\nq = DFF(y)\ny = XOR(a, q)"));
}
