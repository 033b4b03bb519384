//! System functions and built-in methods. A task that only talks to the simulator does nothing.

use flipsieve_netlist::{Logic, Net};

use super::{Step, Synthesis, Word};
use crate::rtl::constant::{X, from_integer, from_real, is_known, to_integer, to_real};
use crate::rtl::tree::Tree;
use crate::rtl::types::{Kind, Type};

impl<'a> Synthesis<'a> {
    pub(super) fn system_call(&mut self, node: Tree<'a>, of: &Type) -> Step<Word> {
        let (name, arguments) = (node["subroutine"].text(), node["arguments"].list());
        let word = match (name, arguments) {
            ("$readmemh" | "$readmemb", _) => {
                return self.load(arguments, if name == "$readmemh" { 4 } else { 1 }).map(|()| Vec::new());
            }
            // No argument is given to a chip, and no signal in it is unknown.
            ("$test$plusargs" | "$value$plusargs" | "$isunknown", _) => Some(Vec::new()),
            ("$random" | "$urandom" | "$urandom_range", _) if self.process.is_initial() => {
                Some(vec![X; of.width])
            }
            ("$signed" | "$unsigned" | "$realtobits" | "$bitstoreal", [only]) => Some(self.value(only)?),
            ("$countones" | "$onehot" | "$onehot0" | "$clog2", [only]) => {
                let value = self.operand(only)?;
                Some(self.count(name, &value))
            }
            ("$countbits", [subject, wanted @ ..]) => {
                let (value, mut counted) = (self.operand(subject)?, Vec::new());
                let wanted: Vec<Net> =
                    wanted.iter().map(|bit| Ok(self.pattern(bit)?[0])).collect::<Step<_>>()?;
                counted.extend(wanted.contains(&Net::ONE).then(|| value.clone()).into_iter().flatten());
                counted.extend(
                    wanted
                        .contains(&Net::ZERO)
                        .then(|| self.gates.logic.not_word(&value))
                        .into_iter()
                        .flatten(),
                );
                wanted
                    .iter()
                    .all(|&bit| bit <= crate::rtl::constant::Z)
                    .then(|| self.count("$countones", &counted))
            }
            ("next" | "prev", [only]) => self.neighbour(only, name == "next")?,
            ("sum" | "product" | "and" | "or" | "xor", [array])
                if node["iterExpr"].present().is_none() && of.width > 0 =>
            {
                let (value, logic) = (self.operand(array)?, &mut self.gates.logic);
                let combine = match name {
                    "sum" => Logic::add_words,
                    "product" => Logic::multiply,
                    "and" => Logic::and_word,
                    "or" => Logic::or_word,
                    _ => Logic::xor_word,
                };
                value.chunks(of.width).map(<[Net]>::to_vec).reduce(|all, next| combine(logic, &all, &next))
            }
            ("$cast", [target, source]) => self.cast(&target["left"], source)?,
            ("reverse" | "sort" | "rsort" | "shuffle", [array, ..]) if self.type_of(array).width > 0 => {
                return super::unmodelled(format!("the method `{name}`"));
            }
            _ if of.kind == Kind::Real || name == "$rtoi" => self.mathematics(name, arguments, of)?,
            _ => None,
        };
        match word {
            Some(word) => Ok(Logic::extend(&word, of.width, false)),
            None => self.foreign_call(node, &format!("`{name}`"), of),
        }
    }

    fn count(&mut self, name: &str, value: &[Net]) -> Word {
        let logic = &mut self.gates.logic;
        if name == "$clog2" {
            let (below, is_any) = (logic.subtract(value, &[Net::ONE]), logic.reduce_or(value));
            let length = (below.into_iter().zip(1..)).fold(Vec::new(), |length, (bit, count)| {
                logic.choose_word(bit, &length, &from_integer(count, 32))
            });
            return logic.choose_word(is_any, &[], &length);
        }
        if name == "$countones" {
            return sum(logic, value);
        }
        let (any, several) = value.iter().fold((Net::ZERO, Net::ZERO), |(any, several), &bit| {
            let is_another = logic.both(any, bit);
            (logic.either(any, bit), logic.either(several, is_another))
        });
        vec![self.gates.but(if name == "$onehot" { any } else { Net::ONE }, several)]
    }

    /// The value after or before that of an enumeration. For one that is no member, it is left open.
    fn neighbour(&mut self, subject: Tree<'a>, is_next: bool) -> Step<Option<Word>> {
        let (value, of) = (self.operand(subject)?, self.type_of(subject));
        let Kind::Enumeration { values, .. } = &of.kind else { return Ok(None) };
        let step = if is_next { 1 } else { values.len() - 1 };
        Ok(Some(values.iter().enumerate().fold(vec![X; of.width], |rest, (at, (_, member))| {
            let is_this = self.matches(&value, member, &[]);
            self.gates.mux_words(is_this, &rest, &values[(at + step) % values.len()].1)
        })))
    }

    /// `$cast` to an enumeration assigns only a value that is one of its members.
    fn cast(&mut self, target: Tree<'a>, source: Tree<'a>) -> Step<Option<Word>> {
        let (value, from, to) = (self.operand(source)?, self.type_of(source), self.type_of(target));
        let Kind::Enumeration { values, .. } = &to.kind else { return Ok(None) };
        let wide = |word: &[Net], of: &Type| {
            Logic::extend(word, from.width.max(to.width), of.is_signed && from.is_signed && to.is_signed)
        };
        let each: Word = values
            .iter()
            .map(|(_, member)| self.matches(&wide(&value, &from), &wide(member, &to), &[]))
            .collect();
        let (is_member, value) =
            (self.gates.logic.reduce_or(&each), Logic::extend(&value, to.width, from.is_signed));
        self.either_way(is_member, &mut |this, arm| {
            if arm == 0 { this.assign(target, &value, false) } else { Ok(()) }
        })?;
        Ok(Some(vec![is_member]))
    }

    /// Functions of constant reals, as they fill a table.
    fn mathematics(
        &mut self,
        name: &str,
        arguments: &'a [crate::rtl::tree::Node<'a>],
        of: &Type,
    ) -> Step<Option<Word>> {
        let mut reals = Vec::new();
        for argument in arguments {
            let (value, of) = (self.operand(argument)?, self.type_of(argument));
            let real = if of.kind == Kind::Real {
                to_real(&value)
            } else {
                to_integer(&value, of.is_signed).map(|whole| whole as f64)
            };
            reals.extend(real.filter(|_| is_known(&value)));
        }
        Ok(Some(from_real(match (name, &reals[..]) {
            ("$rtoi", [a]) => return Ok(Some(from_integer(*a as i128, of.width))),
            ("$itor", &[a]) => a,
            ("$ln", [a]) => a.ln(),
            ("$log10", [a]) => a.log10(),
            ("$exp", [a]) => a.exp(),
            ("$sqrt", [a]) => a.sqrt(),
            ("$floor", [a]) => a.floor(),
            ("$ceil", [a]) => a.ceil(),
            ("$sin", [a]) => a.sin(),
            ("$cos", [a]) => a.cos(),
            ("$tan", [a]) => a.tan(),
            ("$asin", [a]) => a.asin(),
            ("$acos", [a]) => a.acos(),
            ("$atan", [a]) => a.atan(),
            ("$sinh", [a]) => a.sinh(),
            ("$cosh", [a]) => a.cosh(),
            ("$tanh", [a]) => a.tanh(),
            ("$pow", &[a, b]) => a.powf(b),
            ("$atan2", &[a, b]) => a.atan2(b),
            ("$hypot", &[a, b]) => a.hypot(b),
            _ => return Ok(None),
        })))
    }
}

/// How many of `bits` are high.
fn sum(logic: &mut Logic, bits: &[Net]) -> Word {
    if bits.len() < 2 {
        return bits.to_vec();
    }
    let (low, high) = bits.split_at(bits.len() / 2);
    let (low, high) = (sum(logic, low), sum(logic, high));
    logic.add_words(&low, &Logic::extend(&high, bits.len().ilog2() as usize + 1, false))
}
