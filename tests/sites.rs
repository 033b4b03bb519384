//! Stuck-at sites and their lists, against plain-stuck.c, mutated sources under Icarus, and Yosys's counts.

mod formats;
mod lists;
mod mapped;

use flipsieve_diagnostics::Source;
use flipsieve_netlist::{Driver, Force, Net, Netlist, ReadOptions, SiteIndex, StuckAtSites};

use crate::support::{Dice, Workspace, read_design, shared, succeed};

type Rows = Vec<Vec<bool>>;

fn sites(name: &str, text: &str) -> StuckAtSites {
    let design =
        flipsieve_frontends::from_sources(vec![Source::from_text(name, text)], &ReadOptions::default());
    StuckAtSites::new(&design.unwrap_or_else(|error| panic!("{error}")), false).unwrap()
}

fn names(sites: &StuckAtSites) -> Vec<String> {
    (0..sites.count()).map(|site| sites.name(site)).collect()
}

fn random_rows(count: usize, width: usize) -> Rows {
    let mut dice = Dice(11);
    (0..count).map(|_| (0..width).map(|_| dice.one_in(2)).collect()).collect()
}

fn digits(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}

/// One cycle of `netlist` from `state`, which it updates. Inputs past the vector, the clock edges, are high.
fn step(netlist: &Netlist, forces: &[Force], vector: &[bool], state: &mut [bool]) -> Vec<bool> {
    let number = |values: &[bool], nets: &[Net]| {
        nets.iter().rev().fold(0, |sum, net| 2 * sum + usize::from(values[net.index()]))
    };
    let place = |memory: usize, word: usize, bit: usize| {
        let ram = &netlist.memories[memory];
        (word < ram.depth).then(|| netlist.memory_start(memory) + word * ram.width + bit)
    };
    let position = |nets: &[Net], net: Net| nets.iter().position(|&other| other == net).unwrap();
    let mut values = Vec::new();
    for net in netlist.logic.nets() {
        let value = match netlist.logic.driver(net) {
            Driver::Constant(value) => value,
            Driver::Input => vector.get(position(&netlist.inputs, net)).copied().unwrap_or(true),
            Driver::State(index) => state[index as usize],
            Driver::Gate(kind, pins) => kind.evaluate(pins.iter().map(|pin| values[pin.index()])),
            Driver::Read(port) => {
                let port = &netlist.reads[port as usize];
                place(port.memory, number(&values, &port.address), position(&port.data, net))
                    .is_some_and(|at| state[at])
            }
            Driver::Undriven => unreachable!(),
        };
        values.push(forces.iter().find(|force| force.net == net).map_or(value, |force| force.value));
    }
    for (index, register) in netlist.registers.iter().enumerate() {
        state[index] = values[register.next.index()];
    }
    for (memory, ram) in netlist.memories.iter().enumerate() {
        for write in &ram.writes {
            for bit in (0..ram.width).filter(|&bit| values[write.enable[bit].index()]) {
                if let Some(at) = place(memory, number(&values, &write.address), bit) {
                    state[at] = values[write.data[bit].index()];
                }
            }
        }
    }
    netlist.outputs.iter().map(|net| values[net.index()]).collect()
}

/// The outputs in each cycle.
fn run(netlist: &Netlist, forces: &[Force], vectors: &Rows) -> Rows {
    let mut state: Vec<bool> = netlist.registers.iter().map(|register| register.init).collect();
    state.resize(netlist.state_bits(), false);
    vectors.iter().map(|vector| step(netlist, forces, vector, &mut state)).collect()
}

/// The outputs in each cycle with the site `name` stuck.
fn run_stuck(sites: &StuckAtSites, name: &str, stuck: bool, vectors: &Rows) -> Rows {
    let site = SiteIndex::new(sites).find(name).unwrap_or_else(|| panic!("no site is named {name}"));
    run(sites.design.netlist(), &sites.forces(site, stuck).collect::<Vec<_>>(), vectors)
}

#[test]
#[cfg_attr(feature = "no-public-data", ignore = "needs FLIPSIEVE_SHARED")]
fn the_faults_of_a_bench_file_are_those_of_the_plain_simulator() {
    let shared = shared();
    let workspace = Workspace::new();
    succeed(workspace.tool("cc").args(["-o", "plain-stuck"]).arg(shared.join("reference/plain-stuck.c")));
    for file in ["b01.bench", "b06.bench", "b03.bench"] {
        let file = shared.join("data/itc99/v1").join(file);
        let sites = StuckAtSites::new(&read_design(&file), false).unwrap();
        let netlist = sites.design.netlist();
        let vectors = random_rows(40, netlist.inputs.len());
        workspace.write("vectors.txt", vectors.iter().map(|row| digits(row) + "\n").collect::<String>());
        let mut plain = workspace.tool(workspace.join("plain-stuck").to_str().unwrap());
        let expected = succeed(plain.arg(&file).arg("vectors.txt"));

        let good = run(netlist, &[], &vectors);
        let row = |(number, forces): (usize, &[Force])| {
            let first = run(netlist, forces, &vectors).iter().zip(&good).position(|(bad, good)| bad != good);
            let class = first.map_or("undetected,".to_owned(), |cycle| format!("detected,{cycle}"));
            format!("{},{},{class}\n", sites.name(number / 2), number % 2)
        };
        let found: String = crate::support::every_fault(&sites).iter().enumerate().map(row).collect();
        assert_eq!(format!("site,stuck,class,cycle\n{found}"), expected);
    }
}

#[test]
fn full_scan_opens_the_flip_flops_and_keeps_their_sites() {
    let design =
        flipsieve_frontends::from_bench("INPUT(a)\nOUTPUT(y)\nq = DFF(n)\nn = AND(a, q)\ny = NOT(q)")
            .unwrap();
    let sites = StuckAtSites::new(&design, true).unwrap();
    assert_eq!(sites.design.input_names(), ["a", "q"]);
    assert_eq!(sites.design.output_names(), ["y", "q:next"]);
    assert_eq!(sites.design.netlist().state_bits(), 0);
    assert_eq!(names(&sites), ["a", "q", "q/0", "n", "n/0", "n/1", "y", "y/0"]);
    let ones = vec![vec![true, true]];
    assert_eq!(run_stuck(&sites, "q", false, &ones), [[true, false]]);
    assert_eq!(run_stuck(&sites, "q/0", false, &ones), [[false, false]]);
}

#[test]
fn no_two_sites_share_a_name() {
    let sites = sites("a.bench", "INPUT(y/0)\nOUTPUT(y)\ny = NOT(y/0)");
    assert_eq!(names(&sites), ["y/0", "y", "y~2/0"]);
}
