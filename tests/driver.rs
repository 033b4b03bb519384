//! The driver believes no board that it should not.

use flipsieve_board::{Board, BoardError, Link, Transfer, run_host_paced};
use flipsieve_campaign::*;
use flipsieve_hdl_templates::Mode;
use flipsieve_hdl_templates::registers::{self as map, Register};
use flipsieve_instrumenter::Build;
use flipsieve_netlist::{Design, Net};
use flipsieve_sim_backend::{BusCycle, BusLink, Model, StandIn};

use crate::support::circuits::{Shape, random_design};
use crate::support::{framer, read_design};

/// A link to the model that lets `meddle` change each batch's reads, and the board, after the fact.
struct Meddled<'a, F>(BusLink<Model<'a>>, F);

impl<F: FnMut(&mut Model<'_>, u32, &mut u32) + Send> Link for Meddled<'_, F> {
    fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError> {
        self.0.transfer(batch)?;
        for transfer in batch {
            if let Transfer::Read { offset, words } = transfer {
                words
                    .iter_mut()
                    .zip((*offset..).step_by(4))
                    .for_each(|(word, offset)| (self.1)(&mut self.0.0, offset, word));
            }
        }
        Ok(())
    }
}

fn example() -> Design {
    read_design(framer())
}

/// Runs a small campaign on `build` through `link`.
fn campaign(build: &Build<'_>, link: impl Link, cycles: u32) -> Result<Vec<Outcome>, BoardError> {
    let design = build.design;
    let (workload, initial) = (
        Workload::random(design, cycles.into(), 1).unwrap(),
        initial_state(&design.circuit, Init::Random, 1),
    );
    let rules = Rules::new(&RuleOptions::default(), &design.output_names(), cycles, &mut Vec::new()).unwrap();
    let targets = Targets::new(&design.circuit, &[], &[], Window::default(), cycles).unwrap();
    let faults = Population::new(&targets, 1).unwrap().draw(Extent::Sample(12), 1).unwrap();
    let campaign = Campaign { design, initial: &initial, workload: &workload, rules: &rules };
    let (outcomes, _) =
        run_host_paced(vec![Board::connect(link, &build.manifest)?], campaign, &faults, &|_| {})?;
    let fault_free = crate::support::naive::simulate(campaign, None);
    for (fault, outcome) in faults.iter().zip(outcomes.iter()) {
        let faulty = crate::support::naive::simulate(campaign, Some(&fault));
        assert_eq!(outcome, crate::support::naive::outcome(&fault_free, &faulty, |_| false, |_, _, _| true));
    }
    Ok(outcomes.iter().collect())
}

fn with_meddling(
    meddle: impl FnMut(&mut Model<'_>, u32, &mut u32) + Send,
) -> Result<Vec<Outcome>, BoardError> {
    let design = example();
    let build = Build::new(&design, Mode::HostPaced);
    campaign(&build, Meddled(BusLink(Model::new(&build)), meddle), 40)
}

fn with_register_at(register: Register, value: u32) -> String {
    let meddle = |_: &mut Model<'_>, offset: u32, word: &mut u32| {
        *word = if offset == register.offset { value } else { *word }
    };
    with_meddling(meddle).unwrap_err().to_string()
}

#[test]
fn the_magic_word_the_version_and_the_hash_are_checked() {
    assert!(with_register_at(map::MAGIC, u32::MAX).contains("no flipsieve build answers"));
    assert!(with_register_at(map::VERSION, 2).contains("version 2"));
    assert!(with_register_at(map::MODES, 0).contains("cannot run host-paced"));
    assert!(with_register_at(map::STATUS, 1).contains("did not run a batch as sent"));

    let (ours, theirs) = (example(), Design::from_bench("q = DFF(q)").unwrap());
    let (ours, theirs) = (Build::new(&ours, Mode::HostPaced), Build::new(&theirs, Mode::HostPaced));
    let error = campaign(&ours, BusLink(Model::new(&theirs)), 40).unwrap_err().to_string();
    assert!(
        error.contains("another design") && error.contains(&theirs.manifest.design_hash[..32]),
        "{error}"
    );
}

#[test]
fn the_self_test_finds_any_stuck_flip_flop_or_mask_bit() {
    let design = example();
    for register in (0..140).step_by(7) {
        for stuck in [Net::ZERO, Net::ONE] {
            let mut build = Build::new(&design, Mode::HostPaced);
            build.circuit.netlist.registers[register].next = stuck;
            let connected = Board::connect(BusLink(Model::new(&build)), &build.manifest);
            assert!(matches!(connected, Err(BoardError::SelfTest { .. })), "register {register}");
        }
    }
}

#[test]
fn a_reset_or_a_second_user_in_mid_run_is_noticed() {
    let take_over =
        BusCycle { address: map::SESSION.offset as u16 / 4, write: Some(2), clocks: 1, reset: false };
    for intrusion in [BusCycle { reset: true, clocks: 1, ..BusCycle::default() }, take_over] {
        let mut words = 0;
        let result = with_meddling(|model, _, _| {
            words += 1;
            if words == 300 {
                model.run(&[intrusion]).unwrap();
            }
        });
        assert!(matches!(result, Err(BoardError::SessionLost)), "{result:?}");
    }
}

#[test]
fn a_board_that_never_answers_is_given_up() {
    assert!(with_register_at(map::ACKNOWLEDGE, 0).contains("has not answered"));
}

#[test]
fn a_board_that_leaves_the_fault_free_run_by_itself_is_refused() {
    let mut replies = 0;
    let result = with_meddling(|_, offset, word| {
        replies += u32::from(offset == map::REPLY.offset);
        *word ^= u32::from(offset == map::REPLY.offset && replies > 20);
    });
    assert!(matches!(result, Err(BoardError::Unsteady { .. })), "{result:?}");
}

#[test]
fn a_board_that_is_slower_than_announced_is_polled() {
    struct NoWaiting<'a>(BusLink<Model<'a>>);
    impl Link for NoWaiting<'_> {
        fn transfer(&mut self, batch: &mut [Transfer<'_>]) -> Result<(), BoardError> {
            let is_wait = |transfer: &&mut Transfer<'_>| matches!(transfer, Transfer::Wait { .. });
            batch.iter_mut().filter(is_wait).for_each(|wait| *wait = Transfer::Wait { clocks: 0 });
            self.0.transfer(batch)
        }
    }
    let design = example();
    let build = Build::new(&design, Mode::HostPaced);
    assert_eq!(campaign(&build, NoWaiting(BusLink(Model::new(&build))), 40).unwrap().len(), 12);
}

#[test]
fn vectors_masks_and_memories_longer_than_the_buffers_are_split() {
    let design = random_design(
        Shape { inputs: 300, outputs: 200, flip_flops: 250, gates: 400, real_state: true, memories: 2 },
        3,
    );
    let build = Build::new(&design, Mode::HostPaced);
    let small_buffers = |_: &mut Model<'_>, offset: u32, word: &mut u32| {
        *word = if offset == map::BUFFER_WORDS.offset { 4 } else { *word }
    };
    assert_eq!(campaign(&build, Meddled(BusLink(Model::new(&build)), small_buffers), 8).unwrap().len(), 12);
}
