//! Packing outcomes into the reply, a byte at a time.

use flipsieve_hdl_templates::autonomous::{SPARE_REPLY_WORDS, head};
use flipsieve_hdl_templates::registers::Status;

use super::workload::Workload;
use super::{Flags, Sequencer, State, States};
use crate::interface::mailbox::BUFFER_BITS;
use crate::rtl::{Expr, Statement, any, concat, number, when};

pub struct Reporter {
    /// The cycles that ran until an output differed, as far as a short outcome can say.
    pub age: Expr,
    pub failure_at: Expr,
    pub alarm_at: Expr,
    /// The reply may have no room for another outcome.
    pub is_full: Expr,
    /// What follows an outcome or a list.
    pub go_on: Statement,
    is_long: Expr,
    sweep_goes_on: Expr,
    long: Expr,
}

impl Reporter {
    pub fn new(sequencer: &mut Sequencer<'_>, states: &States, flags: &Flags, workload: &Workload) -> Self {
        let long = sequencer.new_state("REPORT_LONG");
        let (module, length) = (&mut *sequencer.module, &sequencer.mailbox.reply_length);
        let age = module.register("age", head::CODE_BITS, "cycles until an output differed");
        let [failure_at, alarm_at] =
            ["failure_at", "alarm_at"].map(|name| module.register(name, workload.position.width(), ""));
        let limit = number(length.width(), (1 << BUFFER_BITS) - u64::from(SPARE_REPLY_WORDS) - 1);
        let is_full = module.wire("is_full", length.exceeds(&limit));
        let is_late = flags.failed.or(&flags.alarmed).and(&age.is(head::LONG.into()));
        let are_apart = flags.failed.and(&flags.alarmed).and(&failure_at.differs_from(&alarm_at));
        let is_long = module.wire("is_long", is_late.or(&are_apart));
        let sweep_goes_on = module.wire("sweep_goes_on", flags.sweeping.and(&sequencer.remaining.is_not(0)));
        let go_on = when(is_full.clone(), [sequencer.go(&states.close)])
            .or_when(sweep_goes_on.clone(), [sequencer.go(&states.load)])
            .otherwise([sequencer.done()]);
        Self { age, failure_at, alarm_at, is_full, go_on, is_long, sweep_goes_on, long }
    }

    /// Adds the state that sends an outcome's first byte, and does `start` if a sweep can go straight on.
    pub fn report(
        &self,
        sequencer: &mut Sequencer<'_>,
        states: &States,
        flags: &Flags,
        start: Vec<Statement>,
    ) {
        let next = when(self.is_long.clone(), [sequencer.go(&self.long)])
            .or_when(flags.listing.clone(), [sequencer.go(&states.align)])
            .or_when(self.is_full.clone(), [sequencer.go(&states.close)])
            .or_when(self.sweep_goes_on.clone(), start)
            .otherwise([sequencer.done()]);
        sequencer.states.push((states.report.clone(), vec![next]));
    }

    /// Adds the other bytes, and their packing into words.
    pub fn finish(self, sequencer: &mut Sequencer<'_>, states: &States, flags: &Flags, state: &State) {
        let [reports, is_in_long, saves] =
            [&states.report, &self.long, &states.save].map(|each| sequencer.is_in(each));
        let filling = sequencer.is_in_any([&states.align, &states.close]);
        let module = &mut *sequencer.module;
        let code = |value: u8| number(head::CODE_BITS, value.into());
        let seen = flags.failed.or(&flags.alarmed);
        let codes = vec![
            (self.is_long.clone(), code(head::LONG)),
            (seen.clone(), self.age.clone()),
            (flags.open.clone(), code(head::OPEN)),
        ];
        let code = module.select("code", codes, code(head::REJOINED));
        let first = concat([flags.failed.clone(), flags.alarmed.clone(), flags.listing.clone(), code]);
        let part = module.register("long_part", 2, "which byte of the cycles is next");
        let cycles =
            module.wire("long_cycles", concat([self.alarm_at.widened(16), self.failure_at.widened(16)]));
        let unsteady = module.wire("unsteady", saves.and(&flags.advancing).and(&seen.or(&state.differs)));

        let mut bytes = vec![(reports.clone(), first), (saves, number(8, head::UNSTEADY.into()))];
        bytes.extend((0..4).map(|at| (is_in_long.and(&part.is(at.into())), cycles.bits(8 * at, 8))));
        let byte = module.select("next_byte", bytes, number(8, head::PADDING.into()));
        let packed = module.register("packed_bytes", 24, "the reply's next word so far");
        let count = module.register("packed_count", 2, "");
        let is_whole = count.is(0);
        let sends =
            module.wire("sends", any([reports, is_in_long, unsteady, filling.and(&is_whole.inverse())]));
        let pack = [packed.takes(&concat([byte.clone(), packed.bits(8, 16)])), count.count_up()];
        sequencer.on_each_clock.push(when(sends.clone(), pack));
        sequencer.replies.push((sends.and(&count.is(3)), concat([byte, packed])));
        sequencer.on_start.extend([count.set(0), part.set(0)]);

        let after_long = when(flags.listing.clone(), [sequencer.go(&states.align)]).otherwise([self.go_on]);
        let aligned = [state.rewind.clone(), vec![sequencer.go(&state.list)]].concat();
        let closed = sequencer.end_batch(Status::Done);
        sequencer.states.extend([
            (self.long, vec![part.count_up(), when(part.is(3), [after_long])]),
            (states.align.clone(), vec![when(is_whole.clone(), aligned)]),
            (states.close.clone(), vec![when(is_whole, closed)]),
        ]);
        sequencer.closing = Some(states.close.clone());
    }
}
