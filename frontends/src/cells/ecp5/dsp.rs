//! ECP5's multiplier.

use flipsieve_netlist::GateKind::And;
use flipsieve_netlist::hierarchy::Direction::{Input, Output};
use flipsieve_netlist::{Logic, Net};

use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};

pub fn multiplier(cell: &mut Cell<'_>) {
    let [a, b, _] = ["A", "B", "C"].map(|name| cell.numbered_inputs(name, 18));
    let [a_is_signed, b_is_signed, a_is_shifted, b_is_shifted] =
        cell.controls("SIGNEDA SIGNEDB SOURCEA SOURCEB", false);
    for name in ["CLK", "CE", "RST"] {
        cell.numbered(Input, name, 4);
    }
    let [shifted_a, shifted_b] = ["SRIA", "SRIB"].map(|name| cell.numbered_inputs(name, 18));
    let mut others =
        ["SROA", "SROB", "ROA", "ROB", "ROC"].map(|name| cell.numbered(Output, name, 18)).concat();
    let outputs = cell.numbered(Output, "P", 36);
    others.extend(cell.outputs("SIGNEDP"));
    cell.refuse(&others, "the cascade");
    let plain = [
        ("CAS_MATCH_REG", "FALSE"),
        ("HIGHSPEED_CLK", "NONE"),
        ("MULT_BYPASS", "DISABLED"),
        ("SOURCEB_MODE", "B_SHIFT"),
    ];
    for (name, word) in plain
        .into_iter()
        .chain(["CLK0_DIV", "CLK1_DIV", "CLK2_DIV", "CLK3_DIV"].map(|name| (name, "ENABLED")))
    {
        cell.parameters.word(name, &[word]);
    }
    let is_asynchronous = cell.parameters.word("RESETMODE", &["SYNC", "ASYNC"]) == "ASYNC";
    let timing = if is_asynchronous { Timing::Asynchronous } else { Timing::OverEnable };
    let stage = |cell: &mut Cell<'_>, name: &str, data: &[Net]| {
        let clock =
            cell.parameters.word(&format!("REG_{name}_CLK"), &["NONE", "CLK0", "CLK1", "CLK2", "CLK3"]);
        let enable = cell.parameters.word(&format!("REG_{name}_CE"), &["CE0", "CE1", "CE2", "CE3"]);
        let reset = cell.parameters.word(&format!("REG_{name}_RST"), &["RST0", "RST1", "RST2", "RST3"]);
        if clock == "NONE" {
            return data.to_vec();
        }
        let controls = Controls {
            clock: cell.clock(clock, false),
            enable: cell.pin(enable),
            reset: cell.pin(reset),
            timing,
        };
        cell.register(name, controls, data)
    };
    stage(cell, "INPUTC", &[]);
    let inputs = [
        ("INPUTA", a, shifted_a, a_is_shifted, a_is_signed),
        ("INPUTB", b, shifted_b, b_is_shifted, b_is_signed),
    ];
    let [a, b] = inputs.map(|(name, own, shifted, is_shifted, is_signed)| {
        let word = cell.logic(|logic| logic.choose_word(is_shifted, &own, &shifted));
        let mut word = stage(cell, name, &[word, vec![is_signed]].concat());
        word[18] = cell.gate(And, &word[17..]);
        Logic::extend(&word, 36, true)
    });
    let product = cell.logic(|logic| logic.multiply(&a, &b));
    let product = ["PIPELINE", "OUTPUT"].into_iter().fold(product, |word, name| stage(cell, name, &word));
    cell.assign_word(&outputs, &product);
}
