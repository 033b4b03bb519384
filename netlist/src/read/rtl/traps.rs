//! Verilog that Yosys elaborates otherwise than a simulator runs it.

use foldhash::HashSet;

use super::outline::{Outline, Tree};
use crate::read::yosys_json::Place;
use crate::wording::quoted;

/// One such construct.
pub struct Trap<'a> {
    pub place: Option<Place<'a>>,
    /// It matters only if Yosys turns this array into single registers or wires.
    pub if_split: Option<&'a str>,
    pub problem: String,
    pub help: &'static str,
    /// Whether the netlist is surely wrong, and not only perhaps or only after an upset.
    pub is_fatal: bool,
}

impl<'a> Tree<'a> {
    /// The traps in the module that `outline` describes.
    pub(super) fn traps(&self, outline: &Outline<'a>) -> Vec<Trap<'a>> {
        // What elaboration knows: parameters, and the counters of loops that it unrolls.
        let mut fixed = HashSet::default();
        for (index, node) in self.0.iter().enumerate() {
            match node.kind {
                "PARAMETER" | "LOCALPARAM" | "GENVAR" | "ENUM_ITEM" => drop(fixed.insert(node.name)),
                "FOR" | "GENFOR" => {
                    let counter = self.children(index).next().and_then(|start| self.children(start).next());
                    fixed.extend(counter.map(|counter| self.0[counter].name));
                }
                _ => {}
            }
        }
        let mut traps = Vec::new();
        for (index, node) in self.0.iter().enumerate() {
            match node.kind {
                "ALWAYS" => traps.extend(self.two_resets(index)),
                "COND" | "CONDZ" => traps.extend(self.unknown_pattern(index)),
                "IDENTIFIER" => self.array_access(index, outline, &fixed, &mut traps),
                _ => {}
            }
        }
        traps
    }

    fn trap(&self, index: usize, is_fatal: bool, problem: String, help: &'static str) -> Trap<'a> {
        let place = self.place(index).or_else(|| self.ancestors(index).find_map(|outer| self.0[outer].place));
        Trap { place, if_split: None, problem, help, is_fatal }
    }

    /// Yosys lets a reset to 0 win over a set, whichever the block tests first.
    fn two_resets(&self, block: usize) -> Option<Trap<'a>> {
        self.children(block).filter(|&child| matches!(self.0[child].kind, "POSEDGE" | "NEGEDGE")).nth(2)?;
        let first_arm = (block..self.0[block].end).find(|&index| self.0[index].kind == "COND")?;
        let mut assignments =
            (first_arm..self.0[first_arm].end).filter(|&index| self.0[index].kind == "ASSIGN_LE");
        let sets_first = assignments.any(|index| {
            self.children(index)
                .nth(1)
                .and_then(|value| self.digits(value))
                .is_some_and(|digits| digits.contains('1'))
        });
        let problem =
            "of two asynchronous controls that are asserted together, Yosys does not keep which one wins";
        Some(self.trap(
            block,
            sets_first,
            problem.to_owned(),
            "make them exclusive, and test the reset to 0 first",
        ))
    }

    /// Yosys takes such a pattern for a wildcard, and drops the arms after it.
    fn unknown_pattern(&self, arm: usize) -> Option<Trap<'a>> {
        let unknowns: &[char] = if self.0[arm].kind == "COND" { &['x', 'z'] } else { &['x'] };
        let pattern = self
            .children(arm)
            .find(|&child| self.digits(child).is_some_and(|digits| digits.contains(unknowns)))?;
        let problem = "Yosys drops the arms after a `case` arm with `x` or `z`".to_owned();
        (self.0[arm].end < self.0[self.0[arm].parent].end).then(|| {
            self.trap(
                pattern,
                true,
                problem,
                "remove that arm, which no hardware takes, or use `casez` with `?`",
            )
        })
    }

    fn array_access(
        &self,
        access: usize,
        outline: &Outline<'a>,
        fixed: &HashSet<&str>,
        traps: &mut Vec<Trap<'a>>,
    ) {
        let name = self.0[access].name;
        let (Some(array), Some(select)) = (outline.array(name), self.children(access).next()) else { return };
        let is_partial = self.0[select].kind == "MULTIRANGE" && !array.is_matrix;
        let word =
            if self.0[select].kind == "MULTIRANGE" { self.children(select).next() } else { Some(select) };
        let Some(address) = word.and_then(|word| self.children(word).next()) else { return };
        let is_computed =
            self.subtree(address).iter().any(|node| node.kind == "IDENTIFIER" && !fixed.contains(node.name));
        let descends = array.bounds[1].is_some_and(|right| array.bounds[0].is_none_or(|left| left >= right));
        let parent = self.0[access].parent;
        let is_written = matches!(self.0[parent].kind, "ASSIGN_EQ" | "ASSIGN_LE")
            && self.children(parent).next() == Some(access);
        let is_in_concatenation = self.0[parent].kind == "CONCAT"
            && self.ancestors(access).any(|outer| {
                self.0[self.0[outer].parent].kind == "ASSIGN_LE"
                    && self.children(self.0[outer].parent).next() == Some(outer)
            });

        if is_partial && !descends && (is_written || is_in_concatenation) {
            let problem = format!("Yosys misplaces a write to part of a word of {}", quoted(name));
            traps.push(self.trap(
                access,
                true,
                problem,
                "number the bits of its words downwards, as in `[7:0]`",
            ));
        }
        if !is_computed {
            return;
        }
        if is_partial && array.bounds[1] != Some(0) {
            let problem = format!("Yosys takes the wrong part of a word of {}", quoted(name));
            let help = "number the bits of its words down to 0, or select the whole word first";
            traps.push(Trap { if_split: Some(name), ..self.trap(access, true, problem, help) });
        }
        let problem = format!(
            "Yosys makes single words of the array {}: an index out of range can wrap round, only words that an \
             `always` block assigns are state bits, and several dimensions are numbered as one",
            quoted(name)
        );
        traps.push(Trap {
            if_split: Some(name),
            ..self.trap(access, false, problem, "synthesis does the same")
        });

        // An unsized number makes the index 32 bits wide in any case.
        let can_wrap = matches!(
            self.0[address].kind,
            "BIT_NOT" | "BIT_XNOR" | "NEG" | "ADD" | "SUB" | "MUL" | "SHIFT_LEFT"
        );
        let is_wide = (address..self.0[address].end).any(|index| {
            self.digits(index).is_some_and(|digits| digits.len() >= 32)
                && self
                    .ancestors(index)
                    .take_while(|&outer| outer >= address)
                    .all(|outer| self.0[outer].kind != "RANGE")
        });
        if can_wrap && !is_wide {
            let problem = format!(
                "if this index of {} is narrower than its addresses, Yosys widens it before working it out",
                quoted(name)
            );
            traps.push(self.trap(address, false, problem, "put it in braces to be sure"));
        }
    }
}
