//! A back end that keeps states, against the store alone.

use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use flipsieve_campaign::{Faults, Keeper, Outcome, Outcomes, Share, Store};

use super::{Identity, Progress, Saver, Saving};
use crate::{Destination, FolderKind};

/// Ten faults, with a bit each.
struct Ten;

impl Faults for Ten {
    fn count(&self) -> u64 {
        10
    }

    fn weights(&self) -> Vec<u64> {
        vec![1; 10]
    }

    fn ordinals(&self, share: &Share) -> Vec<Range<u64>> {
        share.sites.iter().map(|bits| bits.start.into()..bits.end.into()).collect()
    }
}

struct Run<'a> {
    saver: Saver<'a>,
    outcomes: Outcomes,
    interrupted: &'a AtomicBool,
}

impl Run<'_> {
    /// Returns how many faults were skipped.
    fn unit(&self, number: usize, work: impl Fn(&dyn Keeper)) -> u64 {
        self.saver.keep_unit(number, &self.outcomes, &mut |keeper| {
            work(keeper);
            true
        })
    }

    fn find(&self, ordinals: impl IntoIterator<Item = u64>) {
        ordinals.into_iter().for_each(|ordinal| self.outcomes.set(ordinal, Outcome::Lingering));
    }

    fn known(&self) -> Vec<u64> {
        (0..10).filter(|&ordinal| self.outcomes.has(ordinal)).collect()
    }
}

/// Lets `work` go on with what `folder` holds, in two units. Returns the progress that it leaves.
fn run(folder: &Path, interval_seconds: u64, work: impl FnOnce(&Run<'_>)) -> Option<Progress> {
    let (progress, interrupted) = (OnceLock::new(), AtomicBool::new(false));
    if Progress::is_in(folder) {
        progress.set(Progress::open(folder, &Identity::default()).unwrap()).unwrap();
    }
    let saving = Saving {
        destination: &Destination::check(FolderKind::CAMPAIGN, Some(folder), [], false).unwrap(),
        progress: &progress,
        identity: &Identity::default,
        on_start: &|_, _| {},
        interval: Duration::from_secs(interval_seconds),
        interrupted: &interrupted,
    };
    let run = Run { saver: Saver::new(saving, &Ten), outcomes: Outcomes::new(10), interrupted: &interrupted };
    assert!(run.saver.begin(
        &mut vec![Share::of_sites(vec![0..2, 6..8]), Share::of_sites(vec![2..6, 8..10])],
        &run.outcomes
    ));
    work(&run);
    run.saver.finish().unwrap();
    progress.into_inner()
}

#[test]
fn a_short_run_touches_nothing() {
    let parent = tempfile::tempdir().unwrap();
    run(&parent.path().join("out"), 3600, |run| {
        run.unit(0, |keeper| {
            run.find([0, 1, 6, 7]);
            keeper.keep_outcomes(5);
            assert!(!keeper.wants_state());
        });
    });
    assert_eq!(fs::read_dir(parent.path()).unwrap().count(), 0);
}

#[test]
fn an_interrupted_unit_is_cancelled_once_it_has_kept_its_state_and_gets_that_back() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), 3600, |run| {
        run.unit(0, |_| run.find([0, 1, 6, 7]));
        run.unit(1, |keeper| {
            assert!(!keeper.wants_state());
            keeper.keep_state(b"first".into());
            run.find([3]);
            run.interrupted.store(true, Relaxed);
            assert!(!keeper.is_cancelled() && keeper.wants_state());
            keeper.keep_state(b"last".into());
            assert!(keeper.is_cancelled() && !keeper.wants_state());
        });
    });
    run(folder.path(), 0, |run| {
        assert_eq!(run.known(), [0, 1, 3, 6, 7]);
        assert_eq!(run.unit(0, |_| panic!("it has been done")), 4);
        run.unit(1, |keeper| {
            assert_eq!(keeper.kept_state(), Some(&b"last"[..]));
            run.find([2, 3, 4, 5, 8, 9]);
        });
    });
    assert!(!folder.path().join("progress/unit-1.bin").exists());
    run(folder.path(), 0, |run| assert_eq!(run.known().len(), 10));
}

#[test]
fn a_state_counts_only_whole_and_with_the_outcomes_before_it() {
    for (file, is_kept) in [("", true), ("unit-1.bin", false), ("outcomes.bin", false)] {
        let folder = tempfile::tempdir().unwrap();
        run(folder.path(), 0, |run| {
            run.unit(1, |keeper| {
                run.find([2]);
                keeper.keep_state(vec![7; 100]);
            });
        });
        let progress = folder.path().join("progress");
        fs::copy(progress.join("unit-1.bin"), progress.join("unit-0.bin")).unwrap();
        if let Ok(mut bytes) = fs::read(progress.join(file)) {
            *bytes.iter_mut().nth_back(20).unwrap() ^= 1;
            fs::write(progress.join(file), bytes).unwrap();
        }
        // The second time, the log has grown past the state's mark again.
        for _ in 0..2 {
            run(folder.path(), 0, |run| {
                run.unit(0, |keeper| assert!(keeper.kept_state().is_none()));
                run.unit(1, |keeper| {
                    assert_eq!(keeper.kept_state().is_some(), is_kept);
                    run.find([4, 8]);
                });
            });
        }
    }
}

#[test]
fn a_run_can_take_back_its_own_outcomes_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let find = |ordinal| run(folder.path(), 0, |run| _ = run.unit(0, |_| run.find([ordinal]))).unwrap();
    find(0).discard_this_run().unwrap();
    assert!(!Progress::is_in(folder.path()));
    find(1);
    find(6).discard_this_run().unwrap();
    run(folder.path(), 0, |run| assert_eq!(run.known(), [1]));
}
