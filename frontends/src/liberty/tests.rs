use flipsieve_diagnostics::Source;
use flipsieve_netlist::{Design, ReadOptions, Simulator};

use super::Liberty;

const SAMPLE: &str = include_str!("sample.lib");

fn read(library: &str, body: &str) -> Result<Design, String> {
    let netlist = format!("module top(input ck, a, b, c, output y, z);\n{body}\nendmodule");
    let sources = vec![Source::from_text("a.v", &netlist), Source::from_text("a.lib", library)];
    crate::from_sources(sources, &ReadOptions::default()).map_err(|error| error.to_string())
}

/// The values of `y` and `z` for those of `a`, `b` and `c`, a word for each cycle.
fn run(library: &str, body: &str, vectors: &str) -> String {
    let design = read(library, body).unwrap_or_else(|error| panic!("{error}"));
    let mut simulator = Simulator::new(design.netlist());
    let first = design.input_names().len() - 3;
    let cycle = |vector: &str| {
        (first..).zip(vector.chars()).for_each(|(index, digit)| simulator.set_input(index, digit == '1'));
        simulator.settle();
        let digit = |&net| if simulator.value(net) { '1' } else { '0' };
        let outputs: String = design.netlist().outputs.iter().map(digit).collect();
        simulator.clock();
        outputs
    };
    vectors.split(' ').map(cycle).collect::<Vec<_>>().join(" ")
}

#[test]
fn functions_have_the_standards_precedence_and_pins_their_declared_order() {
    let vectors = "000 001 010 011 100 101 110 111";
    assert_eq!(run(SAMPLE, "MIX u (y, a, b, c, z);", vectors), "01 11 00 00 10 10 00 10");
    let design = read(SAMPLE, "MIX u (y, a, b, c, z);").unwrap();
    assert!(design.lowered.warnings[0].contains("pins of `MIX` are connected by position"));
}

#[test]
fn a_flip_flop_may_read_its_state_and_have_only_an_inverse_output() {
    let body = "TOGGLE t (.CK(ck), .T(a), .QN(y)); assign z = 0;";
    assert_eq!(run(SAMPLE, body, "100 000 100 000"), "10 00 00 10");
    assert_eq!(read(SAMPLE, body).unwrap().lowered.domains[0].edge, flipsieve_netlist::Edge::Falling);
}

#[test]
fn both_outputs_are_exact_under_clear_and_preset_together() {
    let body = "BOTH f (.CK(ck), .D(a), .R(b), .P(c), .Q(y), .QN(z));";
    for (first, second, expected) in [
        ("L", "L", "10 00 01 01 00 01"),
        ("L", "H", "10 01 01 01 01 01"),
        ("H", "L", "10 10 10 01 10 10"),
        ("H", "H", "10 11 10 01 11 10"),
        ("N", "N", "10 10 10 01 01 01"),
    ] {
        let library = SAMPLE
            .replace("var1 : L", &format!("var1 : {first}"))
            .replace("var2 : L", &format!("var2 : {second}"));
        assert_eq!(run(&library, body, "001 011 000 010 111 000"), expected, "{first} {second}");
    }
    let design = read(&SAMPLE.replace("var1 : L", "var1 : X"), body).unwrap();
    assert!(design.lowered.warnings[0].contains("leaves an output of `BOTH` open"));
}

#[test]
fn a_bank_has_a_bit_for_each_member() {
    let body = "BANK r (.CK(ck), .D1(a), .D0(b), .Q({y, z}));";
    assert_eq!(run(SAMPLE, body, "100 010 000"), "00 10 01");
    let design = read(SAMPLE, body).unwrap();
    assert!(design.circuit.flip_flops().iter().map(|bit| &bit.name).eq(["r.Q[1]", "r.Q[0]"]));
}

#[test]
fn a_clock_gate_is_the_same_however_it_is_described() {
    let falling = SAMPLE.replace("latch_posedge_precontrol", "latch_negedge_postcontrol");
    for (library, cell, clock) in [
        (SAMPLE, "GATE_LATCH", "g"),
        (SAMPLE, "GATE_TABLE", "g"),
        (SAMPLE, "GATE_STYLE", "g"),
        (&falling, "GATE_STYLE", "~g"),
    ] {
        let body = format!("{cell} u (ck, b, c, g); BOTH f ({clock}, a, 1'b0, 1'b0, y, z);");
        assert_eq!(run(library, &body, "100 110 000 001 100 000"), "01 01 10 10 01 01", "{cell}");
    }
}

#[test]
fn a_cell_that_cannot_be_modelled_is_refused_where_it_is_used() {
    let twice = format!("{SAMPLE}{}", SAMPLE.replace("A B'", "A B"));
    for (library, body, message) in [
        (SAMPLE, "MACRO m (y);", "gives its pin `Y` no function"),
        (SAMPLE, "MIX #(.P(1)) u (y, a, b, c);", "no parameter `P`"),
        (&twice, "MIX u (y, a, b, c);", "define it twice"),
        (&SAMPLE.replace("A B'", "A W"), "MIX u (y, a, b, c);", "`W`, which is none of its pins"),
        (&SAMPLE.replace("A B'", &"(".repeat(100_000)), "MIX u (y, a, b, c);", "cannot be read"),
        (&SAMPLE.replace("L - H :", "R - H :"), "GATE_TABLE u (ck, a, b, y);", "not that of plain latches"),
        (&SAMPLE.replace("var1 : L", "var1 : T"), "BOTH f (ck, a, b, c, y);", "its state `T` and `L`"),
        (&SAMPLE.replace("from : 1", "from : 999999999"), "BANK r (ck, a, b, y);", "over 16,384 pins"),
    ] {
        let error = read(library, &format!("{body} assign z = 0;")).expect_err(body);
        assert!(error.contains(message) && error.contains("a.v:2"), "{error}");
    }
}

#[test]
fn syntax_errors_name_the_line() {
    for (text, message) in [
        ("library (a) {\ncell (b) { pin A", "expected `:` or `(`, and found `A`"),
        ("library (a) {\ncell (b) {\n", "the file ends"),
        ("library (a) {\nb : \"open", "this string never ends"),
        (&format!("\n{}", "a () {".repeat(100)), "nested over 32 deep"),
    ] {
        let error = Liberty::read(&[Source::from_text("a.lib", text)], &[0]).err().unwrap().to_string();
        assert!(error.contains(message) && error.contains("a.lib:2"), "{error}");
    }
}

#[test]
fn fuzz() {
    let netlist = "module top(input ck, a, b, output [5:0] y); MIX m (y[0], a, b, a); TOGGLE t (g, a, y[1]);\
        BOTH f (h, a, b, y[0], y[2], y[3]); BANK r (i, a, b, y[5:4]); DRIVER d (a, b, e);\
        GATE_LATCH u (ck, a, b, g); GATE_TABLE v (ck, a, b, h); GATE_STYLE w (ck, a, b, i); endmodule";
    crate::fuzz::run_with(&[("a.lib", SAMPLE)], |mut sources| {
        sources.push(Source::from_text("a.v", netlist));
        if let Err(error) = crate::from_sources(sources, &ReadOptions::default()) {
            assert!(error.to_string().contains("help:"), "{error}");
        }
    });
}
