//! Reaching the circuit's state: restoring it, saving it, inverting bits and listing differences.

use flipsieve_hdl_templates::Manifest;
use flipsieve_hdl_templates::autonomous::{COLUMN_BITS, LIST_BANK_SHIFT, LIST_END, Order};

use super::report::Reporter;
use super::workload::Workload;
use super::{Flags, Sequencer, State, States};
use crate::rtl::{Expr, Statement, concat, number, when};

/// The registers that address the state. The cursor is for single bits, and the scan for all words in turn.
struct Addresses {
    cursor: Expr,
    scan: Expr,
    /// The banks of the two, where there are memories.
    banks: Option<[Expr; 2]>,
}

/// How the state is inverted and saved, which memories make longer.
struct Access {
    /// The state in which bits are inverted, and the first on the way there.
    flip: Expr,
    start_flip: Expr,
    /// Bits are being inverted.
    flips: Expr,
    /// The scan, and not the cursor, gives the address.
    scanning: Expr,
    after_flip: Statement,
    after_save: Vec<Statement>,
}

pub fn describe(
    sequencer: &mut Sequencer<'_>,
    manifest: &Manifest,
    states: &States,
    flags: &Flags,
    workload: &Workload,
    reporter: &Reporter,
) -> State {
    let address_bits = sequencer.circuit.input_width("circuit_address").expect("a twin has one");
    let bank_bits = sequencer.circuit.input_width("memory_bank");
    let module = &mut *sequencer.module;
    let at = Addresses {
        cursor: module.register("cursor", address_bits + COLUMN_BITS, "the place to invert"),
        scan: module.register("scan", address_bits, "the address that is copied or listed"),
        banks: bank_bits.map(|bits| ["bank", "scan_bank"].map(|name| module.register(name, bits, ""))),
    };
    let patterned = module.register("patterned", 1, "the columns are the request's next word");
    let difference = module.input("circuit_difference", 32);
    let differs = module.wire("differs", difference.is_not(0));
    let word = sequencer.mailbox.word.clone();
    let take_place = at.cursor.takes(&word.bits(0, at.cursor.width()));
    let [initialize, flip, ended] = ["INITIALIZE", "FLIP", "ENDED"].map(|name| sequencer.new_state(name));
    sequencer.order(Order::Initialize, [sequencer.go(&initialize)]);
    sequencer.states.push((initialize.clone(), vec![sequencer.done()]));

    let list_states = list(sequencer, manifest, &at, [&differs, &difference], states, reporter);
    let rewind: Vec<_> =
        [&at.scan].into_iter().chain(at.banks.iter().map(|[_, bank]| bank)).map(|each| each.set(0)).collect();
    let flag = sequencer.flag.clone();
    sequencer.order(Order::List, [when(flag, rewind.clone()), sequencer.go(&list_states[0])]);

    let restored =
        once_restored(sequencer, states, flags, vec![sequencer.go(&states.watch), at.cursor.count_up()]);
    let mut state = State {
        differs,
        may_differ: number(1, 0),
        ended,
        after_load: vec![restored.clone()],
        take_place: take_place.clone(),
        rewind,
        list: list_states[0].clone(),
    };
    let mut access = Access {
        flips: sequencer.is_in(&flip),
        scanning: sequencer.is_in_any(&list_states),
        start_flip: flip.clone(),
        flip,
        after_flip: sequencer.done(),
        after_save: vec![sequencer.done()],
    };
    if let Some([bank, scan_bank]) = &at.banks {
        let memories = MemoryControl {
            manifest,
            states,
            flags,
            workload,
            at: &at,
            bank,
            scan_bank,
            patterned: &patterned,
        };
        memories.describe(sequencer, restored, &mut state, &mut access);
    } else {
        // With no memories to restore first, the upset goes in with the checkpoint.
        access.flips = access.flips.or(&workload.restoring.and(&flags.sweeping));
    }
    let Access { flip, flips, scanning, start_flip, after_flip, mut after_save } = access;

    sequencer.on_decode.push(patterned.set(0));
    sequencer.order(Order::Flip, [take_place.clone(), sequencer.go(&start_flip)]);
    sequencer.order(Order::FlipWord, [take_place, patterned.set(1), sequencer.go(&start_flip)]);
    sequencer.consumers.push(sequencer.is_in(&flip).and(&patterned));
    sequencer.states.push((flip, vec![after_flip]));
    sequencer.order(Order::Checkpoint, [sequencer.go(&states.save)]);
    after_save.push(workload.checkpoint_position.takes(&workload.position));
    sequencer.states.push((states.save.clone(), after_save));

    let all_rows = sequencer.is_in_any([&states.watch, &state.ended, &states.save]);
    let [resets, captures] = [&initialize, &states.save].map(|state| sequencer.is_in(state));
    let module = &mut *sequencer.module;
    let column = at.cursor.bits(0, COLUMN_BITS).one_hot();
    let columns = module.select("columns", vec![(flips.inverse(), number(32, 0)), (patterned, word)], column);
    let address =
        module.select("address", vec![(scanning, at.scan)], at.cursor.bits(COLUMN_BITS, address_bits));
    for (port, value) in [
        ("circuit_reset", resets),
        ("circuit_restore", workload.restoring.clone()),
        ("circuit_capture", captures),
        ("circuit_all_rows", all_rows),
        ("circuit_columns", columns),
        ("circuit_address", address),
    ] {
        module.output(port, [value]);
    }
    state
}

/// Where a command goes on once the state is restored. A sweep takes the steps of `sweep`.
fn once_restored(
    sequencer: &Sequencer<'_>,
    states: &States,
    flags: &Flags,
    sweep: Vec<Statement>,
) -> Statement {
    when(flags.sweeping.clone(), sweep)
        .or_when(flags.advancing.clone(), [sequencer.go(&states.run)])
        .otherwise([sequencer.done()])
}

/// What the copying, writing and inverting of memory words is joined to.
struct MemoryControl<'a> {
    manifest: &'a Manifest,
    states: &'a States,
    flags: &'a Flags,
    workload: &'a Workload,
    at: &'a Addresses,
    bank: &'a Expr,
    scan_bank: &'a Expr,
    patterned: &'a Expr,
}

impl MemoryControl<'_> {
    /// Adds its states, and leads `state` and `access` through them. `restored` follows an inversion.
    fn describe(
        self,
        sequencer: &mut Sequencer<'_>,
        restored: Statement,
        state: &mut State,
        access: &mut Access,
    ) {
        let Self { manifest, states, flags, workload, at, bank, scan_bank, patterned } = self;
        let (flip, flips) = (access.flip.clone(), access.flips.clone());
        let [copy_in, fetch, fetch_out, copy_out] =
            ["COPY_IN", "FETCH", "FETCH_OUT", "COPY_OUT"].map(|name| sequencer.new_state(name));
        let deepest = manifest.memories.iter().map(|memory| memory.depth).fold(1, usize::max);
        let is_last = at.scan.is(deepest as u64 - 1);
        let flip_first = once_restored(sequencer, states, flags, vec![sequencer.go(&fetch)]);
        let copied_out = when(is_last.clone(), [sequencer.done()]).otherwise([sequencer.go(&fetch_out)]);
        sequencer.states.extend([
            (copy_in.clone(), vec![at.scan.count_up(), when(is_last, [flip_first])]),
            (fetch.clone(), vec![sequencer.go(&flip)]),
            (fetch_out.clone(), vec![sequencer.go(&copy_out)]),
            (copy_out.clone(), vec![at.scan.count_up(), copied_out]),
        ]);
        state.after_load = vec![at.scan.set(0), sequencer.go(&copy_in)];
        (access.start_flip, access.after_flip) = (fetch.clone(), restored);
        access.after_save = vec![at.scan.set(0), sequencer.go(&fetch_out)];

        let overwriting = sequencer.module.register("overwriting", 1, "");
        sequencer.on_decode.push(overwriting.set(0));
        let start = [state.take_place.clone(), patterned.set(1), overwriting.set(1), sequencer.go(&fetch)];
        sequencer.order(Order::WriteWord, start);
        sequencer.order(Order::SelectBank, [bank.takes(&sequencer.count.bits(0, bank.width()))]);

        state.may_differ = sequencer.module.register("may_differ", 1, "a memory may differ from the twin's");
        let diverges = sequencer.module.input("memory_diverges", 1);
        let is_touched = workload.tick.and(&diverges).or(&flips.and(&bank.is_not(0)));
        let restores = sequencer.is_in(&copy_in);
        let mark =
            when(is_touched, [state.may_differ.set(1)]).or_when(restores.clone(), [state.may_differ.set(0)]);
        sequencer.on_each_clock.push(mark);

        let scanning = access.scanning.or(&sequencer.is_in_any([&copy_in, &fetch_out, &copy_out]));
        let scanning = sequencer.module.wire("scanning", scanning);
        let accessing = scanning.or(&sequencer.is_in_any([&fetch, &flip]));
        let captures = sequencer.is_in(&copy_out);
        let module = &mut *sequencer.module;
        let chosen_bank =
            module.select("chosen_bank", vec![(scanning.clone(), scan_bank.clone())], bank.clone());
        let ahead = vec![(restores.clone(), at.scan.plus_one())];
        let next_scan = module.select("next_scan", ahead, number(at.scan.width(), 0));
        for (port, value) in [
            ("memory_bank", chosen_bank),
            ("memory_next_address", next_scan),
            ("memory_reading", workload.writing.or(&restores).or(&flips).inverse()),
            ("memory_access", accessing),
            ("memory_restore", restores),
            ("memory_capture", captures),
            ("memory_flip", flips.clone()),
            ("memory_overwrite", overwriting),
        ] {
            module.output(port, [value]);
        }
        access.scanning = scanning;
    }
}

/// Adds the listing of the words that differ, each after its name. Returns its states, from the first.
fn list(
    sequencer: &mut Sequencer<'_>,
    manifest: &Manifest,
    at: &Addresses,
    [differs, difference]: [&Expr; 2],
    states: &States,
    reporter: &Reporter,
) -> [Expr; 3] {
    let [fetch, look, store, end] =
        ["FETCH", "LOOK", "STORE", "END"].map(|name| sequencer.new_state(&format!("LIST_{name}")));
    let depths = manifest.bank_depths();
    let last_of = |depth: usize| number(at.scan.width(), depth as u64 - 1);
    let (mut last, mut name) = (last_of(depths[0]), at.scan.widened(32));
    let mut next_bank = vec![sequencer.go(&end)];
    if let Some([_, bank]) = &at.banks {
        let choices =
            depths.iter().zip(0..).skip(1).map(|(&depth, number)| (bank.is(number), last_of(depth)));
        last = sequencer.module.select("last_of_bank", choices.collect(), last);
        let gap = number(LIST_BANK_SHIFT - at.scan.width(), 0);
        let top =
            (bank.width() < 32 - LIST_BANK_SHIFT).then(|| number(32 - LIST_BANK_SHIFT - bank.width(), 0));
        name = concat(top.into_iter().chain([bank.clone(), gap, at.scan.clone()]).collect::<Vec<_>>());
        let is_last = bank.is(depths.len() as u64 - 1);
        next_bank = vec![when(is_last, next_bank).otherwise([bank.count_up(), at.scan.set(0)])];
    }
    let next_word =
        vec![sequencer.go(&fetch), when(at.scan.equals(&last), next_bank).otherwise([at.scan.count_up()])];
    let names = sequencer.is_in(&look).and(differs).and(&reporter.is_full.inverse());
    sequencer.replies.extend([
        (names, name),
        (sequencer.is_in(&store), difference.clone()),
        (sequencer.is_in(&end), number(32, LIST_END.into())),
    ]);
    let decide = when(differs.inverse(), next_word.clone())
        .or_when(reporter.is_full.clone(), [sequencer.go(&states.close)])
        .otherwise([sequencer.go(&store)]);
    sequencer.states.extend([
        (fetch.clone(), vec![sequencer.go(&look)]),
        (look.clone(), vec![decide]),
        (store.clone(), next_word),
        (end, vec![reporter.go_on.clone()]),
    ]);
    [fetch, look, store]
}
