//! Every row of a campaign is what a serial run with that one fault gives.

use std::collections::BTreeSet;

use flipsieve_cosim::{Adapter, Command, Core, Inputs, Outputs, Pin, Response, State, Transaction};
use flipsieve_fault_sim::Simd;
use flipsieve_netlist::{ReadOptions, SiteIndex, StateIndex, StuckAtSites};

use crate::application::{Application, Bus, Dice, Library};
use crate::serial::{Bench, Fault, TIMEOUT};
use crate::{fixture, read, rows};

/// The adapter of `mover.v`.
struct Mover {
    inputs: [Pin; 3],
    outputs: [Pin; 4],
}

impl Adapter for Mover {
    fn drive(&self, request: &Transaction, _: &State, inputs: &mut Inputs<'_>) {
        let [start, answered, given] = self.inputs;
        inputs.set(start, (request.command() == Command::Write).into());
        inputs.set(answered, (request.command() == Command::Answer).into());
        inputs.set_bytes(given, request.data());
    }

    fn sample(&self, request: &Transaction, _: &mut State, outputs: &mut Outputs<'_>) {
        let [requests, write, address, data] = self.outputs;
        if outputs.get(requests) == 1 {
            let address = outputs.get(address);
            if outputs.get(write) == 1 {
                let byte = outputs.get(data) as u8;
                outputs.issue(&Transaction::write(address, &[byte]));
            } else {
                outputs.issue(&Transaction::read(address, 1));
                outputs.complete(Response::Ok);
            }
        }
        if request.command() != Command::Idle {
            outputs.complete(Response::Ok);
        }
    }
}

/// Random logic, which decides the cores' data and wait states.
fn mixer(dice: &mut Dice) -> String {
    let mut text = "module mix (input [15:0] a, output [7:0] y);\n".to_owned();
    for bit in 0..8 {
        let [first, second, third] = [16; 3].map(|bound| dice.below(bound));
        let [inner, outer] = [3; 2].map(|bound| ["&", "|", "^"][dice.below(bound)]);
        text += &format!(
            "assign y[{bit}] = a[{bit}] ^ (a[{first}] {outer} ~(a[{second}] {inner} a[{third}]));\n"
        );
    }
    text + "endmodule\n"
}

#[expect(unsafe_code, reason = "the library reads it from the environment")]
fn choose(simd: Simd) {
    // SAFETY: a test has one thread.
    unsafe { std::env::set_var("FLIPSIEVE_SIMD", simd.name()) };
}

fn write_core(Application { bus, has_optional_pins, seed }: Application) {
    let define = if has_optional_pins { "`define OPTIONAL\n" } else { "" };
    let source = read(fixture(&format!("cores/{bus:?}.v").to_lowercase()));
    std::fs::write("core.v", format!("{define}{source}{}", mixer(&mut Dice(seed)))).unwrap();
}

fn start(bus: Bus, arguments: &str) -> Core {
    let mut core = Core::open(arguments.split_whitespace()).unwrap();
    match bus {
        Bus::Apb => core.use_apb("").unwrap(),
        Bus::Stream => core.use_stream("in_", "out_").unwrap(),
        Bus::Mover => {
            let inputs = ["start", "answered", "given"].map(|name| core.input(name, None).unwrap());
            let outputs =
                ["request", "write", "address", "data"].map(|name| core.output(name, None).unwrap());
            core.use_adapter(Mover { inputs, outputs }).unwrap();
        }
    }
    core.start().unwrap();
    core
}

/// Runs the faults that `options` choose with both kinds of checkpoint, and returns their rows.
fn compare(application: Application, options: &str) -> Vec<String> {
    let Application { bus, seed, .. } = application;
    write_core(application);
    let reading =
        ReadOptions { files: vec!["core.v".into()], top: Some("core".into()), ..Default::default() };
    let design = flipsieve_frontends::read(&reading).unwrap();
    let (sites, has_upsets) = (StuckAtSites::new(&design, false).unwrap(), options.contains("--upsets"));
    let (index, bits) = (SiteIndex::new(&sites), StateIndex::new(&design.circuit));
    let bench = Bench::new(if has_upsets { &design } else { &sites.design }, application);
    let right = bench.fault_free();
    let serial_row = |row: &String| {
        let [first, second, ..] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let fault = match has_upsets {
            true => Fault::Upset(
                first.parse().unwrap(),
                second.split([' ', '+']).map(|name| bits.exact(name).unwrap()).collect(),
            ),
            false => Fault::Stuck(sites.forces(index.find(first).unwrap(), second == "1").collect()),
        };
        format!("{first},{second},{}", bench.finding(&fault, &right))
    };

    let (mut expected, simds) = (Vec::new(), Simd::available().into_iter().collect::<Vec<_>>());
    for (turn, checkpoints_are_full) in [(seed as usize, false), (seed as usize + 1, true)] {
        let (simd, threads) = (simds[turn % simds.len()], 1 + turn % 3);
        choose(simd);
        let arguments = format!(
            "core.v --top core --reset rst --timeout {TIMEOUT} --hang-seconds 60 --threads {threads} {options}"
        );
        let mut library = Library { core: start(bus, &arguments), checkpoints_are_full };
        application.run(&mut library).unwrap();
        let found = rows(library.core.finish().unwrap().folder());
        if expected.is_empty() {
            expected = found.iter().map(serial_row).collect();
        }
        let different: Vec<_> =
            found.iter().zip(&expected).filter(|(found, expected)| found != expected).collect();
        assert!(
            found.len() == expected.len() && different.is_empty(),
            "{application:?}, {arguments}, {simd:?}, full checkpoints {checkpoints_are_full}: {} of {} differ, such as {:#?}",
            different.len(),
            found.len(),
            &different[..different.len().min(5)]
        );
    }
    expected
}

fn fill_a_block(rows: &[String]) -> bool {
    rows.len() > 511
}

fn shows(bus: Bus, runs: &[(bool, &str)], words: &str) {
    let compare = |(&(has_optional_pins, options), seed)| {
        compare(Application { bus, has_optional_pins, seed }, options)
    };
    let campaigns: Vec<Vec<String>> = runs.iter().zip(1..).map(compare).collect();
    assert!(bus == Bus::Mover || campaigns.iter().all(|rows| fill_a_block(rows)));
    let found: BTreeSet<&str> = campaigns.iter().flatten().flat_map(|row| row.split(',').skip(2)).collect();
    assert!(words.split(' ').all(|word| found.contains(word)), "{found:?}");
}

pub fn apb_cores_have_the_serial_rows() {
    shows(
        Bus::Apb,
        &[(true, ""), (true, "--upsets --sample 1500"), (false, "--upsets --sample 600 --multiplicity 2")],
        "benign recoverable corruption unrecoverable checkpoint assertion deadline data response delay timeout masked",
    );
}

pub fn stream_cores_have_the_serial_rows() {
    shows(
        Bus::Stream,
        &[(false, ""), (true, "--upsets")],
        "data address delay missing spurious timeout masked",
    );
}

pub fn a_core_that_issues_reads_has_the_serial_rows() {
    shows(Bus::Mover, &[(false, ""), (false, "--upsets")], "data address command missing spurious masked");
}

pub fn many_random_cores_have_the_serial_rows() {
    let mut small = 0;
    for seed in 10..16 {
        for bus in [Bus::Apb, Bus::Stream] {
            for options in ["", "--upsets", "--upsets --sample 3000 --multiplicity 3"] {
                let rows = compare(Application { bus, has_optional_pins: seed % 2 == 0, seed }, options);
                small += usize::from(!fill_a_block(&rows));
            }
        }
    }
    // A short application has few upsets.
    assert!(small <= 3, "{small} campaigns fill no block");
}

fn echo(faults: &str) -> Core {
    std::fs::write("faults.csv", format!("site,stuck\n{faults}")).unwrap();
    Core::open([fixture("cores/echo.bench"), "--faults".into(), "faults.csv".into()]).unwrap()
}

pub fn equal_wrong_replies_share_a_propagation() {
    // All three lose the first 1, and are not equivalent: only one loses a 1 that is read at once.
    let mut core = echo("kept,0\nout_data,0\nin_valid,1\n");
    core.use_stream("in_", "out_").unwrap();
    core.start().unwrap();
    let mut echoed = |pause| {
        core.transport(&Transaction::write(0, &[1])).unwrap();
        core.transport(&Transaction::idle(pause)).unwrap();
        core.transport(&Transaction::read(0, 1)).unwrap()
    };
    let [_, at_once] = [1, 0].map(&mut echoed);
    core.checkpoint(at_once.data()).unwrap();
    let report = core.finish().unwrap();
    assert!(report.to_string().contains(" in 2 propagations"), "{report}");
    let mut found = rows(report.folder());
    found.sort();
    assert_eq!(
        found,
        ["in_valid,1,benign,2,data,", "kept,0,benign,2,data,", "out_data,0,corruption,2,data,checkpoint"]
    );
}

pub fn an_adapter_that_panics_in_a_copy_gives_no_class() {
    struct Brittle(Pin);
    impl Adapter for Brittle {
        fn drive(&self, request: &Transaction, _: &State, _: &mut Inputs<'_>) {
            assert_eq!(request.address(), 0);
        }

        fn sample(&self, _: &Transaction, _: &mut State, outputs: &mut Outputs<'_>) {
            let bit = outputs.get(self.0) as u8;
            outputs.receive(&[bit]);
            outputs.complete(Response::Ok);
        }
    }
    let mut core = echo("out_data,1\n");
    let adapter = Brittle(core.output("out_data", None).unwrap());
    core.use_adapter(adapter).unwrap();
    core.start().unwrap();
    match core.transport(&Transaction::read(0, 1)) {
        Ok(reply) => {
            core.transport(&Transaction::read(reply.data()[0].into(), 1)).unwrap();
            core.checkpoint(&[]).unwrap();
            panic!("it was classed: {:?}", rows(core.finish().unwrap().folder()));
        }
        Err(error) => assert!(error.to_string().contains("panicked"), "{error}"),
    }
}

pub fn requests_that_a_bus_cannot_carry_are_refused() {
    let (part_of_a_word, across_words) = (Transaction::write(0, &[1]), Transaction::write(1, &[1, 2]));
    for (bus, has_optional_pins, requests) in [
        (Bus::Apb, false, [part_of_a_word, across_words]),
        (Bus::Stream, false, [Transaction::read(0, 2), Transaction::answer(0, &[1])]),
        (Bus::Stream, true, [Transaction::read(0, 3), Transaction::read(0, 1)]),
    ] {
        write_core(Application { bus, has_optional_pins, seed: 1 });
        let mut core = start(bus, "core.v --top core --reset rst --sample 1");
        for request in requests {
            let reply = core.transport(&request).unwrap();
            assert_eq!((reply.response(), reply.cycles()), (Response::Error, 1), "{request:?}");
        }
        core.checkpoint(&[]).unwrap();
        core.finish().unwrap();
    }
}
