//! The commands of autonomous mode: experiments that restore, inject, compare and stop on their own.

mod experiment;
mod report;
mod state;
mod workload;

use flipsieve_hdl_templates::Manifest;
use flipsieve_hdl_templates::autonomous::Order;

use super::sequencer::Sequencer;
use crate::rtl::{Expr, Statement, any, number};

/// The states that more than one part knows.
struct States {
    /// Restores the flip-flops, and forgets the last experiment.
    load: Expr,
    /// Runs for a count of cycles.
    run: Expr,
    /// Runs until the outcome is settled.
    watch: Expr,
    /// Takes the checkpoint of the flip-flops.
    save: Expr,
    report: Expr,
    /// Fills the reply's word, ahead of a list.
    align: Expr,
    /// Fills the reply's word, and ends the batch.
    close: Expr,
}

/// What the running command and its experiment have come to.
struct Flags {
    /// The command is `UPSET` or `SWEEP`.
    sweeping: Expr,
    /// The command is `ADVANCE`.
    advancing: Expr,
    failed: Expr,
    alarmed: Expr,
    /// The window has ended, and the outcome is not settled.
    open: Expr,
    /// A list of the differences is to follow the outcome.
    listing: Expr,
}

pub fn describe(sequencer: &mut Sequencer<'_>, manifest: &Manifest) {
    let [load, run, watch, save, report, align, close] =
        ["LOAD", "RUN", "WATCH", "SAVE", "REPORT", "ALIGN", "CLOSE"].map(|name| sequencer.new_state(name));
    let states = States { load, run, watch, save, report, align, close };
    let mut flag = |name, note| sequencer.module.register(name, 1, note);
    let flags = Flags {
        sweeping: flag("sweeping", "the command is UPSET or SWEEP"),
        advancing: flag("advancing", "the command is ADVANCE"),
        failed: flag("failed", "a functional output has differed"),
        alarmed: flag("alarmed", "an alarm output has differed"),
        open: flag("still_open", "the window has ended with the outcome unsettled"),
        listing: flag("listing", "a list follows the outcome"),
    };
    sequencer.on_decode.extend([flags.sweeping.set(0), flags.advancing.set(0)]);

    let workload = workload::describe(sequencer, manifest, &states, &flags);
    let reporter = report::Reporter::new(sequencer, &states, &flags, &workload);
    let state = state::describe(sequencer, manifest, &states, &flags, &workload, &reporter);
    experiment::describe(sequencer, &states, &flags, &workload, &reporter, &state);
    reporter.finish(sequencer, &states, &flags, &state);
}

impl Sequencer<'_> {
    fn order(&mut self, order: Order, statements: impl Into<Vec<Statement>>) {
        self.command(order.name(), order as u8, statements.into());
    }

    fn is_in_any<'e>(&self, states: impl IntoIterator<Item = &'e Expr>) -> Expr {
        any(states.into_iter().map(|state| self.is_in(state)))
    }

    /// A wire that is high while one of `words` is not 0.
    fn any_bit(&mut self, name: &str, words: impl IntoIterator<Item = Expr>) -> Expr {
        let mut parts: Vec<Expr> = words.into_iter().map(|word| word.is_not(0)).collect();
        // A tree, since a design can have thousands of outputs.
        while parts.len() > 4 {
            parts = parts.chunks(4).map(|four| any(four.to_vec())).collect();
        }
        self.module.wire(name, if parts.is_empty() { number(1, 0) } else { any(parts) })
    }
}

pub struct State {
    /// A flip-flop differs from the twin's, while the circuit runs or is saved.
    pub differs: Expr,
    /// A memory may differ from the twin's.
    pub may_differ: Expr,
    /// Waits for the last comparison of a window.
    pub ended: Expr,
    /// What follows the restoring of the flip-flops.
    pub after_load: Vec<Statement>,
    /// Takes the place in the command.
    pub take_place: Statement,
    /// Starts a list at the first word, and the state in which it goes on.
    pub rewind: Vec<Statement>,
    pub list: Expr,
}
