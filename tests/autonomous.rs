//! Autonomous mode through the command: its cost in clocks, long workloads, and `--verify`.

use flipsieve_board::{BoardError, Job};
use flipsieve_campaign::*;
use flipsieve_hdl_templates::Mode;
use flipsieve_instrumenter::Build;
use flipsieve_netlist::{Design, Simulator, StateBit};
use flipsieve_sim_backend::{BoardModel, BusLink};

use crate::support::{Workspace, framer, make_case, plain, read_design, root, shared, succeed};

fn clocks(workspace: &Workspace) -> u64 {
    workspace.json("out/summary.json")["board_clocks"].as_u64().unwrap()
}

/// The clocks of all faults over 160 cycles, once the results are found to be `plain.c`'s.
fn clocks_of_b14s(backend: &str) -> u64 {
    let (shared, workspace) = (shared(), Workspace::new());
    make_case(&shared, "itc99/v1/b14s.bench", "--cycles 160 --seed 1 --faults 0", workspace.path());
    let found =
        workspace.results(&format!("design.bench --vectors vectors.txt --exhaustive --backend {backend}"));
    assert!(found == succeed(&mut plain(workspace.path())), "{backend} differs from plain.c");
    clocks(&workspace)
}

#[test]
#[ignore = "slow: tests/run --all"]
fn an_exhaustive_campaign_on_b14s_takes_at_most_twelve_clocks_a_fault() {
    let clocks = clocks_of_b14s("model");
    assert!(clocks <= 12 * 245 * 160, "{clocks}");
}

#[test]
#[ignore = "slow: tests/run --all"]
fn verilator_counts_as_many_clocks_for_it() {
    assert_eq!(clocks_of_b14s("verilator"), clocks_of_b14s("model"));
}

#[test]
fn a_workload_longer_than_the_boards_ram_gives_the_same_results() {
    let workspace = Workspace::with_framer();
    for faults in ["--exhaustive", "--sample 500 --multiplicity 3 --strobe 0::7 --init random"] {
        let campaign = format!("design.bench --random-vectors 130 --alarm alarm {faults}");
        let expected = workspace.results(&campaign);
        for depth in [4, 64] {
            assert!(
                workspace.results(&format!("{campaign} --backend model --workload-depth {depth}"))
                    == expected
            );
        }
    }
}

/// The cycles that an upset of `bit` runs until it has failed or rejoined, from `moment` on.
fn cycles_to_settle(
    good: &Simulator<'_>,
    design: &Design,
    workload: &Workload,
    moment: u32,
    bit: StateBit,
) -> u32 {
    let netlist = design.netlist();
    let mut both = [good.clone(), good.clone()];
    both[1].set_state(bit, !good.state(bit));
    for cycle in moment..workload.cycles() {
        let [good, bad] = both.each_mut().map(|simulator| {
            let outputs = step(simulator, design, workload.vector(cycle));
            (
                outputs,
                netlist.registers.iter().map(|register| simulator.value(register.output)).collect::<Vec<_>>(),
            )
        });
        if good.0 != bad.0 || good.1 == bad.1 {
            return cycle + 1 - moment;
        }
    }
    workload.cycles() - moment
}

fn step(simulator: &mut Simulator<'_>, design: &Design, vector: &[u32]) -> Vec<bool> {
    let netlist = design.netlist();
    (0..netlist.inputs.len()).for_each(|input| simulator.set_input(input, bit_of(vector, input)));
    simulator.settle();
    let outputs = netlist.outputs.iter().map(|&net| simulator.value(net)).collect();
    simulator.clock();
    outputs
}

#[test]
fn the_time_model_of_the_docs_predicts_the_counts() {
    const CYCLES: u32 = 200;
    let (workspace, design) = (Workspace::with_framer(), read_design(framer()));
    let workload = Workload::random(&design, CYCLES.into(), 1).unwrap();
    let mut states = vec![Simulator::new(design.netlist())];
    for cycle in 0..CYCLES {
        let mut next = states[cycle as usize].clone();
        step(&mut next, &design, workload.vector(cycle));
        states.push(next);
    }
    let names: Vec<String> = design.circuit.state_bits().map(|bit| design.circuit.state_name(bit)).collect();
    for (faults, overhead) in [("--exhaustive", 2.5), ("--sample 1000", 4.5)] {
        let results =
            workspace.results(&format!("design.bench --random-vectors {CYCLES} {faults} --backend model"));
        let cost = |row: &str| {
            let cells: Vec<&str> = row.split(',').collect();
            let moment = cells[0].parse::<u32>().unwrap() + 1;
            let bit = StateBit(names.iter().position(|name| name == cells[1]).unwrap() as u32);
            let cycles = cycles_to_settle(&states[moment as usize], &design, &workload, moment, bit);
            let is_long = cells[2] == "failure" && cycles > 30;
            f64::from(cycles) + overhead + if is_long { 5.0 } else { 0.0 }
        };
        let predicted = results.lines().skip(1).map(cost).sum::<f64>() + f64::from(CYCLES) * (4.0 + 1.0);
        let ratio = clocks(&workspace) as f64 / predicted;
        println!("{faults}: counted {} and predicted {predicted}", clocks(&workspace));
        assert!((0.95..1.05).contains(&ratio), "{faults}: {ratio}");
    }
}

#[test]
fn verification_stops_at_a_board_whose_logic_is_not_the_designs() {
    let text = |gate| format!("INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = {gate}(q, a)\n");
    let [design, other] = ["AND", "OR"].map(|gate| flipsieve_frontends::from_bench(&text(gate)).unwrap());
    let (workload, initial) = (Workload::zeros(&design, 3).unwrap(), Bits::zeros(1));
    let rules = Rules::new(&RuleOptions::default(), &design.output_names(), 3, &mut Vec::new()).unwrap();
    let targets = Targets::new(&design.circuit, &[], &[], Window::default(), 3).unwrap();
    let faults = &Population::new(&targets, 1).unwrap().draw(Extent::Exhaustive, 1).unwrap();
    let campaign = Campaign { design: &design, initial: &initial, workload: &workload, rules: &rules };
    for mode in [Mode::Autonomous, Mode::HostPaced] {
        let run = |design| {
            let build = Build::new(design, mode);
            let known = &[(1, Outcome::Vanished)];
            let job = Job { manifest: &build.manifest, campaign, faults, parts: 1, known, progress: &|_| {} };
            job.run(vec![BusLink(BoardModel::new(&build))], None).map(drop)
        };
        assert!(run(&design).is_ok());
        assert!(matches!(run(&other), Err(BoardError::Differs { ordinal: 1, .. })));
    }
}

#[test]
fn options_that_would_do_nothing_are_refused() {
    let workspace = Workspace::with_framer();
    workspace.run("instrument design.bench --out hdl").succeeded();
    workspace.write("later/manifest.json", r#"{"format": 2}"#);
    for (options, message) in [
        ("--verify 5", "the fast back end has none"),
        ("--workload-depth 64", "the fast back end has none"),
        ("--backend model --link usb", "add `--backend board`"),
        ("--backend verilator --build hdl", "add `--backend board`"),
        ("--backend model --workload-depth 100", "a power of two"),
        ("--backend model --workload-depth 64 --mode host-paced", "holds no workload"),
        ("--backend board", "add `--build DIR`"),
        ("--backend board --build nowhere", "nowhere/manifest.json"),
        ("--backend board --build later", "from a later flipsieve"),
        ("--backend board --build hdl --mode host-paced", "made with other options"),
    ] {
        workspace.run(&format!("run design.bench --random-vectors 9 {options}")).failed(2, &[message]);
    }
}

#[test]
fn a_build_without_the_observed_nets_is_refused_and_the_option_is_named() {
    let workspace = Workspace::new();
    workspace.write("design.bench", "INPUT(a)\nOUTPUT(y)\nq = DFF(a)\ny = NOT(q)\n");
    workspace.run("instrument design.bench --out hdl").succeeded();
    let run =
        "run design.bench --random-vectors 9 --observe q --backend board --build hdl --link mmap:absent";
    workspace.run(run).failed(3, &["another version", "--observe"]);
}

#[test]
fn a_manifest_from_before_boards_still_opens() {
    let workspace = Workspace::new();
    let stored = root().join("tests/stored/manifest-1");
    let mut command = workspace.command("run --random-vectors 9 --backend board --link mmap:absent");
    command.arg(stored.join("design.bench")).arg("--build").arg(&stored);
    // It gets as far as the link.
    crate::support::Finished::of(&mut command).failed(3, &["cannot use `absent`"]);
}
