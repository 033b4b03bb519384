//! Arithmetic on words of nets, least significant bit first, with no gates for what is constant.
//!
//! Where two words meet, the shorter is filled up with zeros, or with its sign if `is_signed`.

use crate::{GateKind, Logic, Net, Operation};

/// How a division reads its operands and rounds its quotient.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Division {
    /// Both operands are unsigned.
    Unsigned,
    /// Signed, towards zero: the remainder has the dividend's sign.
    Truncating,
    /// Signed, downwards: the remainder has the divisor's sign.
    Flooring,
}

impl Logic {
    /// The inverse of a net.
    pub fn invert(&mut self, net: Net) -> Net {
        match net {
            Net::ZERO => Net::ONE,
            Net::ONE => Net::ZERO,
            _ => self.gate(GateKind::Not, &[net]),
        }
    }

    /// The OR of two nets.
    pub fn either(&mut self, a: Net, b: Net) -> Net {
        match (a, b) {
            (Net::ONE, _) | (_, Net::ONE) => Net::ONE,
            (Net::ZERO, other) | (other, Net::ZERO) => other,
            _ => self.gate(GateKind::Or, &[a, b]),
        }
    }

    /// The XOR of two nets.
    pub fn differ(&mut self, a: Net, b: Net) -> Net {
        match (a, b) {
            (Net::ZERO, other) | (other, Net::ZERO) => other,
            (Net::ONE, other) | (other, Net::ONE) => self.invert(other),
            _ => self.gate(GateKind::Xor, &[a, b]),
        }
    }

    /// `word` cut or filled up to `width` bits.
    pub fn extend(word: &[Net], width: usize, is_signed: bool) -> Vec<Net> {
        let fill = if is_signed { sign(word) } else { Net::ZERO };
        (0..width).map(|place| word.get(place).copied().unwrap_or(fill)).collect()
    }

    /// The inverse of each bit.
    pub fn not_word(&mut self, word: &[Net]) -> Vec<Net> {
        word.iter().map(|&net| self.invert(net)).collect()
    }

    /// The AND of each pair of bits.
    pub fn and_word(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        pairs(a, b, false).map(|(a, b)| self.both(a, b)).collect()
    }

    /// The OR of each pair of bits.
    pub fn or_word(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        pairs(a, b, false).map(|(a, b)| self.either(a, b)).collect()
    }

    /// The XOR of each pair of bits.
    pub fn xor_word(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        pairs(a, b, false).map(|(a, b)| self.differ(a, b)).collect()
    }

    /// Whether every bit is high.
    pub fn reduce_and(&mut self, word: &[Net]) -> Net {
        word.iter().fold(Net::ONE, |all, &net| self.both(all, net))
    }

    /// Whether any bit is high.
    pub fn reduce_or(&mut self, word: &[Net]) -> Net {
        word.iter().fold(Net::ZERO, |any, &net| self.either(any, net))
    }

    /// Whether an odd number of bits is high.
    pub fn reduce_xor(&mut self, word: &[Net]) -> Net {
        word.iter().fold(Net::ZERO, |odd, &net| self.differ(odd, net))
    }

    /// `a + b + carry`, as wide as the wider operand, and the carry out.
    pub fn add_with_carry(&mut self, a: &[Net], b: &[Net], mut carry: Net) -> (Vec<Net>, Net) {
        let mut sum = Vec::new();
        for (a, b) in pairs(a, b, false) {
            let odd = self.differ(a, b);
            sum.push(self.differ(odd, carry));
            carry = self.majority(a, b, carry, odd);
        }
        (sum, carry)
    }

    /// The value that two or more of the three have. `odd` is `a ^ b`.
    fn majority(&mut self, a: Net, b: Net, c: Net, odd: Net) -> Net {
        match (a, b, c) {
            (Net::ZERO, x, y) | (x, Net::ZERO, y) | (x, y, Net::ZERO) => self.both(x, y),
            (Net::ONE, x, y) | (x, Net::ONE, y) | (x, y, Net::ONE) => self.either(x, y),
            _ => self.choose(odd, a, c),
        }
    }

    /// `a + b`, as wide as the wider operand.
    pub fn add_words(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        self.noted(Operation::Add, [a, b], |logic| logic.add_with_carry(a, b, Net::ZERO).0)
    }

    /// `a - b`, as wide as the wider operand.
    pub fn subtract(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        self.noted(Operation::Subtract, [a, b], |logic| logic.subtract_if_fits(a, b).0)
    }

    /// `a - b`, and whether `a` is at least `b`.
    fn subtract_if_fits(&mut self, a: &[Net], b: &[Net]) -> (Vec<Net>, Net) {
        let inverse = self.not_word(&Self::extend(b, a.len().max(b.len()), false));
        self.add_with_carry(a, &inverse, Net::ONE)
    }

    /// `-word`, as wide as `word`.
    pub fn negate(&mut self, word: &[Net]) -> Vec<Net> {
        self.noted(Operation::Subtract, [&[], word], |logic| logic.negate_if(Net::ONE, word))
    }

    fn negate_if(&mut self, condition: Net, word: &[Net]) -> Vec<Net> {
        let flipped: Vec<Net> = word.iter().map(|&net| self.differ(net, condition)).collect();
        self.add_with_carry(&flipped, &[], condition).0
    }

    /// The magnitude of a signed word, as an unsigned word of the same width.
    pub fn absolute(&mut self, word: &[Net]) -> Vec<Net> {
        self.negate_if(sign(word), word)
    }

    /// `a * b`, as wide as the wider operand. Extend both first for a signed or a full product.
    pub fn multiply(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        self.noted(Operation::Multiply, [a, b], |logic| logic.add_rows(a, b))
    }

    fn add_rows(&mut self, a: &[Net], b: &[Net]) -> Vec<Net> {
        let width = a.len().max(b.len());
        let mut product = vec![Net::ZERO; width];
        for (place, &factor) in b.iter().enumerate().filter(|(_, factor)| **factor != Net::ZERO) {
            let row: Vec<Net> = a.iter().take(width - place).map(|&net| self.both(net, factor)).collect();
            let sum = self.add_words(&product[place..], &row);
            product[place..].copy_from_slice(&sum);
        }
        product
    }

    /// The quotient and the remainder, as wide as the wider operand. Both are 0 if `divisor` is.
    pub fn divide(&mut self, dividend: &[Net], divisor: &[Net], kind: Division) -> (Vec<Net>, Vec<Net>) {
        let (a, b): (Vec<Net>, Vec<Net>) = pairs(dividend, divisor, kind != Division::Unsigned).unzip();
        if kind == Division::Unsigned {
            return self.divide_unsigned(&a, &b);
        }
        let magnitudes = (self.absolute(&a), self.absolute(&b));
        let (quotient, remainder) = self.divide_unsigned(&magnitudes.0, &magnitudes.1);
        let signs_differ = self.differ(sign(&a), sign(&b));
        let (quotient, remainder) =
            (self.negate_if(signs_differ, &quotient), self.negate_if(sign(&a), &remainder));
        if kind == Division::Truncating {
            return (quotient, remainder);
        }
        let is_inexact = self.reduce_or(&remainder);
        let was_rounded_up = vec![self.both(signs_differ, is_inexact); a.len()];
        let correction = self.and_word(&b, &was_rounded_up);
        (self.add_words(&quotient, &was_rounded_up), self.add_words(&remainder, &correction))
    }

    /// Long division of two words of one width.
    fn divide_unsigned(&mut self, dividend: &[Net], divisor: &[Net]) -> (Vec<Net>, Vec<Net>) {
        let width = dividend.len();
        let divisor = &divisor[..divisor.iter().rposition(|&net| net != Net::ZERO).map_or(0, |top| top + 1)];
        let is_defined = vec![self.reduce_or(divisor); width];
        let (mut quotient, mut remainder) = (vec![Net::ZERO; width], Vec::new());
        for place in (0..width).rev() {
            remainder.insert(0, dividend[place]);
            let (low, high) = divisor.split_at(remainder.len().min(divisor.len()));
            let (difference, low_fits) = self.subtract_if_fits(&remainder, low);
            let is_too_long = self.reduce_or(high);
            let is_short = self.invert(is_too_long);
            quotient[place] = self.both(low_fits, is_short);
            remainder = self.choose_word(quotient[place], &remainder, &difference);
            remainder.truncate(divisor.len());
        }
        (self.and_word(&quotient, &is_defined), self.and_word(&remainder, &is_defined))
    }

    /// Whether `a < b`.
    pub fn is_less(&mut self, a: &[Net], b: &[Net], is_signed: bool) -> Net {
        let operation = if is_signed { Operation::SignedLess } else { Operation::Less };
        self.noted(operation, [a, b], |logic| vec![logic.borrows(a, b, is_signed)])[0]
    }

    fn borrows(&mut self, a: &[Net], b: &[Net], is_signed: bool) -> Net {
        let width = a.len().max(b.len());
        pairs(a, b, is_signed).enumerate().fold(Net::ZERO, |less, (place, (a, b))| {
            let (a, b) = if is_signed && place + 1 == width { (b, a) } else { (a, b) };
            let not_a = self.invert(a);
            let odd = self.differ(not_a, b);
            self.majority(not_a, b, less, odd)
        })
    }

    /// Whether `a == b`.
    pub fn equals(&mut self, a: &[Net], b: &[Net]) -> Net {
        self.noted(Operation::Equal, [a, b], |logic| vec![logic.has_equal_bits(a, b)])[0]
    }

    fn has_equal_bits(&mut self, a: &[Net], b: &[Net]) -> Net {
        let same: Vec<Net> = pairs(a, b, false)
            .map(|pair| match pair {
                (Net::ONE, other) | (other, Net::ONE) => other,
                (Net::ZERO, other) | (other, Net::ZERO) => self.invert(other),
                (a, b) => self.gate(GateKind::Xnor, &[a, b]),
            })
            .collect();
        self.reduce_and(&same)
    }

    /// The one of the equally long `words` that `select` numbers.
    pub fn pick(&mut self, words: Vec<Net>, select: &[Net]) -> Vec<Net> {
        select.iter().rev().fold(words, |words, &select| {
            let (low, high) = words.split_at(words.len() / 2);
            self.choose_word(select, low, high)
        })
    }

    /// `base ** exponent`, by squaring.
    pub fn power(
        &mut self,
        base: &[Net],
        base_is_signed: bool,
        exponent: &[Net],
        is_signed: bool,
    ) -> Vec<Net> {
        let one = Self::extend(&[Net::ONE], base.len(), false);
        let used = exponent.iter().rposition(|&bit| bit != Net::ZERO).map_or(0, |top| top + 1);
        let (mut result, mut square) = (one.clone(), base.to_vec());
        for &bit in &exponent[..used] {
            let factor = self.choose_word(bit, &one, &square);
            result = self.multiply(&result, &factor);
            square = self.multiply(&square, &square);
        }
        // Only 1 and -1 have whole negative powers, and for them the exponent's sign makes no difference.
        let is_negative = exponent.last().filter(|_| is_signed).map_or(Net::ZERO, |&sign| sign);
        let is_one = self.equals(base, &one);
        let is_minus_one = if base_is_signed { self.reduce_and(base) } else { Net::ZERO };
        let is_unit = self.either(is_one, is_minus_one);
        let is_whole = self.choose(is_negative, Net::ONE, is_unit);
        self.choose_word(is_whole, &[], &result)
    }

    /// `word` moved towards its most significant bit by the unsigned `amount`, with `fill` behind it.
    pub fn shift_left(&mut self, word: &[Net], amount: &[Net], fill: Net) -> Vec<Net> {
        let mirrored: Vec<Net> = word.iter().rev().copied().collect();
        self.shift_right(&mirrored, amount, fill).into_iter().rev().collect()
    }

    /// `word` moved towards its least significant bit by the unsigned `amount`, with `fill` behind it.
    pub fn shift_right(&mut self, word: &[Net], amount: &[Net], fill: Net) -> Vec<Net> {
        let stages = (word.len().next_power_of_two().ilog2() as usize).min(amount.len());
        let mut word = word.to_vec();
        for (stage, &select) in amount[..stages].iter().enumerate() {
            let moved: Vec<Net> = (0..word.len())
                .map(|place| word.get(place + (1 << stage)).copied().unwrap_or(fill))
                .collect();
            word = self.choose_word(select, &word, &moved);
        }
        let is_all_gone = self.reduce_or(&amount[stages..]);
        self.choose_word(is_all_gone, &word, &vec![fill; word.len()])
    }
}

fn sign(word: &[Net]) -> Net {
    word.last().copied().unwrap_or(Net::ZERO)
}

/// The bits of two words side by side, the shorter filled up.
fn pairs(a: &[Net], b: &[Net], is_signed: bool) -> impl Iterator<Item = (Net, Net)> + use<> {
    let width = a.len().max(b.len());
    Logic::extend(a, width, is_signed).into_iter().zip(Logic::extend(b, width, is_signed))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Driver;

    type Build = fn(&mut Logic, &[Net], &[Net]) -> Vec<Net>;

    /// Tries all operands of 1 to 4 bits, each as inputs and as constants.
    fn check(is_signed: bool, build: Build, expected: fn(i64, i64) -> i64) {
        let numbers = || (1..=4).flat_map(|width| (0..1i64 << width).map(move |bits| (width, bits)));
        let read = |(width, bits): (i64, i64)| bits - i64::from(is_signed) * (bits >> (width - 1) << width);
        for (a, b) in numbers().flat_map(|a| numbers().map(move |b| (a, b))) {
            for is_constant in [[false, false], [false, true], [true, false], [true, true]] {
                let (mut logic, mut values) = (Logic::default(), vec![false, true]);
                let mut operand = |(width, bits): (i64, i64), is_constant: bool| -> Vec<Net> {
                    let bit = |place| {
                        let value = bits >> place & 1 == 1;
                        values.extend((!is_constant).then_some(value));
                        if is_constant { Net::constant(value) } else { logic.add(Driver::Input) }
                    };
                    (0..width).map(bit).collect()
                };
                let (left, right) = (operand(a, is_constant[0]), operand(b, is_constant[1]));
                let word = build(&mut logic, &left, &right);
                for net in logic.nets() {
                    if let Driver::Gate(kind, pins) = logic.driver(net) {
                        values.push(kind.evaluate(pins.iter().map(|pin| values[pin.index()])));
                    }
                }
                let found = word.iter().rev().fold(0, |high, net| high * 2 + i64::from(values[net.index()]));
                assert!(!word.is_empty());
                assert_eq!(found, expected(read(a), read(b)) & ((1 << word.len()) - 1), "{a:?}, {b:?}");
                assert!(is_constant != [true, true] || logic.gate_count() == 0);
            }
        }
    }

    #[test]
    fn bitwise_operations_and_reductions() {
        check(false, Logic::and_word, |a, b| a & b);
        check(false, Logic::or_word, |a, b| a | b);
        check(false, Logic::xor_word, |a, b| a ^ b);
        check(false, |logic, a, _| logic.not_word(a), |a, _| !a);
        check(true, |logic, a, _| vec![logic.reduce_and(a)], |a, _| (a == -1).into());
        check(false, |logic, a, _| vec![logic.reduce_or(a)], |a, _| (a != 0).into());
        check(false, |logic, a, _| vec![logic.reduce_xor(a)], |a, _| a.count_ones().into());
    }

    #[test]
    fn sums_and_products() {
        check(false, Logic::add_words, |a, b| a + b);
        check(false, Logic::subtract, |a, b| a - b);
        check(false, Logic::multiply, |a, b| a * b);
        check(true, |logic, a, _| logic.negate(a), |a, _| -a);
        check(true, |logic, a, _| logic.absolute(a), |a, _| a.abs());
        let full: Build =
            |logic, a, b| logic.multiply(&Logic::extend(a, 8, true), &Logic::extend(b, 8, true));
        check(true, full, |a, b| a * b);
    }

    #[test]
    fn quotients_and_remainders() {
        use Division::{Flooring, Truncating, Unsigned};
        fn floor(a: i64, b: i64) -> i64 {
            (a * b.signum()).checked_div_euclid(b.abs()).unwrap_or(0)
        }
        check(false, |logic, a, b| logic.divide(a, b, Unsigned).0, |a, b| a.checked_div(b).unwrap_or(0));
        check(false, |logic, a, b| logic.divide(a, b, Unsigned).1, |a, b| a.checked_rem(b).unwrap_or(0));
        check(true, |logic, a, b| logic.divide(a, b, Truncating).0, |a, b| a.checked_div(b).unwrap_or(0));
        check(true, |logic, a, b| logic.divide(a, b, Truncating).1, |a, b| a.checked_rem(b).unwrap_or(0));
        check(true, |logic, a, b| logic.divide(a, b, Flooring).0, floor);
        let modulo = |a, b| if b == 0 { 0 } else { a - floor(a, b) * b };
        check(true, |logic, a, b| logic.divide(a, b, Flooring).1, modulo);
    }

    #[test]
    fn comparisons() {
        check(false, |logic, a, b| vec![logic.is_less(a, b, false)], |a, b| (a < b).into());
        check(true, |logic, a, b| vec![logic.is_less(a, b, true)], |a, b| (a < b).into());
        check(false, |logic, a, b| vec![logic.equals(a, b)], |a, b| (a == b).into());
    }

    #[test]
    fn shifts() {
        check(false, |logic, a, b| logic.shift_left(a, b, Net::ZERO), |a, b| a << b);
        check(false, |logic, a, b| logic.shift_left(a, b, Net::ONE), |a, b| !(!a << b));
        check(false, |logic, a, b| logic.shift_right(a, b, Net::ZERO), |a, b| a >> b);
        let arithmetic: Build = |logic, a, b| logic.shift_right(a, &Logic::extend(b, 3, true), sign(a));
        check(true, arithmetic, |a, b| a >> (b & 7));
    }
}
