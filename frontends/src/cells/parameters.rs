//! The parameters of a built-in cell, in the many ways that netlists write them.

use flipsieve_diagnostics::{counted, listed, quoted};
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::{Parameter, Value};

/// Electrical and simulation settings. `GSR` only matters with a `GSR` cell, which is refused.
const HARMLESS: &str = "ASYNC_RESET_RELEASE CAPACITANCE CCIO_EN DIFF_TERM DQS_BIAS DRIVE GSR IBUF_DELAY_VALUE \
                        IBUF_LOW_PWR IFD_DELAY_VALUE INIT_DATA IO_STANDARD IOSTANDARD LOC MSGON \
                        RDADDR_COLLISION_HWCONFIG SIM_COLLISION_CHECK SIM_DEVICE SLEW WID XON";

/// Hands out values, and remembers what was wrong with them and which were never asked for.
pub struct Parameters<'a> {
    unread: Vec<&'a Parameter>,
    problem: Option<String>,
    /// The names that have been asked for.
    pub asked: Vec<String>,
    /// Those that have been handed out, each in the form that Verilog takes.
    read: Vec<Parameter>,
}

impl<'a> Parameters<'a> {
    pub fn new(given: &'a [Parameter]) -> Self {
        Self { unread: given.iter().collect(), problem: None, asked: Vec::new(), read: Vec::new() }
    }

    /// All of them in the form that Verilog takes, unless something is wrong with one.
    pub fn check(mut self) -> Result<Vec<Parameter>, String> {
        let is_harmless = |name: &str| HARMLESS.split(' ').any(|known| known.eq_ignore_ascii_case(name));
        match (self.problem, self.unread.iter().find(|parameter| !is_harmless(&parameter.name))) {
            (Some(problem), _) => Err(problem),
            (_, Some(unread)) => {
                Err(format!("its parameter {} is unknown or repeated", quoted(&unread.name)))
            }
            _ => {
                self.read.extend(self.unread.into_iter().cloned());
                Ok(self.read)
            }
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.unread.iter().any(|parameter| parameter.name.eq_ignore_ascii_case(name))
    }

    fn take(&mut self, name: &str) -> Option<&'a Value> {
        self.asked.push(name.to_owned());
        let place = self.unread.iter().position(|parameter| parameter.name.eq_ignore_ascii_case(name))?;
        let parameter = self.unread.remove(place);
        // Capitals are the rule, but a library may spell them all in lower case.
        let spelling = if name.contains(char::is_lowercase) { name } else { &parameter.name };
        self.read.push(Parameter { name: spelling.to_owned(), value: parameter.value.clone() });
        Some(&parameter.value)
    }

    /// Notes what the one that was last taken stands for.
    fn means(&mut self, value: Value) {
        self.read.last_mut().expect("one has been taken").value = value;
    }

    /// A number of `width` bits, least significant first. It is 0 unless it is given.
    pub fn number(&mut self, name: &str, width: usize) -> Vec<bool> {
        let value = self.take(name);
        value.map_or_else(|| vec![false; width], |value| self.fit(name, value, width))
    }

    fn fit(&mut self, name: &str, value: &Value, width: usize) -> Vec<bool> {
        let bits = bits_of(value, width).filter(|bits| !bits.iter().skip(width).any(|&bit| bit));
        let mut bits = bits.unwrap_or_else(|| {
            let shown =
                if let Value::Text(text) = value { format!(", {},", quoted(text)) } else { String::new() };
            let width = counted(width, "bit");
            self.problem.get_or_insert(format!("its `{name}`{shown} is not clearly a number of {width}"));
            Vec::new()
        });
        bits.resize(width, false);
        // Lattice's RAMs take these as strings.
        let is_string = name.starts_with("INITVAL") || name.starts_with("CSDECODE");
        if !(is_string
            && matches!(value, Value::Text(text) if text.starts_with("0x") || text.starts_with("0b")))
        {
            self.means(Value::Bits(bits.clone()));
        }
        bits
    }

    /// A parameter's bits as constant nets.
    pub fn constant(&mut self, name: &str, width: usize) -> Vec<Net> {
        self.number(name, width).into_iter().map(Net::constant).collect()
    }

    /// Which of the `modelled` integers a parameter is. The first is the default.
    pub fn integer(&mut self, name: &str, modelled: &[usize]) -> usize {
        let Some(value) = self.take(name) else { return modelled[0] };
        let of_bits = |bits: Vec<bool>| {
            bits.iter()
                .rev()
                .try_fold(0_usize, |number, &bit| Some(number.checked_mul(2)? + usize::from(bit)))
        };
        let decimal = if let Value::Text(text) = value { text.trim().parse().ok() } else { None };
        let readings = [decimal, bits_of(value, 0).and_then(of_bits)];
        let number =
            readings.into_iter().flatten().find(|number| modelled.contains(number)).unwrap_or_else(|| {
                self.refuse(format!(
                    "its `{name}` is none of {}",
                    listed(modelled.iter().map(usize::to_string))
                ));
                modelled[0]
            });
        self.means(Value::Bits((0..32).map(|place| number >> place & 1 == 1).collect()));
        number
    }

    /// A parameter of one bit, which is 0 unless it is given.
    pub fn flag(&mut self, name: &str) -> bool {
        self.number(name, 1)[0]
    }

    /// Makes the cell one that cannot be modelled, for this `reason`.
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.problem.get_or_insert(reason.into());
    }

    /// Takes those that have not been asked for to make no difference.
    pub fn ignore_rest(&mut self) {
        self.read.extend(self.unread.drain(..).cloned());
    }

    /// Whether `IS_pin_INVERTED` is set.
    pub fn inverts(&mut self, pin: &str) -> bool {
        self.number(&format!("IS_{pin}_INVERTED"), 1)[0]
    }

    /// A flip-flop's `INIT`.
    pub fn initial_value(&mut self, default: Option<bool>) -> Option<bool> {
        let Some(value) = self.take("INIT") else { return default };
        let text = if let Value::Text(text) = value { text.trim().to_lowercase() } else { String::new() };
        let init = match text.as_str() {
            "x" | "1'x" | "1'bx" | "1'hx" => None,
            "r" => Some(false),
            "s" => Some(true),
            _ => Some(self.fit("INIT", value, 1)[0]),
        };
        self.means(Value::Bits(Vec::from_iter(init)));
        init
    }

    /// Which of the `modelled` words a parameter is. The first is the default.
    pub fn word<'w>(&mut self, name: &str, modelled: &[&'w str]) -> &'w str {
        let Some(value) = self.take(name) else { return modelled[0] };
        let spelt = bits_of(value, 0).map(|bits| characters(&bits));
        let found = modelled.iter().find(|&&word| {
            matches!(value, Value::Text(text) if text.trim() == word) || spelt.as_deref() == Some(word)
        });
        let word = found.copied().unwrap_or_else(|| {
            self.problem.get_or_insert(format!("its `{name}` is none of {}", listed(modelled)));
            modelled[0]
        });
        self.means(Value::Text(word.to_owned()));
        word
    }
}

/// The string that Verilog stores as `bits`.
fn characters(bits: &[bool]) -> String {
    let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.chunks(8).rev().map(byte).skip_while(|&byte| byte == 0).map(char::from).collect()
}

/// `value` as a number, where `width` bits are expected.
fn bits_of(value: &Value, width: usize) -> Option<Vec<bool>> {
    let text = match value {
        Value::Bits(bits) => return Some(bits.clone()),
        Value::Text(text) => text.trim().to_lowercase().replace('_', ""),
    };
    // Yosys leaves the words of a RAM open that the design does not use. They are 0 in the bitstream.
    if width > 1
        && text.len() == width
        && text.contains('x')
        && !text.contains(|digit| !matches!(digit, '0' | '1' | 'x'))
    {
        return digits_to_bits(&text.replace('x', "0"), 1);
    }
    if let Some((size, rest)) = text.split_once('\'') {
        let mut bits = match rest.split_at_checked(1)? {
            ("b", digits) => digits_to_bits(digits, 1)?,
            ("o", digits) => digits_to_bits(digits, 3)?,
            ("h", digits) => digits_to_bits(digits, 4)?,
            ("d", digits) => digits_to_bits(&format!("{:b}", digits.parse::<u128>().ok()?), 1)?,
            _ => return None,
        };
        bits.truncate(if size.is_empty() { usize::MAX } else { size.parse().ok()? });
        return Some(bits);
    }
    if let Some(digits) = text.strip_prefix("0x") {
        return digits_to_bits(digits, 4);
    }
    // Bare digits are told apart by their number: `0b10` is hexadecimal in a table of 16 bits.
    if text.len() == width.div_ceil(4) {
        return digits_to_bits(&text, 4);
    }
    match (text.strip_prefix("0b"), digits_to_bits(&text, 1)) {
        (Some(digits), _) if digits.len() == width => digits_to_bits(digits, 1),
        (Some(_), _) => None,
        (None, Some(bits)) => (bits.len() >= width || !bits[1..].contains(&true)).then_some(bits),
        (None, None) => digits_to_bits(&text, 4),
    }
}

fn digits_to_bits(digits: &str, bits_per_digit: u32) -> Option<Vec<bool>> {
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let digit = digit.to_digit(1 << bits_per_digit)?;
        bits.extend((0..bits_per_digit).map(|place| digit >> place & 1 == 1));
    }
    (!bits.is_empty()).then_some(bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn init(text: &str, width: usize) -> Result<u64, String> {
        let given = [Parameter { name: "init".to_owned(), value: Value::Text(text.to_owned()) }];
        let mut parameters = Parameters::new(&given);
        let bits = parameters.number("INIT", width);
        parameters.check().map(|_| bits.iter().rev().fold(0, |number, &bit| number << 1 | u64::from(bit)))
    }

    #[test]
    fn a_table_is_read_however_it_is_written() {
        for text in ["8'hE8", "E8", "0xe8", "11101000", "0b11101000", "8'b1110_1000", "8'd232", "8'o350"] {
            assert_eq!(init(text, 8), Ok(0xe8), "{text}");
        }
        assert_eq!(init("10", 8), Ok(0x10));
        assert_eq!(init("10", 2), Ok(2));
        assert_eq!(init("0B10", 16), Ok(0x0b10));
    }

    #[test]
    fn a_doubtful_table_is_refused() {
        for text in ["110", "1E8", "8'hx8", "", "8'", "é"] {
            assert!(init(text, 8).unwrap_err().ends_with("is not clearly a number of 8 bits"), "{text}");
        }
    }
}
