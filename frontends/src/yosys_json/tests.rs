use flipsieve_diagnostics::Source;
use flipsieve_netlist::{Design, ReadOptions, Simulator};

/// Numbers as numbers and as bits, and the memory's name as bits, as various versions write them.
const SAMPLE: &str = r#"{"modules": {
"top": {
  "attributes": {"top": 1, "src": "a.v:1.1-9.10"},
  "ports": {
    "clk": {"direction": "input", "bits": [2]},
    "d": {"direction": "input", "bits": [3, 4], "offset": 1, "upto": 1},
    "q": {"direction": "output", "bits": [5, 6, "1", "x", 11, 12]}},
  "cells": {
    "$1": {"type": "$add", "parameters": {"A_SIGNED": 0}, "connections": {"A": [5, 6], "B": [3, 4], "Y": [7, 8]}},
    "$2": {"type": "$sdffe", "parameters": {"SRST_VALUE": "10", "EN_POLARITY": "0", "CLK_POLARITY": 1},
           "connections": {"CLK": [2], "EN": ["0"], "SRST": [9], "D": [7, 8], "Q": [5, 6]}},
    "$3": {"type": "$lut", "parameters": {"LUT": 8}, "connections": {"A": [5, 6], "Y": [9]}},
    "$4": {"type": "$memwr", "parameters": {"MEMID": "0101110001101101", "CLK_ENABLE": 1, "CLK_POLARITY": 1},
           "connections": {"CLK": [2], "EN": [3], "ADDR": [5, 6], "DATA": [4]}},
    "$5": {"type": "$memrd", "parameters": {"MEMID": "\\m", "CLK_ENABLE": 1, "CLK_POLARITY": 1, "TRANSPARENT": 1},
           "connections": {"CLK": [2], "EN": ["1"], "ADDR": [3, 4], "DATA": [11]}},
    "$6": {"type": "$meminit", "parameters": {"MEMID": "\\m"}, "connections": {"ADDR": ["0", "1"], "DATA": ["1"]}},
    "$7": {"type": "$assert", "connections": {"A": [3], "EN": ["1"]}},
    "u": {"type": "inner", "connections": {"a": [3, 4], "y": [12]}}},
  "memories": {"m": {"width": 1, "size": 2, "start_offset": 1}},
  "netnames": {"sum": {"bits": [5, 6], "offset": 4, "attributes": {"init": "01"}}, "word": {"bits": [11]}}},
"inner": {
  "ports": {"a": {"direction": "input", "bits": [2, 3]}, "y": {"direction": "output", "bits": [4]}},
  "cells": {"$1": {"type": "$bmux", "connections": {"A": ["0", 2], "S": [3], "Y": [4]}}}}
}}"#;

fn read(text: &str) -> Result<Design, String> {
    let sources = vec![Source::from_text("a.json", text)];
    crate::from_sources(sources, &ReadOptions::default()).map_err(|error| error.to_string())
}

#[test]
fn names_indices_and_initial_values_are_kept() {
    let design = read(SAMPLE).unwrap();
    let circuit = &design.circuit;
    let state: Vec<_> =
        circuit.state_bits().map(|bit| (circuit.state_name(bit), circuit.state_init(bit))).collect();
    let expected = [
        ("sum[4]", Some(true)),
        ("sum[5]", Some(false)),
        ("word", None),
        ("m[1][0]", None),
        ("m[2][0]", Some(true)),
    ];
    assert_eq!(state, expected.map(|(name, init)| (name.to_owned(), init)));
    assert_eq!(design.input_names(), ["d[1]", "d[2]"]);
    assert!(design.lowered.warnings[0].contains("`x` is taken as 0"));
}

#[test]
fn a_table_resets_the_sum_when_it_is_full() {
    let design = read(SAMPLE).unwrap();
    let mut simulator = Simulator::new(design.netlist());
    simulator.set_input(1, true);
    let sums = [(); 4].map(|()| {
        simulator.settle();
        let outputs = design.netlist().outputs.iter().map(|&net| u8::from(simulator.value(net)));
        let sum = outputs.skip(4).fold(0, |high, bit| 2 * high + bit);
        simulator.clock();
        sum
    });
    assert_eq!(sums, [1, 2, 3, 2]);
}

#[test]
fn what_cannot_be_modelled_is_refused_at_its_line() {
    for (old, new, phrases) in [
        ("$bmux", "$tribuf", ["do not fit together", "a.json:24"]),
        ("$bmux", "$anyseq", ["`$anyseq` cell cannot be modelled", "a.json:24"]),
        (r#"["0", 2]"#, "[2]", ["do not fit together", "a.json:24"]),
        (r#""size": 2"#, r#""size": 2000000000"#, ["268,435,456 bits", "a.json:20"]),
        (r#""bits": [2]"#, r#""bits": [[2]]"#, ["not a Yosys netlist", "a.json:5"]),
        ("modules", "dependencies", ["missing field `modules`", "write_json"]),
    ] {
        let error = read(&SAMPLE.replace(old, new)).unwrap_err();
        assert!(phrases.iter().all(|phrase| error.contains(phrase)), "{error}");
    }
}

#[test]
fn deep_nesting_takes_no_stack() {
    let nest = format!("{}{}", "[".repeat(1_000_000), "]".repeat(1_000_000));
    read(&SAMPLE.replacen('{', &format!(r#"{{"other": {nest}, "#), 1)).unwrap();
}

#[test]
fn fuzz() {
    crate::fuzz::run(&[("a.json", SAMPLE)]);
}
