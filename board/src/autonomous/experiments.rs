//! The experiments of each window: those that the last one left open, and then the new ones.

use std::collections::BTreeMap;

use flipsieve_campaign::{Flip, Outcome, Sighting, Sink, Unit};
use flipsieve_hdl_templates::autonomous::Order;

use super::board::Board;
use super::reply::Report;
use super::request::Request;
use super::{Difference, Result, Window};
use crate::{BoardError, Job, Link};

/// A batch asks for this many quarters of the outcomes that its reply is likely to hold.
const QUARTERS_ASKED: usize = 5;

/// All that decides what a faulty circuit does from a window's start on.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Future {
    differences: Vec<Difference>,
    /// The flips still to come, in order.
    pending: Vec<Flip>,
}

/// The faults that share a future, each with what it has shown.
type Members = Vec<(u64, Sighting)>;

/// What the last batch's experiments cost on average.
#[derive(Debug, Clone, Copy)]
struct Cost {
    reply_bytes: f64,
    clocks: f64,
}

pub struct Experiments<'a> {
    job: &'a Job<'a>,
    unit: &'a Unit<'a>,
    sink: &'a Sink<'a>,
    /// The indices in the unit of the faults to run.
    missing: Vec<usize>,
    /// The first of them that has no report yet.
    next: usize,
    /// What has come into this window and has no report yet, the next one last.
    carried: Vec<(Future, Members)>,
    /// What leaves it.
    survivors: BTreeMap<Future, Members>,
    cost: Cost,
}

impl<'a> Experiments<'a> {
    pub fn new(job: &'a Job<'a>, unit: &'a Unit<'a>, sink: &'a Sink<'a>) -> Self {
        let cost = Cost { reply_bytes: 1.0, clocks: 4.0 };
        let missing = sink.missing(unit.ordinals());
        Self { job, unit, sink, missing, next: 0, carried: Vec::new(), survivors: BTreeMap::new(), cost }
    }

    pub fn are_over(&self) -> bool {
        self.next == self.missing.len() && self.survivors.is_empty()
    }

    /// Runs those of `window`, and returns the moment at which they leave the checkpoint.
    pub fn run<L: Link>(&mut self, board: &mut Board<L>, window: &Window) -> Result<u32> {
        self.carried = std::mem::take(&mut self.survivors).into_iter().collect();
        let mut checkpoint = window.cycles.start;
        while self.moment(0, window).is_some() && !self.sink.is_cancelled() {
            let (request, asked) = self.request(board, window, checkpoint);
            let clocks_before = board.clocks();
            let answerable = asked.min(self.outcomes_in_a_reply(board));
            let mut reply = board.run(&request, asked, (answerable as f64 * self.cost.clocks) as u64)?;
            let clocks = board.clocks() - clocks_before;

            // The board drops the rest of a batch once its reply is full.
            let (mut reported, mut settled) = (0, 0);
            while let Some(moment) = self.moment(0, window).filter(|_| reported < asked) {
                let Some(report) = reply.report(window, moment)? else { break };
                let differences = if report.is_listed { board.list(&mut reply)? } else { Vec::new() };
                settled += self.take(report, differences, window)?;
                (checkpoint, reported) = (moment, reported + 1);
            }
            if reported == 0 {
                return Err(BoardError::Nonsense { what: "no outcome" });
            }
            let each = |total: f64| total / reported as f64;
            self.cost = Cost { reply_bytes: each(reply.bytes() as f64), clocks: each(clocks as f64) };
            reply.end()?;
            self.sink.advance(settled);
            self.sink.keep_outcomes(board.take_clocks());
        }
        Ok(checkpoint)
    }

    /// When the experiment starts that is `ahead` of the next one, if the window has it.
    fn moment(&self, ahead: usize, window: &Window) -> Option<u32> {
        let Some(index) = ahead.checked_sub(self.carried.len()).map(|new| self.next + new) else {
            return Some(window.cycles.start);
        };
        self.missing
            .get(index)
            .map(|&index| self.unit.fault(index).cycle + 1)
            .filter(|&at| window.reaches(at))
    }

    fn outcomes_in_a_reply<L: Link>(&self, board: &Board<L>) -> usize {
        ((4 * board.buffer_words()) as f64 / self.cost.reply_bytes) as usize + 1
    }

    /// The commands for some of the next experiments, and how many those are. Only a single one can
    /// be longer than a batch.
    fn request<L: Link>(&self, board: &Board<L>, window: &Window, mut checkpoint: u32) -> (Request, usize) {
        let most = self.outcomes_in_a_reply(board) * QUARTERS_ASKED / 4;
        let (mut request, mut asked) = (board.request(), 0);
        while let Some(moment) = self.moment(asked, window).filter(|_| asked < most) {
            let length = request.len();
            request.pass(Order::Advance, moment - checkpoint);
            checkpoint = moment;
            if let Some((future, _)) = self.carried.iter().rev().nth(asked) {
                spell_out(&mut request, board, window, moment, future);
            } else {
                match *self.unit.fault(self.missing[self.next + asked - self.carried.len()]).flips() {
                    [only] if only.cycle + 1 == moment => request.upset(board.locate(only.bit)),
                    ref flips => spell_out(&mut request, board, window, moment, &Future::of(flips)),
                }
            }
            if request.len() > board.buffer_words() && asked > 0 {
                request.truncate(length);
                break;
            }
            asked += 1;
        }
        (request, asked)
    }

    /// Takes the report of the next experiment, and returns how many faults it settles.
    fn take(&mut self, report: Report, differences: Vec<Difference>, window: &Window) -> Result<u64> {
        let (Future { mut pending, .. }, members) = self.carried.pop().unwrap_or_else(|| {
            let index = self.missing[self.next];
            let (fault, ordinal) = (self.unit.fault(index), self.unit.ordinal(index));
            self.next += 1;
            (Future::of(fault.flips()), vec![(ordinal, Sighting::default())])
        });
        pending.retain(|flip| !window.reaches(flip.cycle + 1));
        let state_differs = if report.is_listed { !differences.is_empty() } else { report.is_open };
        let goes_on = !window.is_last && (state_differs || !pending.is_empty());
        let has_alarms = self.job.campaign.rules.alarms().any();

        let (mut unsettled, mut settled) = (Members::new(), 0);
        for (ordinal, before) in members {
            let seen = Sighting {
                failure_cycle: before.failure_cycle.or(report.seen.failure_cycle),
                alarm_cycle: before.alarm_cycle.or(report.seen.alarm_cycle),
            };
            if goes_on && (seen.failure_cycle.is_none() || has_alarms && seen.alarm_cycle.is_none()) {
                unsettled.push((ordinal, seen));
            } else {
                self.job.record(self.sink, ordinal, Outcome::new(seen, state_differs))?;
                settled += 1;
            }
        }
        if !unsettled.is_empty() {
            self.survivors.entry(Future { differences, pending }).or_default().extend(unsettled);
        }
        Ok(settled)
    }
}

impl Future {
    fn of(flips: &[Flip]) -> Self {
        let mut pending = flips.to_vec();
        pending.sort_unstable();
        Self { differences: Vec::new(), pending }
    }
}

/// Adds an experiment that starts at `moment`, step by step.
fn spell_out<L: Link>(
    request: &mut Request,
    board: &Board<L>,
    window: &Window,
    mut moment: u32,
    future: &Future,
) {
    request.order(Order::Restore, 0, false);
    future.differences.iter().for_each(|&difference| request.flip(difference));
    for flip in future.pending.iter().filter(|flip| window.reaches(flip.cycle + 1)) {
        request.pass(Order::Run, flip.cycle + 1 - moment);
        moment = flip.cycle + 1;
        request.flip(board.locate(flip.bit));
    }
    request.order(Order::Finish, 0, false);
}
