//! The benchmarks. `cargo bench` runs them all, and `cargo bench -- NAME` one. Each prints the
//! tables that the docs hold. Run them on an otherwise idle machine.

mod bitstreams;
mod board_time;
#[path = "../tests/support/chips.rs"]
mod chips;
mod cosim;
mod cosim_icarus;
mod engine;
#[path = "../tests/support/fpga_tools.rs"]
mod fpga_tools;
mod grading;
mod hardening;
#[path = "../tests/support/ibex.rs"]
mod ibex;
mod icarus;
mod measure;
mod paper;
#[path = "../tests/support/picorv32.rs"]
mod picorv32;
mod processors;
mod proofs;
mod protected;
mod reading;
mod rtl_loop;
mod scaling;
#[path = "../tests/support/serial.rs"]
mod serial;
#[path = "../tests/support/soc.rs"]
mod soc;
mod table;
mod verilator_loop;
#[path = "../tests/support/yardsticks.rs"]
mod yardsticks;

const BENCHMARKS: &[(&str, fn())] = &[
    ("processors", processors::run),
    ("long-programs", processors::long_programs),
    ("logic-faults", processors::logic_faults),
    ("hardening", hardening::run),
    ("paper", paper::run),
    ("reading", reading::run),
    ("icarus", icarus::run),
    ("engine", engine::run),
    ("scaling", scaling::run),
    ("shards", processors::shards),
    ("grading", grading::run),
    ("test-generation", proofs::tests),
    ("tmr-proofs", proofs::hardening),
    ("lockstep-proofs", proofs::lockstep),
    ("protected", protected::run),
    ("verilator-loop", verilator_loop::run),
    ("board-clocks", board_time::clocks),
    ("board-time", board_time::times),
    ("cosim", cosim::run),
    ("overhead", bitstreams::table_two),
    ("bitstreams", bitstreams::run),
];

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|wanted| !names.contains(&wanted.as_str())) {
        eprintln!("error: no benchmark is named `{unknown}`; choose from {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, run) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            run();
        }
    }
}
