//! Executing statements.

use flipsieve_diagnostics::grouped;
use flipsieve_netlist::{IndexRange, Net};

use super::declare::{Class, Symbol};
use super::flow::{Assigned, Changes, Target, key};
use super::{Step, Synthesis, unmodelled};
use crate::rtl::constant::{from_integer, to_integer};
use crate::rtl::tree::Tree;
use crate::rtl::types;

/// Of all loops of one process together, and enough to fill a large memory.
const MOST_ROUNDS: usize = 1 << 22;
/// Of one loop, while signals decide whether it goes on.
const MOST_OPEN_ROUNDS: usize = 1 << 12;

impl<'a> Synthesis<'a> {
    pub(super) fn statement(&mut self, node: Tree<'a>) -> Step {
        if self.flow.guard == Net::ZERO {
            return Ok(());
        }
        match node.kind() {
            // Only harmless errors get this far, such as an unknown system task.
            "Invalid" => self.statement(&node["child"]),
            ""
            | "Empty"
            | "ImmediateAssertion"
            | "ConcurrentAssertion"
            | "ProceduralChecker"
            | "EventTrigger" => Ok(()),
            "List" => node["list"].list().iter().try_for_each(|inner| self.statement(inner)),
            "Block" => self.block(node),
            "ExpressionStatement" => self.value(&node["expr"]).map(drop),
            "VariableDeclaration" => self.start_variable(node["symbol"].link().0),
            "Timed" if node["timing"].kind().starts_with("Delay") => {
                self.process.has_waited = true;
                self.statement(&node["stmt"])
            }
            "Timed" | "Wait" | "WaitFork" | "WaitOrder" => unmodelled("a wait for an event"),
            "ProceduralAssign" | "ProceduralDeassign" => unmodelled("`force`, or `assign` inside a block"),
            "Conditional" => self.conditional(node, None),
            "Case" => self.case(node),
            "ForLoop" | "WhileLoop" | "DoWhileLoop" | "ForeverLoop" | "RepeatLoop" => self.repeat(node),
            "ForeachLoop" => {
                self.labelled(Target::Loop, |this| this.for_each(node["loopDims"].list(), &node["body"]))
            }
            "Break" => self.jump(Target::Loop),
            "Continue" => self.jump(Target::Round),
            "Disable" => self.jump(Target::Named(node["target"]["symbol"].link().0)),
            "Return" => self.leave(&node["expr"]),
            other => unmodelled(format!("a statement of the kind {other}")),
        }
    }

    pub(super) fn jump(&mut self, target: Target) -> Step {
        let is_found = self.flow.jump(target, self.flow.guard);
        self.flow.guard = Net::ZERO;
        if is_found { Ok(()) } else { unmodelled("`disable` of a block that it is not in") }
    }

    fn block(&mut self, node: Tree<'a>) -> Step {
        if node["blockKind"].text() != "Sequential" {
            return unmodelled("`fork`");
        }
        let body = &node["body"];
        self.labelled(Target::Named(node["block"].link().0), |this| this.statement(body))?;
        // Its automatic variables end here, and need no multiplexers further out.
        for declaration in
            body["list"].list().iter().take_while(|inner| inner.kind() == "VariableDeclaration")
        {
            if let Some(&Symbol::Variable(index)) = self.symbols.get(&declaration["symbol"].link().0)
                && self.variables[index].class == Class::Automatic
            {
                self.forget(index);
            }
        }
        Ok(())
    }

    /// Makes a variable unassigned.
    pub(super) fn forget(&mut self, variable: usize) {
        self.variables[variable].slots().for_each(|slot| self.flow.set(key(slot, false), Assigned::NOTHING));
    }

    fn start_variable(&mut self, address: u64) -> Step {
        let Some(&Symbol::Variable(index)) = self.symbols.get(&address) else { return Ok(()) };
        if self.is_fresh(index) {
            self.forget(index);
            if let Some(initializer) = self.variables[index].node["initializer"].present() {
                let value = self.value(initializer)?;
                self.set_variable(index, &value);
            }
        }
        Ok(())
    }

    /// Executes an `if`. Under `unique` or `priority`, `arms` has the changes of those before it in its chain.
    fn conditional(&mut self, node: Tree<'a>, arms: Option<Vec<Changes>>) -> Step {
        let mut arms = arms.or_else(|| matches!(node["check"].text(), "Unique" | "Priority").then(Vec::new));
        let (condition, otherwise) = (self.conditions(node)?, &node["ifFalse"]);
        self.branch(&[condition], true, &mut |this, arm| match (arm, &mut arms) {
            (0, None) => this.statement(&node["ifTrue"]),
            (0, Some(arms)) => {
                this.observing(|this| this.statement(&node["ifTrue"])).map(|changes| arms.extend(changes))
            }
            _ if otherwise.kind() == "Conditional" => this.conditional(otherwise, arms.take()),
            (_, Some(arms)) if otherwise.present().is_none() => {
                this.fill_missing_arm(arms, false);
                Ok(())
            }
            _ => this.statement(otherwise),
        })
    }

    fn repeat(&mut self, node: Tree<'a>) -> Step {
        node["initializers"].list().iter().try_for_each(|start| self.value(start).map(drop))?;
        let count = node["count"]
            .present()
            .map(|count| Step::Ok((self.operand(count)?, self.type_of(count).is_signed)))
            .transpose()?;
        let test = node["stopExpr"].present().or(node["cond"].present());
        if node.kind() == "ForeverLoop" && !has_jump(node) {
            return unmodelled("a loop that never ends");
        }
        self.labelled(Target::Loop, |this| {
            let (mut round, mut open_rounds) = (0, 0);
            while this.flow.guard != Net::ZERO {
                let goes_on = match (&count, test) {
                    (Some((count, is_signed)), _) => match to_integer(count, *is_signed) {
                        Some(count) => Net::constant(round < count),
                        None => {
                            this.gates.logic.is_less(&from_integer(round, count.len() + 1), count, *is_signed)
                        }
                    },
                    (_, Some(test)) if round > 0 || node.kind() != "DoWhileLoop" => this.truth(test)?,
                    _ => Net::ONE,
                };
                let before = this.flow.guard;
                match goes_on {
                    Net::ZERO => break,
                    Net::ONE => {}
                    _ => this.branch(&[goes_on], true, &mut |this, arm| {
                        if arm == 0 { Ok(()) } else { this.jump(Target::Loop) }
                    })?,
                }
                this.round(&node["body"])?;
                (round, open_rounds) = (round + 1, open_rounds + usize::from(this.flow.guard != before));
                if open_rounds > MOST_OPEN_ROUNDS {
                    return unmodelled(format!(
                        "a loop that signals can keep going for over {} rounds",
                        grouped(MOST_OPEN_ROUNDS)
                    ));
                }
                if this.flow.guard != Net::ZERO {
                    node["steps"].list().iter().try_for_each(|step| this.value(step).map(drop))?;
                }
            }
            Ok(())
        })
    }

    fn round(&mut self, body: Tree<'a>) -> Step {
        self.process.rounds += 1;
        if self.process.rounds > MOST_ROUNDS {
            return unmodelled(format!("loops of over {} rounds", grouped(MOST_ROUNDS)));
        }
        self.labelled(Target::Round, |this| this.statement(body))
    }

    fn for_each(&mut self, dimensions: &'a [crate::rtl::tree::Node<'a>], body: Tree<'a>) -> Step {
        let Some((dimension, inner)) = dimensions.split_first() else { return self.round(body) };
        let Some(&Symbol::Variable(index)) = self.symbols.get(&dimension["var"].address()) else {
            return self.for_each(inner, body);
        };
        let Some((range, _)): Option<(IndexRange, _)> = types::range(dimension["range"].text()) else {
            return unmodelled("`foreach` over an array with no fixed size");
        };
        for position in 0..range.width() {
            self.set_variable(index, &from_integer(range.index_at(position).into(), 32));
            self.for_each(inner, body)?;
        }
        self.forget(index);
        Ok(())
    }
}

fn has_jump(statement: Tree<'_>) -> bool {
    let mut is_found = false;
    statement.walk(&mut |node| is_found |= matches!(node.kind(), "Break" | "Return" | "Disable"));
    is_found
}
