//! The attribute `enum_encoding`, which GHDL passes over.
//!
//! GHDL's logic works on positions. A register of such a type stores the code, and any code that is no
//! value's stands for a spare position. So `when others` sees it, and a register that holds its value keeps it.

use flipsieve_netlist::wording::quoted;
use flipsieve_netlist::{Diagnostic, FlipFlop, Logic, Net, Result, Source};

use super::cells::number;
use super::file::{Edit, File};
use super::libraries::Project;
use super::shape::Scalar;

/// The literal that is added to a type whose bits have no position to spare.
const SPARE: &str = "flipsieve_spare";

pub struct Encoding {
    name: String,
    literals: Vec<String>,
    /// That of each literal, least significant bit first.
    pub codes: Vec<Vec<bool>>,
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
            encodings.push(Encoding { name: file.word(name).to_owned(), literals, codes });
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

/// Edits that give a spare position to each encoded type that lacks one, and an arm for it to each `case` on the type.
pub fn spare_states(file: &File, project: &Project<'_>) -> Vec<Edit> {
    let is_full = |(_, literals, _): &(usize, Vec<String>, usize)| literals.len().is_power_of_two();
    let mut edits: Vec<Edit> = attributes(file)
        .filter(is_full)
        .map(|(name, ..)| file.insert(file.end(name + 3), &format!(", {SPARE}")))
        .collect();
    if file.find(&["case"]).next().is_none() || project.encoded_literals.is_empty() {
        return edits;
    }
    // For each `case` that is open, whether it needs the arm.
    let mut open = Vec::new();
    for at in 0..file.len() {
        match (file.before(at), file.word(at), open.last_mut()) {
            ("end", "case", _) => {
                edits.extend((open.pop() == Some(true)).then(|| file.insert(at - 1, "when others => null;")))
            }
            (_, "case", _) => open.push(false),
            ("when", word, Some(needs)) if matches!(file.word(at + 1), "=>" | "|") => {
                *needs = project.encoded_literals.iter().any(|literal| literal == word);
            }
            _ => {}
        }
    }
    edits
}

/// The literals of the encoded types in `files` that get a spare position.
pub fn literals_of_full_types(files: &[File]) -> Vec<String> {
    files
        .iter()
        .flat_map(attributes)
        .filter(|(_, literals, _)| literals.len().is_power_of_two())
        .flat_map(|(_, literals, _)| literals)
        .collect()
}

impl Encoding {
    pub fn is_of(&self, scalar: &Scalar) -> bool {
        self.name == scalar.name && scalar.literals.starts_with(&self.literals)
    }

    /// Makes `bits`, which store a position from its lowest bit on, into flip-flops for the `outputs` that store
    /// its code. Returns those, and the position that they stand for.
    pub fn recode(&self, logic: &mut Logic, bits: &[FlipFlop], outputs: &[Net]) -> (Vec<FlipFlop>, Vec<Net>) {
        let word = |code: &[bool]| code.iter().map(|&bit| Net::constant(bit)).collect::<Vec<_>>();
        let pins = |pin: fn(&FlipFlop) -> Net| bits.iter().map(pin).collect::<Vec<_>>();
        let encode = |logic: &mut Logic, position: &[Net]| {
            self.codes.iter().enumerate().fold(outputs.to_vec(), |other, (at, code)| {
                let is_this = logic.equals(position, &number(at));
                logic.choose_word(is_this, &other, &word(code))
            })
        };
        let (data, forced) = (
            encode(logic, &pins(|bit| bit.data)),
            logic.or_word(&pins(|bit| bit.set), &pins(|bit| bit.reset)),
        );
        let is_forced = logic.reduce_or(&forced);
        // Each bit is set by the reset or never.
        let at_reset =
            bits.iter().rev().fold(0, |position, bit| 2 * position + usize::from(bit.set != Net::ZERO));
        let at_start =
            bits.iter().rev().try_fold(0, |position, bit| Some(2 * position + usize::from(bit.init?)));
        let flip_flop = |(place, &output): (usize, &Net)| {
            let bit_of = |position: usize| self.codes.get(position).is_some_and(|code| code[place]);
            let (set, reset) = if bit_of(at_reset) { (is_forced, Net::ZERO) } else { (Net::ZERO, is_forced) };
            FlipFlop { output, data: data[place], set, reset, init: at_start.map(bit_of), ..bits[0].clone() }
        };
        let position = self.codes.iter().enumerate().fold(number(self.codes.len()), |other, (at, code)| {
            let is_this = logic.equals(outputs, &word(code));
            logic.choose_word(is_this, &other, &number(at))
        });
        (outputs.iter().enumerate().map(flip_flop).collect(), Logic::extend(&position, bits.len(), false))
    }
}
