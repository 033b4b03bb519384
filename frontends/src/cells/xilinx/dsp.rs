//! The DSP48E1 slice: a pre-adder, a multiplier, an ALU of three inputs and a pattern detector.

use flipsieve_netlist::GateKind::{And, Nor, Xnor};
use flipsieve_netlist::hierarchy::Direction::Output;
use flipsieve_netlist::{Clock, Logic, Net};

use super::{clock, invertible};
use crate::cells::blocks::Controls;
use crate::cells::cell::{Cell, Timing};

const WIDTH: usize = 48;
const ZEROS: &[Net] = &[Net::ZERO; WIDTH];
const CONTROLS: &str = "CEA1 CEA2 CEAD CEALUMODE CEB1 CEB2 CEC CECARRYIN CECTRL CED CEINMODE CEM CEP \
                        RSTA RSTALLCARRYIN RSTALUMODE RSTB RSTC RSTCTRL RSTD RSTINMODE RSTM RSTP";

struct Slice<'a, 'b> {
    cell: &'b mut Cell<'a>,
    clock: Clock,
}

pub fn define(cell: &mut Cell<'_>) {
    let clock = clock(cell, "CLK", false);
    cell.controls::<23>(CONTROLS, false);
    let mut slice = Slice { cell, clock };
    let (a, b) = (slice.operand("A", 30), slice.operand("B", 18));
    let product = slice.multiplier(&a, &b);
    slice.accumulate(product, &[&b[1][..], &a[1]].concat());
}

impl Slice<'_, '_> {
    fn has(&mut self, register: &str) -> bool {
        self.cell.parameters.integer(&format!("{register}REG"), &[1, 0]) == 1
    }

    /// `pins` are what follows `CE` and `RST` in the names of a register's controls.
    fn controls(&self, pins: [&str; 2]) -> Controls {
        let [enable, reset] =
            [format!("CE{}", pins[0]), format!("RST{}", pins[1])].map(|name| self.cell.pin(&name));
        Controls { clock: self.clock, enable, reset, timing: Timing::OverEnable }
    }

    fn stage(&mut self, is_there: bool, name: &str, pins: [&str; 2], data: &[Net]) -> Vec<Net> {
        self.cell.stage(is_there, name, self.controls(pins), data)
    }

    /// Declares the input `name`, and returns it from behind its register.
    fn input(&mut self, name: &str, width: usize, pins: [&str; 2]) -> Vec<Net> {
        let (word, is_there) = (self.cell.input_bus(name, width as i64), self.has(name));
        let flips = self.cell.parameters.constant(&format!("IS_{name}_INVERTED"), width);
        let word = self.cell.logic(|logic| logic.xor_word(&word, &flips));
        self.stage(is_there, name, pins, &word)
    }

    /// A or B behind the first and the second of its registers.
    fn operand(&mut self, name: &str, width: i64) -> [Vec<Net>; 2] {
        let cell = &mut *self.cell;
        let (direct, cascaded) = (cell.input_bus(name, width), cell.input_bus(&format!("{name}CIN"), width));
        let word = if cell.parameters.word(&format!("{name}_INPUT"), &["DIRECT", "CASCADE"]) == "DIRECT" {
            direct
        } else {
            cascaded
        };
        let [depth, passed_on] =
            ["REG", "CASCREG"].map(|kind| cell.parameters.integer(&format!("{name}{kind}"), &[1, 0, 2]));
        let [first, second] = [1, 2].map(|number| format!("{name}{number}"));
        let early = self.stage(depth > 0, &first, [&first, name], &word);
        let late = self.stage(depth > 0, &second, [&second, name], if depth == 2 { &early } else { &word });
        let outputs = self.cell.bus(Output, &format!("{name}COUT"), width);
        self.cell.assign_word(&outputs, if (depth, passed_on) == (2, 1) { &early } else { &late });
        [early, late]
    }

    /// The product, and the carry that rounds it.
    fn multiplier(&mut self, a: &[Vec<Net>; 2], b: &[Vec<Net>; 2]) -> (Vec<Net>, Net) {
        let (mode, d) = (self.input("INMODE", 5, ["INMODE"; 2]), self.cell.input_bus("D", 25));
        let [has_d, has_sum, has_product] = ["D", "AD", "M"].map(|name| self.has(name));
        let adds = self.cell.parameters.word("USE_DPORT", &["FALSE", "TRUE"]) == "TRUE";
        if self.cell.parameters.word("USE_MULT", &["MULTIPLY", "DYNAMIC", "NONE"]) == "NONE" {
            return (ZEROS.to_vec(), Net::ZERO);
        }
        let (mut a, b) = self.cell.logic(|logic| {
            let chosen = logic.choose_word(mode[0], &a[1][..25], &a[0][..25]);
            (logic.choose_word(mode[1], &chosen, &[]), logic.choose_word(mode[4], &b[1], &b[0]))
        });
        if adds {
            let d = self.stage(has_d, "D", ["D"; 2], &d);
            let (sum, _) = self.cell.logic(|logic| {
                let (d, a) = (logic.choose_word(mode[2], &[], &d), logic.xor_word(&a, &[mode[3]; 25]));
                logic.add_with_carry(&d, &a, mode[3])
            });
            a = self.stage(has_sum, "AD", ["AD", "D"], &sum);
        }
        let product = self
            .cell
            .logic(|logic| logic.multiply(&Logic::extend(&a, 43, true), &Logic::extend(&b, 43, true)));
        let (product, is_positive) =
            (self.stage(has_product, "M", ["M"; 2], &product), self.cell.gate(Xnor, &[a[24], b[17]]));
        (
            Logic::extend(&product, WIDTH, true),
            self.stage(has_product, "rounding", ["M", "ALLCARRYIN"], &[is_positive])[0],
        )
    }

    fn accumulate(&mut self, (product, rounding): (Vec<Net>, Net), joined: &[Net]) {
        let (c, operation) = (self.input("C", WIDTH, ["C"; 2]), self.input("ALUMODE", 4, ["ALUMODE"; 2]));
        let [mode, carry_mode] =
            [("OPMODE", 7), ("CARRYINSEL", 3)].map(|(name, width)| self.input(name, width, ["CTRL"; 2]));
        let (carry, has_carry, has_p) =
            (invertible(self.cell, ["CARRYIN"]), self.has("CARRYIN"), self.has("P"));
        let carry = self.stage(has_carry, "CARRYIN", ["CARRYIN", "ALLCARRYIN"], &carry)[0];
        let (controls, cell) = (self.controls(["P"; 2]), &mut *self.cell);
        let (cascaded, [cascaded_carry, cascaded_sign]) =
            (cell.input_bus("PCIN", WIDTH as i64), cell.controls("CARRYCASCIN MULTSIGNIN", false));
        let lanes = match cell.parameters.word("USE_SIMD", &["ONE48", "TWO24", "FOUR12"]) {
            "ONE48" => 1,
            "TWO24" => 2,
            _ => 4,
        };
        // With no register there is no feedback.
        let held = if has_p { cell.inner_nets(WIDTH + 1) } else { vec![Net::ZERO; WIDTH + 1] };
        let (p, shifted) = (&held[..WIDTH], |word: &[Net]| Logic::extend(&word[17..], WIDTH, true));
        let (sum, carries) = cell.logic(|logic| {
            let extends = logic.is_equal(&mode[4..], 4);
            let ones = [logic.choose(extends, Net::ONE, cascaded_sign); WIDTH];
            let x = logic.pick([ZEROS, &product, p, joined].concat(), &mode[..2]);
            let y = logic.pick([ZEROS, ZEROS, &ones, &c].concat(), &mode[2..4]);
            let z = logic.pick(
                [ZEROS, &cascaded, p, &c, p, &shifted(&cascaded), &shifted(p), ZEROS].concat(),
                &mode[4..],
            );
            let signs = [cascaded[47], p[47]].map(|sign| (logic.invert(sign), sign));
            let carries = vec![
                carry,
                signs[0].0,
                cascaded_carry,
                signs[0].1,
                held[WIDTH],
                signs[1].0,
                rounding,
                signs[1].1,
            ];
            let carry = logic.pick(carries, &carry_mode)[0];
            arithmetic_unit(logic, [&x, &y, &z], carry, &operation, lanes)
        });
        let mut result = [&sum[..], &carries[lanes - 1..]].concat();
        if has_p {
            cell.store_word("P", controls, (p, &sum), |_| (Some(false), false));
            cell.store_word("CARRYCASCOUT", controls, (&held[WIDTH..], &result[WIDTH..]), |_| {
                (Some(false), false)
            });
            result = held;
        }
        for name in ["P", "PCOUT"] {
            let outputs = cell.bus(Output, name, WIDTH as i64);
            cell.assign_word(&outputs, &result);
        }
        let cascades = cell.outputs("CARRYCASCOUT MULTSIGNOUT");
        cell.assign(cascades[0], result[WIDTH]);
        cell.refuse(&cascades[1..], "the sign for an accumulator of 96 bits");
        let is_subtraction = cell.gate(And, &operation[..2]);
        let carries = cell.logic(|logic| logic.xor_word(&carries, &vec![is_subtraction; lanes]));
        let carries = cell.stage(has_p, "CARRYOUT", controls, &carries);
        for (outputs, carry) in cell.bus(Output, "CARRYOUT", 4).chunks(4 / lanes).zip(carries) {
            cell.assign_word(outputs, &[&ZEROS[1..outputs.len()], &[carry]].concat());
        }
        detect_pattern(cell, &sum, &c, has_p.then_some(controls));
    }
}

/// The result, and the carry out of each lane.
fn arithmetic_unit(
    logic: &mut Logic,
    [x, y, z]: [&[Net]; 3],
    carry: Net,
    operation: &[Net],
    lanes: usize,
) -> (Vec<Net>, Vec<Net>) {
    let (z, differ) = (logic.xor_word(z, &[operation[0]; WIDTH]), logic.xor_word(x, y));
    let (odd, majority): (_, Vec<Net>) = (
        logic.xor_word(&differ, &z),
        (0..WIDTH).map(|bit| logic.choose(differ[bit], x[bit], z[bit])).collect(),
    );
    let (kept, carried) =
        (logic.choose_word(operation[3], &odd, &majority), logic.choose_word(operation[2], &majority, &[]));
    let is_logic = logic.either(operation[2], operation[3]);
    let (mut carry, mut result, mut carries) =
        (logic.choose(is_logic, carry, Net::ZERO), Vec::new(), Vec::new());
    for (kept, carried) in kept.chunks(WIDTH / lanes).zip(carried.chunks(WIDTH / lanes)) {
        let (&top, rest) = carried.split_last().expect("a lane has bits");
        let (sum, last) = logic.add_with_carry(
            kept,
            &[&[std::mem::replace(&mut carry, Net::ZERO)], rest].concat(),
            Net::ZERO,
        );
        result.extend(sum);
        carries.push(logic.differ(top, last));
    }
    (logic.xor_word(&result, &[operation[1]; WIDTH]), carries)
}

/// `controls` are those of P's register, if it has one.
fn detect_pattern(cell: &mut Cell<'_>, result: &[Net], c: &[Net], controls: Option<Controls>) {
    let (outputs, parameters) =
        (cell.outputs("PATTERNDETECT PATTERNBDETECT OVERFLOW UNDERFLOW"), &mut cell.parameters);
    parameters.word("AUTORESET_PATDET", &["NO_RESET"]);
    let has_mask = parameters.has("MASK");
    let [mut mask, mut pattern] = ["MASK", "PATTERN"].map(|name| parameters.constant(name, WIDTH));
    mask[..if has_mask { 0 } else { 46 }].fill(Net::ONE);
    if parameters.word("SEL_PATTERN", &["PATTERN", "C"]) == "C" {
        pattern = c.to_vec();
    }
    let masking = parameters.word("SEL_MASK", &["MASK", "C", "ROUNDING_MODE1", "ROUNDING_MODE2"]);
    if parameters.word("USE_PATTERN_DETECT", &["NO_PATDET", "PATDET"]) == "NO_PATDET" {
        return cell.refuse(&outputs, "the pattern detector, which is switched off,");
    }
    let found = cell.logic(|logic| {
        let mask = match masking {
            "MASK" => mask,
            "C" => c.to_vec(),
            _ => [&ZEROS[..if masking.ends_with('1') { 1 } else { 2 }], &logic.not_word(c)].concat()[..WIDTH]
                .to_vec(),
        };
        let differs = logic.xor_word(result, &pattern);
        [logic.not_word(&differs), differs].map(|word| {
            let fits = logic.or_word(&word, &mask);
            logic.reduce_and(&fits)
        })
    });
    let Some(controls) = controls else {
        cell.assign_word(&outputs[..2], &found);
        return cell.refuse(&outputs[2..], "the overflow, with no register for P,");
    };
    let found = cell.register("found", controls, &found);
    let (before, is_lost) = (cell.register("found_before", controls, &found), cell.gate(Nor, &found));
    let overflows: Vec<Net> =
        before.into_iter().map(|was_found| cell.gate(And, &[was_found, is_lost])).collect();
    cell.assign_word(&outputs, &[found, overflows].concat());
}
