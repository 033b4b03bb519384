//! iCE40's multiplier with its two accumulators. Of each pair here, the bottom half comes first.

use flipsieve_netlist::GateKind::{And, Not, Xor};
use flipsieve_netlist::hierarchy::Direction::Output;
use flipsieve_netlist::{Logic, Net};

use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};

pub fn multiply_accumulate(cell: &mut Cell<'_>) {
    cell.inputs("CLK");
    let [enable] = cell.controls("CE", true);
    let [c, a, b, d] = ["C", "A", "B", "D"].map(|name| cell.input_bus(name, 16));
    let [hold_a, hold_b, hold_c, hold_d, top_reset, bottom_reset] =
        cell.controls("AHOLD BHOLD CHOLD DHOLD IRSTTOP IRSTBOT", false);
    let [resets, loads, subtracts, holds] = ["ORST", "OLOAD", "ADDSUB", "OHOLD"].map(|name| {
        let [top, bottom] = cell.controls(&format!("{name}TOP {name}BOT"), false);
        [bottom, top]
    });
    let [carry_in, cascaded_carry, mut sign] = cell.controls("CI ACCUMCI SIGNEXTIN", false);
    let (result, outputs) = (cell.bus(Output, "O", 32), cell.outputs("CO ACCUMCO SIGNEXTOUT"));
    let is_falling = cell.parameters.flag("NEG_TRIGGER");
    let top = Controls {
        clock: cell.clock("CLK", is_falling),
        enable,
        reset: top_reset,
        timing: Timing::Asynchronous,
    };
    let bottom = Controls { reset: bottom_reset, ..top };
    let unless = |cell: &mut Cell<'_>, hold: Net, controls: Controls| {
        let goes_on = cell.gate(Not, &[hold]);
        Controls { enable: cell.gate(And, &[enable, goes_on]), ..controls }
    };
    let inputs =
        [("A", a, hold_a, top), ("B", b, hold_b, bottom), ("C", c, hold_c, top), ("D", d, hold_d, bottom)];
    let [a, b, c, d] = inputs.map(|(name, word, hold, controls)| {
        let (is_there, controls) =
            (cell.parameters.flag(&format!("{name}_REG")), unless(cell, hold, controls));
        cell.stage(is_there, name, controls, &word)
    });
    let (narrow, wide) = products(cell, [&a, &b], [bottom, top]);

    let mut carries = [cascaded_carry, carry_in];
    for (half, (name, plain, loaded)) in [("BOT", b, d), ("TOP", a, c)].into_iter().enumerate() {
        let settings = ["OUTPUT_SELECT", "ADDSUB_LOWERINPUT", "ADDSUB_CARRYSELECT"];
        let [shown, lower, carry] =
            settings.map(|setting| cell.parameters.integer(&format!("{name}{setting}"), &[0, 1, 2, 3]));
        let (accumulates, wide) =
            (!cell.parameters.flag(&format!("{name}ADDSUB_UPPERINPUT")), &wide[16 * half..][..16]);
        let (held, flip) = (cell.inner_nets(16), [subtracts[half]; 16]);
        let lower = [&plain[..], &narrow[half], wide, &[sign; 16]][lower].to_vec();
        let (next, carry) = cell.logic(|logic| {
            let upper = logic.xor_word(if accumulates { &held } else { &loaded }, &flip);
            let (sum, carry) =
                logic.add_with_carry(&lower, &upper, [Net::ZERO, Net::ONE, carries[0], carries[1]][carry]);
            let sum = logic.xor_word(&sum, &flip);
            (logic.choose_word(loads[half], &sum, &loaded), carry)
        });
        if accumulates || shown == 1 {
            let controls = unless(cell, holds[half], Controls { reset: resets[half], ..top });
            cell.store_word(["S", "Q"][half], controls, (&held, &next), |_| (Some(false), false));
        }
        cell.assign_word(&result[16 * half..][..16], [&next[..], &held, &narrow[half], wide][shown]);
        (carries, sign) = ([carry, cell.gate(Xor, &[carry, subtracts[half]])], lower[15]);
    }
    cell.assign_word(&outputs, &[carries[1], carries[0], sign]);
}

/// The products of the low bytes and of the high ones, and that of the whole words.
fn products(
    cell: &mut Cell<'_>,
    words: [&[Net]; 2],
    [bottom, top]: [Controls; 2],
) -> ([Vec<Net>; 2], Vec<Net>) {
    let (signs, is_split) =
        (["A_SIGNED", "B_SIGNED"].map(|name| cell.parameters.flag(name)), cell.parameters.flag("MODE_8x8"));
    let [low, high, cross, last] =
        ["BOT_8x8_MULT_REG", "TOP_8x8_MULT_REG", "PIPELINE_16x16_MULT_REG1", "PIPELINE_16x16_MULT_REG2"]
            .map(|name| cell.parameters.flag(name));
    let product = |cell: &mut Cell<'_>, bytes: [usize; 2]| {
        let is_signed = |at: usize| signs[at] && (bytes[at] == 1 || is_split && bytes == [0, 0]);
        let [a, b] = [0, 1].map(|at| Logic::extend(&words[at][8 * bytes[at]..][..8], 16, is_signed(at)));
        cell.logic(|logic| logic.multiply(&a, &b))
    };
    let if_whole = |controls: Controls| Controls {
        enable: if is_split { Net::ZERO } else { controls.enable },
        ..controls
    };
    let parts = [
        ("G", [0, 0], low, bottom),
        ("F", [1, 1], high, top),
        ("K", [1, 0], cross, if_whole(bottom)),
        ("J", [0, 1], cross, if_whole(top)),
    ];
    let [low, high, of_a, of_b] = parts.map(|(name, bytes, is_stored, controls)| {
        let word = product(cell, bytes);
        cell.stage(is_stored, name, controls, &word)
    });
    let middle = [(of_a, signs[0]), (of_b, signs[1])]
        .map(|(word, is_signed)| [vec![Net::ZERO; 8], Logic::extend(&word, 24, is_signed)].concat());
    let sum = cell.logic(|logic| {
        middle.iter().fold([&low[..], &high].concat(), |sum, word| logic.add_words(&sum, word))
    });
    ([low, high], cell.stage(last, "H", if_whole(bottom), &sum))
}
