//! `case` and `inside`, and what is assigned where no arm matches.

use flipsieve_netlist::{Logic, Net};
use foldhash::HashSet;

use super::flow::{Assigned, Changes};
use super::gates::known;
use super::{Step, Synthesis, Word, tautology};
use crate::rtl::constant::{X, Z, is_known};
use crate::rtl::tree::Tree;

impl<'a> Synthesis<'a> {
    pub(super) fn case(&mut self, node: Tree<'a>) -> Step {
        let wildcards: &[Net] = match node["condition"].text() {
            "Normal" => &[],
            "WildcardJustZ" => &[Z],
            _ => &[X, Z],
        };
        let (subject, items) = (self.pattern(&node["expr"])?, node["items"].list());
        let (mut conditions, mut values, mut are_exclusive) = (Vec::new(), HashSet::<Word>::default(), true);
        for item in items {
            let mut any = Net::ZERO;
            for expression in item["expressions"].list() {
                let is_match = if node["condition"].text() == "Inside" {
                    are_exclusive = false;
                    self.is_inside(&node["expr"], &subject, expression)?
                } else {
                    let value = self.pattern(expression)?;
                    let is_match = self.matches(&subject, &value, wildcards);
                    are_exclusive &= is_known(&value)
                        && !subject.iter().any(|bit| wildcards.contains(bit))
                        && values.insert(value);
                    is_match
                };
                any = self.gates.or(any, is_match);
            }
            conditions.push(any);
        }

        let mut otherwise = node["defaultCase"].present();
        if otherwise.is_none()
            && let Some(last) = conditions.iter().rposition(|&condition| condition != Net::ZERO)
        {
            let any = conditions.iter().fold(Net::ZERO, |any, &condition| self.gates.or(any, condition));
            if any > Net::ONE
                && tautology::holds(&self.gates.logic, any, &subject, tautology::Effort::Thorough)
            {
                (conditions[last], otherwise) = (Net::ONE, Some(node));
            }
        }
        let is_open = otherwise.is_none() && !conditions.contains(&Net::ONE);
        let is_full_case = is_open && node.has_attribute("full_case");
        if is_full_case || node.has_attribute("parallel_case") {
            self.note_open_value();
        }
        let is_unique = is_open && matches!(node["check"].text(), "Unique" | "Priority");
        let mut assigned = Vec::new();
        self.branch(&conditions, are_exclusive, &mut |this, arm| match items.get(arm) {
            Some(item) if is_full_case || is_unique => {
                this.observing(|this| this.statement(&item["stmt"])).map(|changes| assigned.extend(changes))
            }
            Some(item) => this.statement(&item["stmt"]),
            None if is_full_case || is_unique => {
                this.fill_missing_arm(&assigned, is_full_case);
                Ok(())
            }
            None => this.statement(&node["defaultCase"]),
        })
    }

    /// Does what the pragma of a statement promises never happens. `arms` are the changes of its other arms.
    ///
    /// `full_case` leaves the values open. `unique` and `priority` leave all as it is, but make no latches.
    pub(super) fn fill_missing_arm(&mut self, arms: &[Changes], is_full_case: bool) {
        let is_in = |arm: &Changes, key| arm.binary_search_by_key(&key, |&(key, _)| key).is_ok();
        let mut seen = HashSet::default();
        for key in arms.iter().flatten().map(|&(key, _)| key).filter(|&key| seen.insert(key)) {
            let before = self.flow.get(key);
            let value = if is_full_case && (key % 2 == 0 || arms.iter().all(|arm| is_in(arm, key))) {
                X
            } else if !is_full_case && !self.process.is_clocked() && before.when != Net::ONE {
                self.note_open_value();
                self.gates.mux(before.when, X, before.value)
            } else {
                continue;
            };
            self.flow.set(key, Assigned::always(value));
        }
    }

    /// A value whose `x` and `z` are only compared.
    pub(super) fn pattern(&mut self, node: Tree<'a>) -> Step<Word> {
        let outer = std::mem::replace(&mut self.process.is_in_pattern, true);
        let value = self.value(node);
        self.process.is_in_pattern = outer;
        value
    }

    /// Whether two words are identical but for `wildcards`. No signal equals an `x` or a `z`.
    pub(super) fn matches(&mut self, a: &[Net], b: &[Net], wildcards: &[Net]) -> Net {
        let width = a.len().max(b.len());
        let pairs = Logic::extend(a, width, false).into_iter().zip(Logic::extend(b, width, false));
        let (a, b): (Word, Word) =
            pairs.filter(|(a, b)| a != b && !wildcards.contains(a) && !wildcards.contains(b)).unzip();
        if a.iter().chain(&b).any(|&bit| bit == X || bit == Z) {
            Net::ZERO
        } else {
            self.gates.logic.equals(&a, &b)
        }
    }

    /// Whether `value`, which is that of `subject`, is among those of an `item` of a set.
    pub(super) fn is_inside(&mut self, subject: Tree<'a>, value: &[Net], item: Tree<'a>) -> Step<Net> {
        let (value, is_signed): (Word, _) =
            (value.iter().copied().map(known).collect(), self.type_of(subject).is_signed);
        if item.kind() == "ValueRange" {
            if item["rangeKind"].text() != "Simple" {
                return Ok(self.refused("a range with a tolerance", 1)[0]);
            }
            let mut is_outside = Net::ZERO;
            for side in ["left", "right"].into_iter().filter(|side| !is_unbounded(&item[side])) {
                let (bound, is_signed) =
                    (self.operand(&item[side])?, is_signed && self.type_of(&item[side]).is_signed);
                let (low, high) = if side == "left" { (&value, &bound) } else { (&bound, &value) };
                let is_beyond = self.gates.logic.is_less(low, high, is_signed);
                is_outside = self.gates.or(is_outside, is_beyond);
            }
            return Ok(self.gates.not(is_outside));
        }
        let (members, of) = (self.pattern(item)?, self.type_of(item));
        let word = of.words().1;
        if word.width == 0 {
            return Ok(self.refused("a set with no fixed size", 1)[0]);
        }
        let (width, is_signed) = (word.width.max(value.len()), is_signed && word.is_signed);
        Ok(members.chunks(word.width).fold(Net::ZERO, |any, member| {
            let [a, b] = [&value[..], member].map(|word| Logic::extend(word, width, is_signed));
            let is_match = self.matches(&a, &b, &[X, Z]);
            self.gates.or(any, is_match)
        }))
    }
}

fn is_unbounded(bound: Tree<'_>) -> bool {
    bound.kind() == "UnboundedLiteral" || bound.kind() == "Conversion" && is_unbounded(&bound["operand"])
}
