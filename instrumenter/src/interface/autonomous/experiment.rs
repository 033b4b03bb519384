//! Starting an experiment, running it, and seeing that its outcome is settled.

use flipsieve_hdl_templates::autonomous::{Order, head};

use super::report::Reporter;
use super::workload::Workload;
use super::{Flags, Sequencer, State, States};
use crate::rtl::when;

pub fn describe(
    sequencer: &mut Sequencer<'_>,
    states: &States,
    flags: &Flags,
    workload: &Workload,
    reporter: &Reporter,
    state: &State,
) {
    let Flags { sweeping, advancing, failed, alarmed, open, listing } = flags;
    let Reporter { age, failure_at, alarm_at, .. } = reporter;
    let remaining = sequencer.remaining.clone();
    let load = sequencer.go(&states.load);
    sequencer.order(Order::Restore, [load.clone()]);
    sequencer.order(Order::Run, [sequencer.start_counted(&states.run)]);
    sequencer.order(Order::Finish, [sequencer.go(&states.watch)]);
    sequencer.order(Order::Advance, [advancing.set(1), sequencer.start_counted(&states.load)]);
    sequencer.order(Order::Upset, [sweeping.set(1), state.take_place.clone(), remaining.set(1), load]);
    sequencer.order(Order::Sweep, [sweeping.set(1), sequencer.start_counted(&states.load)]);

    let mut start = [failed, alarmed, open, listing, age].map(|each| each.set(0)).to_vec();
    start.push(when(sweeping.clone(), [remaining.count_down()]));
    start.extend(state.after_load.clone());
    sequencer.states.push((states.load.clone(), start.clone()));
    reporter.report(sequencer, states, flags, start);

    // Comparisons are registered, so a cycle more than is needed may run. It can change nothing.
    let unseen = failed.or(alarmed).inverse();
    let rejoined = sequencer.module.register("rejoined", 1, "the state was the twin's one clock ago");
    let is_same = state.differs.or(&state.may_differ).inverse();
    sequencer.on_each_clock.extend([
        rejoined.takes(&sequencer.is_in(&states.watch).and(&is_same)),
        when(
            workload.tick.clone(),
            [
                when(failed.inverse(), [failed.takes(&workload.fails), failure_at.takes(&workload.position)]),
                when(
                    alarmed.inverse(),
                    [alarmed.takes(&workload.alarms), alarm_at.takes(&workload.position)],
                ),
                when(unseen.and(&age.is_not(head::LONG.into())), [age.count_up()]),
            ],
        ),
    ]);
    let has_shown_all = failed.and(&alarmed.or(&workload.has_alarms.inverse()));
    let settled = sequencer.module.wire("settled", rejoined.or(&has_shown_all));

    let ran = when(advancing.clone(), [sequencer.go(&states.save)]).otherwise([sequencer.done()]);
    let is_over = workload.at_end.or(&workload.tick.and(&remaining.is(1)));
    let run = vec![when(workload.tick.clone(), [remaining.count_down()]), when(is_over, [ran])];
    let report = sequencer.go(&states.report);
    let watch = when(settled.clone(), [report.clone()])
        .or_when(workload.at_end.clone(), [sequencer.go(&state.ended)]);
    // The host carries the differences into the next window. In the last, they matter only where
    // nothing else says whether the final state differs.
    let needs_list = workload.continues.or(&unseen.and(&state.differs.inverse()));
    let ended = vec![when(settled.inverse(), [open.set(1), listing.takes(&needs_list)]), report];
    sequencer.states.extend([
        (states.run.clone(), run),
        (states.watch.clone(), vec![watch]),
        (state.ended.clone(), ended),
    ]);
}
