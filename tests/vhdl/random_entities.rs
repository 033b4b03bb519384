//! Random `numeric_std` expressions, slices and processes.

use std::fmt::Write;

use crate::support::Dice;

/// The vectors of one type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Unsigned,
    Signed,
}

impl Sign {
    fn name(self) -> &'static str {
        if self == Self::Signed { "signed" } else { "unsigned" }
    }
}

struct Writer<'a> {
    dice: &'a mut Dice,
    /// The name, the type and the width of each that can be read.
    registers: Vec<(String, Sign, usize)>,
}

/// The entity `random` with the ports `clk`, `rst`, `i` and `o`, and for each bit of `o` from the right its process.
pub fn entity(dice: &mut Dice) -> (String, Vec<String>) {
    let mut writer = Writer { dice, registers: Vec::new() };
    let (mut signals, mut processes, mut owners) = (String::new(), String::new(), Vec::new());
    for number in 0..60 {
        let (name, sign, width) = (format!("r{number}"), writer.sign(), 2 + writer.dice.below(9));
        let range = writer.dice.pick(&[
            format!("{} downto 0", width - 1),
            format!("{} downto 3", width + 2),
            format!("1 to {width}"),
        ]);
        writeln!(signals, "signal {name} : {}({range}) := (others => '0');", sign.name()).unwrap();
        writer.registers = vec![(name.clone(), sign, width)];
        let body = writer.statement(2);
        let process = match writer.dice.one_in(2) {
            true => format!("process (clk) begin if rising_edge(clk) then {body} end if; end process;"),
            false => format!(
                "process (clk, rst) begin if rst = '1' then {name} <= (others => '1'); elsif rising_edge(clk) then {body} end if; end process;"
            ),
        };
        writeln!(
            processes,
            "{process}\no({} downto {}) <= std_logic_vector({name});",
            owners.len() + width - 1,
            owners.len()
        )
        .unwrap();
        owners.extend(std::iter::repeat_n(format!("{}({range}) in {process}", sign.name()), width));
    }
    let text = format!(
        "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
         entity random is port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector({} downto 0)); end;
         architecture rtl of random is\n{signals}begin\n{processes}end;",
        owners.len() - 1
    );
    (text, owners)
}

impl Writer<'_> {
    fn sign(&mut self) -> Sign {
        self.dice.pick(&[Sign::Unsigned, Sign::Signed])
    }

    fn choice(&mut self, words: &'static str) -> &'static str {
        self.dice.pick(&words.split(' ').collect::<Vec<_>>())
    }

    fn input(&mut self, sign: Sign, width: usize) -> String {
        let low = self.dice.below(32 - width);
        format!("{}(i({} downto {low}))", sign.name(), low + width - 1)
    }

    /// A natural below 2 to the power of `bits` that is not constant.
    fn natural(&mut self, bits: usize) -> String {
        format!("to_integer({})", self.input(Sign::Unsigned, bits))
    }

    /// An integer that goes with a vector of `sign`, and that need not fit in it.
    fn integer(&mut self, sign: Sign) -> String {
        let (bits, number) = (1 + self.dice.below(9), self.dice.pick(&[1, 2, 3, 7, 20, 200, 300]));
        match self.dice.below(3) {
            0 => format!("to_integer({})", self.input(sign, bits)),
            1 if sign == Sign::Signed => format!("(-{number})"),
            _ => number.to_string(),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (sign, operator) = (self.sign(), self.choice("= /= < <= > >="));
        let (vector, integer) = (self.vector(sign, depth).0, self.integer(sign));
        match self.dice.below(4) {
            0 => format!("{vector} {operator} {integer}"),
            1 => format!("{integer} {operator} {vector}"),
            2 => format!(
                "{} {operator} {integer} {} {}",
                self.integer(Sign::Signed),
                self.choice("+ - *"),
                self.natural(3)
            ),
            _ => format!("{vector} {operator} {}", self.vector(sign, depth).0),
        }
    }

    /// An expression, and its width.
    fn vector(&mut self, sign: Sign, depth: usize) -> (String, usize) {
        let (name, width) = (sign.name(), 2 + self.dice.below(8));
        if depth == 0 {
            let (register, _, own) = self.registers[0].clone();
            return match self.dice.below(6) {
                0 => (format!("{name}({register})"), own),
                1 => {
                    let (at, step, low) = (self.natural(2), 1 + self.dice.below(4), self.dice.below(9));
                    (
                        format!(
                            "{name}(i({step} * {at} + {} downto {step} * {at} + {low}))",
                            low + width - 1
                        ),
                        width,
                    )
                }
                _ => (self.input(sign, width), width),
            };
        }
        let ((a, of_a), (b, of_b)) = (self.vector(sign, depth - 1), self.vector(sign, depth - 1));
        let (integer, division) = (self.integer(sign), self.choice("/ mod rem"));
        // A divisor is odd, so that it is not 0.
        let odd = |vector: &str, width: usize| format!("({vector} or to_{name}(1, {width}))");
        match self.dice.below(15) {
            0 => (format!("({a} {} {b})", self.choice("+ -")), of_a.max(of_b)),
            1 => (format!("({a} {} {integer})", self.choice("+ -")), of_a),
            2 => (format!("({integer} {} {a})", self.choice("+ -")), of_a),
            3 if of_a + of_b < 24 => (format!("({a} * {b})"), of_a + of_b),
            4 if of_a < 12 => {
                (self.dice.pick(&[format!("({a} * {integer})"), format!("({integer} * {a})")]), 2 * of_a)
            }
            5 => (format!("({a} {division} {})", odd(&b, of_b)), if division == "/" { of_a } else { of_b }),
            6 => (format!("({a} {division} {})", self.dice.pick(&[2, 3, 8, 20, 300])), of_a),
            // The library's own `mod` and `rem` fail on a left operand that is the wider one.
            7 => (
                format!("({} {division} {})", if division == "/" { &integer } else { "1" }, odd(&a, of_a)),
                of_a,
            ),
            8 => (
                format!(
                    "{}({a}, {})",
                    self.choice("shift_left shift_right rotate_left rotate_right"),
                    self.natural(3)
                ),
                of_a,
            ),
            9 => (format!("({a} {} {})", self.choice("sll srl rol ror"), self.dice.below(5)), of_a),
            10 => (format!("({a} {} resize({b}, {of_a}))", self.choice("and or xor nand")), of_a),
            11 if sign == Sign::Signed => (format!("({} {a})", self.choice("- abs not")), of_a),
            12 => (format!("to_{name}({integer}, {width})"), width),
            13 => {
                let other = if sign == Sign::Signed { Sign::Unsigned } else { Sign::Signed };
                let (inner, width) = self.vector(other, depth - 1);
                (format!("{name}({inner})"), width)
            }
            _ => (format!("resize({a}, {width})"), width),
        }
    }

    fn statement(&mut self, depth: usize) -> String {
        let (name, sign, width) = self.registers[0].clone();
        match self.dice.below(if depth == 0 { 3 } else { 6 }) {
            0 => format!("{name}({name}'low + {}) <= i({});", self.natural(1), self.natural(5)),
            3 => format!("if {} then {} end if;", self.condition(1), self.statement(depth - 1)),
            4 => {
                let [a, b, c] = [(); 3].map(|()| self.statement(depth - 1));
                format!("{a} if {} then {b} elsif {} then {c} end if;", self.condition(1), self.condition(0))
            }
            5 => {
                let [a, b] = [(); 2].map(|()| self.statement(depth - 1));
                format!(
                    "case {} is when 0 | 5 => {a} when 1 to 3 => {b} when others => null; end case;",
                    self.natural(3)
                )
            }
            _ => format!("{name} <= resize({}, {width});", self.vector(sign, 2).0),
        }
    }
}
