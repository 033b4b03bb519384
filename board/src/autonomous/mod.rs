//! Autonomous campaigns: the board holds a window of the workload, and runs whole experiments.
//!
//! An upset in cycle *t* happens at moment *t* + 1, just before the next cycle. What is not settled at
//! the end of a window is listed by the board, and put back into the circuit in the next one.

mod board;
mod experiments;
mod reply;
mod request;
mod self_test;
mod window;

use std::ops::Range;

use flipsieve_campaign::{Backend, FaultSet, Outcomes, Share, Sink, Store, execute};

use self::board::Board;
use self::experiments::Experiments;
use self::window::Loader;
use crate::{BoardError, Job, Link};

type Result<T = ()> = std::result::Result<T, BoardError>;

/// A word of the state, named as the board's lists name it, and the bits in it that are inverted.
type Difference = (u32, u32);

/// The cycles that the board holds.
#[derive(Debug, Clone)]
struct Window {
    cycles: Range<u32>,
    is_last: bool,
}

impl Window {
    /// Whether upsets at `moment` have happened when the window's experiments end.
    fn reaches(&self, moment: u32) -> bool {
        moment < self.cycles.end || self.is_last
    }
}

pub fn run<L: Link>(job: Job<'_>, links: Vec<L>, store: Option<&dyn Store>) -> Result<(Outcomes, u64)> {
    let connect = |link| {
        let mut board = Board::connect(link, job.manifest)?;
        board.self_test()?;
        board.take_clocks();
        Ok(Worker { clocks_at_start: board.clocks(), board, job })
    };
    let mut workers = links.into_iter().map(connect).collect::<Result<Vec<_>>>()?;
    let outcomes = execute(job.faults, job.parts, &mut workers, job.progress, store)?;
    Ok((outcomes, workers.iter().map(|worker| worker.board.clocks() - worker.clocks_at_start).sum()))
}

struct Worker<'a, L> {
    board: Board<L>,
    job: Job<'a>,
    clocks_at_start: u64,
}

impl<L: Link> Backend for Worker<'_, L> {
    type Faults = FaultSet;
    type Error = BoardError;

    fn run(&mut self, faults: &FaultSet, share: &Share, sink: &Sink<'_>) -> Result {
        let unit = &faults.unit(share);
        let Self { board, job, .. } = self;
        let (cycles, depth) = (job.campaign.workload.steps(), board.workload_depth());
        let mut loader = Loader::start(board, job.campaign)?;
        let mut experiments = Experiments::new(job, unit, sink);
        for start in (0..cycles).step_by(depth as usize) {
            let window =
                Window { cycles: start..cycles.min(start + depth), is_last: cycles - start <= depth };
            loader.load(board, &window)?;
            let checkpoint = experiments.run(board, &window)?;
            if experiments.are_over() || sink.is_cancelled() {
                break;
            }
            board.advance(checkpoint..window.cycles.end)?;
        }
        sink.keep_outcomes(board.take_clocks());
        Ok(())
    }
}
