//! What a process has assigned so far, and how branches and jumps bring that together again.

use flipsieve_netlist::Net;
use foldhash::HashMap;

use super::{Step, Synthesis};
use crate::rtl::constant::X;

/// What has been assigned to a slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Assigned {
    pub value: Net,
    /// The condition under which anything has.
    pub when: Net,
}

impl Assigned {
    pub const NOTHING: Self = Self { value: X, when: Net::ZERO };

    pub fn always(value: Net) -> Self {
        Self { value, when: Net::ONE }
    }
}

/// A slot has one key for `=`, and the next for `<=`.
pub fn key(slot: usize, is_nonblocking: bool) -> usize {
    2 * slot + usize::from(is_nonblocking)
}

/// Some keys in order, with what each has been assigned.
pub type Changes = Vec<(usize, Assigned)>;

/// Where a jump leads: to the end of one of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Loop,
    Round,
    /// A named block or a subroutine, by its address.
    Named(u64),
}

/// One way to a point where several meet.
struct Way {
    /// Among those that meet, the first whose condition holds is the one taken.
    condition: Net,
    /// The condition under which this one is taken.
    alone: Net,
    changes: Changes,
}

struct Label {
    target: Target,
    mark: usize,
    ways: Vec<Way>,
}

pub struct Flow {
    assigned: Vec<Assigned>,
    /// Each change, with what it replaced.
    journal: Changes,
    /// The condition under which the current statement is reached.
    pub guard: Net,
    labels: Vec<Label>,
    /// Whether this is a branch that constants rule out, which is followed only to find its registers.
    pub is_ruled_out: bool,
}

impl Default for Flow {
    fn default() -> Self {
        Self {
            assigned: Vec::new(),
            journal: Vec::new(),
            guard: Net::ONE,
            labels: Vec::new(),
            is_ruled_out: false,
        }
    }
}

impl Flow {
    pub fn grow(&mut self, slots: usize) {
        self.assigned.resize(2 * slots, Assigned::NOTHING);
    }

    pub fn get(&self, key: usize) -> Assigned {
        self.assigned[key]
    }

    pub fn set(&mut self, key: usize, new: Assigned) {
        let old = std::mem::replace(&mut self.assigned[key], new);
        if old != new {
            self.journal.push((key, old));
        }
    }

    fn changes_since(&self, mark: usize) -> Changes {
        let mut first = self.journal[mark..].to_vec();
        first.sort_by_key(|&(key, _)| key);
        first.dedup_by_key(|&mut (key, _)| key);
        first
            .into_iter()
            .filter(|&(key, old)| self.assigned[key] != old)
            .map(|(key, _)| (key, self.assigned[key]))
            .collect()
    }

    /// Undoes the changes since `mark`, and returns them.
    fn take_since(&mut self, mark: usize) -> Changes {
        let changes = self.changes_since(mark);
        self.journal.drain(mark..).rev().for_each(|(key, old)| self.assigned[key] = old);
        changes
    }

    /// Ends a process, and returns all that it has assigned.
    pub fn finish(&mut self) -> Changes {
        (self.guard, self.is_ruled_out) = (Net::ONE, false);
        self.labels.clear();
        self.take_since(0)
    }

    /// Leaves for the innermost `target` while `condition` holds. Says whether there is one.
    pub fn jump(&mut self, target: Target, condition: Net) -> bool {
        let Some(at) = self.labels.iter().rposition(|label| label.target == target) else {
            return self.is_ruled_out;
        };
        let changes = self.changes_since(self.labels[at].mark);
        self.labels[at].ways.push(Way { condition, alone: condition, changes });
        true
    }

    fn jumps_under_way(&self) -> usize {
        self.labels.iter().map(|label| label.ways.len()).sum()
    }
}

impl Synthesis<'_> {
    /// Has `run` execute the arm of each of the `conditions`, of which the first that holds is taken, and then
    /// the arm for none. They `are_exclusive` if at most one can hold.
    pub(super) fn branch(
        &mut self,
        conditions: &[Net],
        are_exclusive: bool,
        run: &mut dyn FnMut(&mut Self, usize) -> Step,
    ) -> Step {
        let (guard, jumps) = (self.flow.guard, self.flow.jumps_under_way());
        let (mut ways, mut ends, mut is_taken) = (Vec::new(), Vec::new(), Net::ZERO);
        for (arm, &condition) in conditions.iter().chain(&[Net::ONE]).enumerate() {
            let is_free = are_exclusive && condition > Net::ONE;
            let alone = if is_free { condition } else { self.gates.but(condition, is_taken) };
            is_taken = self.gates.or(is_taken, condition);
            let mark = self.flow.journal.len();
            match (alone, self.gates.and(guard, alone)) {
                (Net::ONE, _) => run(self, arm)?,
                (_, Net::ZERO) => self.rule_out(|this| run(this, arm)),
                (_, inner) => {
                    self.flow.guard = inner;
                    run(self, arm)?;
                    let changes = self.flow.take_since(mark);
                    ways.extend((self.flow.guard != Net::ZERO).then_some(Way { condition, alone, changes }));
                    ends.push(std::mem::replace(&mut self.flow.guard, guard));
                }
            }
        }
        if !ends.is_empty() && self.flow.jumps_under_way() > jumps {
            self.flow.guard = ends.into_iter().fold(Net::ZERO, |any, end| self.gates.or(any, end));
        }
        self.join(ways);
        Ok(())
    }

    /// Follows a branch that is never taken. State is what the source declares, so its registers count.
    fn rule_out(&mut self, run: impl FnOnce(&mut Self) -> Step) {
        if !self.process.is_clocked() {
            return;
        }
        let (mark, labels) = (self.flow.journal.len(), std::mem::take(&mut self.flow.labels));
        let outer = (
            std::mem::replace(&mut self.flow.guard, Net::ONE),
            std::mem::replace(&mut self.flow.is_ruled_out, true),
        );
        // What is wrong in it does no harm.
        let _ = run(self);
        let changes = self.flow.take_since(mark);
        self.process.ruled_out.extend(changes.into_iter().map(|(key, _)| key));
        ((self.flow.guard, self.flow.is_ruled_out), self.flow.labels) = (outer, labels);
    }

    /// Has `run` execute an arm, and returns its changes unless constants rule it out.
    pub(super) fn observing(&mut self, run: impl FnOnce(&mut Self) -> Step) -> Step<Option<Changes>> {
        let mark = self.flow.journal.len();
        run(self)?;
        Ok((!self.flow.is_ruled_out).then(|| self.flow.changes_since(mark)))
    }

    /// Has `run` execute statements that may jump to their end.
    pub(super) fn labelled(&mut self, target: Target, run: impl FnOnce(&mut Self) -> Step) -> Step {
        let (guard, jumps, mark) = (self.flow.guard, self.flow.jumps_under_way(), self.flow.journal.len());
        self.flow.labels.push(Label { target, mark, ways: Vec::new() });
        run(self)?;
        let mut ways = self.flow.labels.pop().expect("it was pushed").ways;
        if !ways.is_empty() {
            let (end, changes) = (self.flow.guard, self.flow.take_since(mark));
            ways.extend((end != Net::ZERO).then_some(Way { condition: end, alone: end, changes }));
            self.flow.guard = match self.flow.jumps_under_way() > jumps {
                true => ways.iter().fold(Net::ZERO, |any, way| self.gates.or(any, way.alone)),
                false => guard,
            };
            self.join(ways);
        }
        Ok(())
    }

    /// Applies the changes of `ways`, of which one is taken.
    fn join(&mut self, mut ways: Vec<Way>) {
        let Some(last) = ways.pop() else { return };
        // What the last way changes goes through every condition, so that it is seen if all assign it.
        let mut joined: HashMap<usize, Assigned> = last.changes.iter().copied().collect();
        let mut keys: Vec<usize> = last.changes.iter().map(|&(key, _)| key).collect();
        for way in ways.iter().rev() {
            let find = |changes: &Changes, key| {
                changes.binary_search_by_key(&key, |&(key, _)| key).ok().map(|at| changes[at].1)
            };
            for &(key, _) in &last.changes {
                let own = find(&way.changes, key).unwrap_or(self.flow.get(key));
                let rest = self.merge(way.condition, joined[&key], own);
                joined.insert(key, rest);
            }
            for &(key, own) in way.changes.iter().filter(|&&(key, _)| find(&last.changes, key).is_none()) {
                let rest =
                    self.merge(way.alone, joined.get(&key).copied().unwrap_or(self.flow.get(key)), own);
                keys.extend(joined.insert(key, rest).is_none().then_some(key));
            }
        }
        keys.into_iter().for_each(|key| self.flow.set(key, joined[&key]));
    }

    /// `high` while `select` is high, else `low`.
    pub(super) fn merge(&mut self, select: Net, low: Assigned, high: Assigned) -> Assigned {
        let value = match (low.when, high.when) {
            (Net::ZERO, _) => high.value,
            (_, Net::ZERO) => low.value,
            _ => self.gates.mux(select, low.value, high.value),
        };
        Assigned { value, when: self.gates.condition(select, low.when, high.when) }
    }
}
