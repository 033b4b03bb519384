//! The attribute `enum_encoding`, which GHDL passes over.
//!
//! GHDL's logic works on positions. A register of such a type stores the code, and any code that is no
//! value's stands for a spare position. So `when others` sees it, and a register that holds its value keeps it.

use flipsieve_diagnostics::{Diagnostic, Result, Source, quoted};
use flipsieve_netlist::{FlipFlop, Logic, Net};

use super::cells::number;
use super::file::{Edit, File};
use super::libraries::Project;
use super::shape::Scalar;

/// What follows the name of an encoded type in GHDL's copies, before numbers that make it unique.
pub const MARK: &str = "_flipsieve_";

pub struct Encoding {
    /// The name of the type in GHDL's copies.
    name: String,
    /// The code of each literal, least significant bit first.
    pub codes: Vec<Vec<bool>>,
}

fn unique_name(file: &File, name: usize) -> String {
    format!("{}{MARK}{}_{name}", file.word(name), file.number)
}

/// Each type in `file` with the attribute: the number of its name, its literals, and the number of the attribute's value.
fn attributes(file: &File) -> impl Iterator<Item = (usize, Vec<String>, usize)> {
    file.find(&["attribute", "enum_encoding", "of", "", ":", "type", "is"]).filter_map(|at| {
        let start =
            file.find(&["type", file.word(at + 3), "is", "("]).take_while(|&start| start < at).last()?;
        let literals = (start + 4..file.end(start + 4)).step_by(2).map(|at| file.word(at).to_owned());
        Some((start + 1, literals.collect(), at + 7))
    })
}

pub fn find(project: &Project<'_>, sources: &[Source]) -> Result<Vec<Encoding>> {
    let mut encodings = Vec::new();
    for file in project.files() {
        for (name, literals, value) in attributes(file) {
            let parts = (value..file.end(value)).filter(|&at| file.word(at) != "&");
            let text: Option<String> =
                parts.map(|at| file.word(at).strip_prefix('"')?.strip_suffix('"')).collect();
            let Some(codes) =
                text.and_then(|text| codes(&text, literals.len())).filter(|codes| codes[0].len() <= 64)
            else {
                let message = format!("this encoding of {} is not understood", quoted(file.word(name)));
                return Err(Diagnostic::new(message)
                    .at(&sources[file.number as usize], file.bytes(value..value + 1))
                    .help("give each value a code of its own of up to 64 bits, as in \"001 010 100\", or write \"one-hot\", \"gray\" or \"sequential\""));
            };
            encodings.push(Encoding { name: unique_name(file, name), codes });
        }
    }
    Ok(encodings)
}

fn codes(text: &str, count: usize) -> Option<Vec<Vec<bool>>> {
    let each = |width: usize, bit: &dyn Fn(usize, usize) -> bool| {
        Some((0..count).map(|value| (0..width).map(|place| bit(value, place)).collect()).collect())
    };
    let width = count.next_power_of_two().ilog2().max(1) as usize;
    match &*text.replace(['-', '_', ' '], "") {
        "onehot" => return each(count, &|value, place| value == place),
        "gray" => return each(width, &|value, place| (value ^ value >> 1) >> place & 1 == 1),
        "sequential" | "binary" | "default" => return each(width, &|value, place| value >> place & 1 == 1),
        _ => {}
    }
    let code = |word: &str| word.chars().rev().map(|digit| digit.to_digit(2).map(|bit| bit == 1)).collect();
    let codes: Vec<Vec<bool>> = text.split_whitespace().map(code).collect::<Option<_>>()?;
    let is_sound =
        |(at, code): (usize, &Vec<bool>)| code.len() == codes[0].len() && !codes[..at].contains(code);
    (codes.len() == count && codes.iter().enumerate().all(is_sound)).then_some(codes)
}

/// An encoded type whose bits have no position to spare: its file, the number of its name, its name and its literals.
pub type FullType = (u32, usize, String, Vec<String>);

pub fn full_types(project: &Project<'_>) -> Vec<FullType> {
    let of_file = |file| {
        attributes(file)
            .map(move |(name, literals, _)| (file.number, name, file.word(name).to_owned(), literals))
    };
    project
        .files()
        .into_iter()
        .flat_map(of_file)
        .filter(|(.., literals)| literals.len().is_power_of_two())
        .collect()
}

/// Edits that make each encoded type a subtype of one that has a name of its own, and a position to spare.
pub fn base_types(file: &File, full: &[FullType]) -> Vec<Edit> {
    let mut edits = Vec::new();
    for (name, literals, _) in attributes(file) {
        let (own, base, close) = (file.word(name), unique_name(file, name), file.end(name + 3));
        let spare = if literals.len().is_power_of_two() { format!(", {base}_spare") } else { String::new() };
        edits.push(file.replace(name..name + 1, &base));
        edits.push(file.replace(close..close + 1, &format!("{spare}); subtype {own} is {base}")));
        let next = file.find(&["type", own, "is"]).find(|&at| at > name).unwrap_or(file.len());
        let attributed = ["of", own, ":", "type"];
        let places = file.find(&attributed).filter(|at| (name..next).contains(at));
        edits.extend(places.map(|at| file.replace(at + 3..at + 4, "subtype")));
    }
    if !full.is_empty() {
        edits.extend(
            (0..file.len())
                .filter_map(|at| without_spare(file, at, full).or_else(|| last_arm(file, at, full))),
        );
    }
    edits
}

/// If the word `at` stands for the bounds of one of the `full` types, an edit that leaves the spare position out.
fn without_spare(file: &File, at: usize, full: &[FullType]) -> Option<Edit> {
    let own = file.word(at);
    let mut named = full.iter().filter(|(_, _, name, _)| name == own).peekable();
    named.peek()?;
    let nearest = file.find(&["type", own, "is"]).take_while(|&start| start < at).last();
    let (.., literals) = named.find(|&&(number, name, ..)| {
        nearest.is_none_or(|start| (number, name) == (file.number, start + 1))
    })?;
    let last = format!("{own}'val({})", literals.len() - 1);
    let opening = (0..at).rev().find(|&at| matches!(file.word(at), "(" | ")" | ";"));
    let is_index = opening.is_some_and(|opening| file.before(opening) == "array");
    match [file.word(at + 1), file.word(at + 2)] {
        ["'", "high" | "right"] => Some(file.replace(at + 1..at + 3, &last[own.len()..])),
        ["'", "range"] => Some(file.replace(at + 1..at + 3, &format!("'left to {last}"))),
        ["loop" | "generate", _] if file.before(at) == "in" => {
            Some(file.insert(at + 1, &format!("'left to {last}")))
        }
        ["," | ")", _] if is_index => Some(file.insert(at + 1, &format!("range {own}'left to {last}"))),
        _ => None,
    }
}

/// If a `case` or a `select` starts at `start` and names each value of one of the `full` types, an edit that gives
/// the spare position to its last arm.
fn last_arm(file: &File, start: usize, full: &[FullType]) -> Option<Edit> {
    let whens: Vec<usize> = match (file.before(start), file.word(start)) {
        (_, "select") => file.outermost(start).filter(|&at| file.word(at) == "when").collect(),
        (before, "case") if before != "end" => {
            let mut depth = 0;
            let arms = (start..file.len()).map_while(|at| {
                depth += i32::from(file.word(at) == "case") * if file.before(at) == "end" { -1 } else { 1 };
                (depth > 0).then_some(
                    (depth == 1 && file.word(at) == "when" && matches!(file.word(at + 2), "=>" | "|" | "to"))
                        .then_some(at),
                )
            });
            arms.flatten().collect()
        }
        _ => return None,
    };
    let choices = |when: usize| {
        when + 1..(when + 2..).step_by(2).find(|&at| !matches!(file.word(at), "|" | "to")).unwrap_or(when)
    };
    let named: Vec<&str> =
        whens.iter().flat_map(|&when| choices(when).step_by(2)).map(|at| file.word(at)).collect();
    let has_all =
        |(.., literals): &FullType| named.iter().all(|word| literals.iter().any(|literal| literal == word));
    whens.last().filter(|_| full.iter().any(has_all)).map(|&last| file.replace(choices(last), "others"))
}

impl Encoding {
    pub fn is_of(&self, scalar: &Scalar) -> bool {
        self.name == scalar.name
    }

    /// Makes `bits`, which store a position from its lowest bit on, into flip-flops for the `outputs` that store
    /// its code. Returns those, and the position that they stand for.
    pub fn recode(&self, logic: &mut Logic, bits: &[FlipFlop], outputs: &[Net]) -> (Vec<FlipFlop>, Vec<Net>) {
        let word = |code: &[bool]| code.iter().map(|&bit| Net::constant(bit)).collect::<Vec<_>>();
        let pins = |pin: fn(&FlipFlop) -> Net| bits.iter().map(pin).collect::<Vec<_>>();
        let encode = |logic: &mut Logic, position: &[Net], other: &[Net]| {
            self.codes.iter().enumerate().fold(other.to_vec(), |other, (at, code)| {
                let is_this = logic.equals(position, &number(at));
                logic.choose_word(is_this, &other, &word(code))
            })
        };
        let (data, forced) = (
            encode(logic, &pins(|bit| bit.data), outputs),
            logic.or_word(&pins(|bit| bit.set), &pins(|bit| bit.reset)),
        );
        let is_forced = logic.reduce_or(&forced);
        // With several resets, the position that is forced is no constant.
        let is_fixed = bits.iter().all(|bit| bit.set == Net::ZERO || bit.reset == Net::ZERO);
        let loaded = (!is_fixed).then(|| {
            let code = encode(logic, &pins(|bit| bit.set), &vec![Net::ZERO; outputs.len()]);
            let inverse = logic.not_word(&code);
            [code, inverse].map(|word| word.iter().map(|&bit| logic.both(is_forced, bit)).collect::<Vec<_>>())
        });
        let at_reset =
            bits.iter().rev().fold(0, |position, bit| 2 * position + usize::from(bit.set != Net::ZERO));
        let at_start =
            bits.iter().rev().try_fold(0, |position, bit| Some(2 * position + usize::from(bit.init?)));
        let flip_flop = |(place, &output): (usize, &Net)| {
            let bit_of = |position: usize| self.codes.get(position).is_some_and(|code| code[place]);
            let (set, reset) = match &loaded {
                Some([set, reset]) => (set[place], reset[place]),
                None if bit_of(at_reset) => (is_forced, Net::ZERO),
                None => (Net::ZERO, is_forced),
            };
            FlipFlop { output, data: data[place], set, reset, init: at_start.map(bit_of), ..bits[0].clone() }
        };
        let position = self.codes.iter().enumerate().fold(number(self.codes.len()), |other, (at, code)| {
            let is_this = logic.equals(outputs, &word(code));
            logic.choose_word(is_this, &other, &number(at))
        });
        (outputs.iter().enumerate().map(flip_flop).collect(), Logic::extend(&position, bits.len(), false))
    }
}
