//! The fast engine on exhaustive campaigns, long workloads and its bad case.

use std::fmt::Write;
use std::path::Path;

use crate::measure::{Cost, afresh, flipsieve, geometric_mean, measure, shared};
use crate::table::{begin, time, whole};
use crate::yardsticks::{make_case, plain};

pub const B22: &str = "itc99/v1/b22s.bench";
pub const S38417: &str = "iscas89/bench/s38417.bench";
const CASE: &str = "run design.bench --vectors vectors.txt";

/// Times both on the case in `folder`, checks that `plain.c`'s rows are among ours, and prints their ratio.
/// Where the fault list is only a part of the campaign, `plain.c`'s time is scaled.
fn compare(name: &str, folder: &Path, faults: &str) -> (Cost, f64) {
    let slow = measure(3, &folder.join("plain.csv"), |_| plain(folder)).seconds;
    let fast = afresh(flipsieve, folder, 9, &format!("{CASE} {faults}"));
    let [expected, found] =
        ["plain.csv", "out/results.csv"].map(|name| std::fs::read_to_string(folder.join(name)).unwrap());
    let rows: std::collections::HashSet<&str> = found.lines().collect();
    assert!(expected.lines().all(|row| rows.contains(row)), "{name} differs from plain.c");
    let slow = slow * (found.lines().count() - 1) as f64 / (expected.lines().count() - 1) as f64;
    let ratio = slow / fast.seconds;
    println!("| {name} | {} | {} | {}× |", time(slow), time(fast.seconds), whole(ratio));
    (fast, ratio)
}

/// A nonlinear shift register of 256 bits, whose outputs are enabled in the last of 1,000 cycles alone.
fn write_bad_case(folder: &Path) {
    const BITS: usize = 256;
    let (mut design, mut faults) = ("INPUT(data)\nINPUT(show)\n".to_owned(), "cycle,flops\n".to_owned());
    for bit in 0..BITS {
        let [a, b, c, d] = [1, 37, 101, 200].map(|tap| (bit + tap) % BITS);
        let data = if bit % 16 == 0 { ", data" } else { "" };
        writeln!(
            design,
            "s{bit} = DFF(n{bit})\nm{bit} = AND(s{b}, s{c})\nn{bit} = XOR(s{a}, m{bit}, s{d}{data})"
        )
        .unwrap();
        if bit % 8 == 0 {
            writeln!(design, "OUTPUT(y{bit})\ny{bit} = AND(show, s{bit})").unwrap();
        }
    }
    (0..1000 * BITS).for_each(|fault| writeln!(faults, "{},s{}", fault / BITS, fault % BITS).unwrap());
    let vector =
        |cycle: u32| format!("{}{}\n", cycle.pow(2).wrapping_mul(0x9e37_79b9) >> 31, u8::from(cycle == 999));
    for (name, text) in
        [("design.bench", design), ("faults.csv", faults), ("vectors.txt", (0..1000).map(vector).collect())]
    {
        std::fs::write(folder.join(name), text).unwrap();
    }
}

pub fn run() {
    let Some(shared) = shared("the engine's campaigns") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    begin("performance.md, Exhaustive campaigns", "campaign | `plain.c` | flipsieve | ratio");
    let ratios = [(B22, "b22s, all 735,000"), (S38417, "s38417, all 1,636,000")].map(|(design, name)| {
        make_case(&shared, design, "--cycles 1000 --faults 0 --blocks 250", folder);
        compare(&format!("{name} faults, 1,000 vectors"), folder, "--exhaustive").1
    });
    println!("| geometric mean | | | {}× |", whole(geometric_mean(&ratios)));

    make_case(&shared, B22, "--cycles 10000 --faults 9604", folder);
    let (sampled, _) = compare("b22s, 9,604 faults, 10,000 vectors", folder, "--faults faults.csv");
    // Every campaign makes the fault-free run once, to check the workload. This one does next to nothing else.
    std::fs::write(folder.join("one.csv"), "cycle,flops\n0,P1_ADDR_REG_19_\n").unwrap();
    let fault_free = afresh(flipsieve, folder, 9, &format!("{CASE} --faults one.csv"));

    write_bad_case(folder);
    compare("The bad case: all 256,000 faults, 1,000 vectors", folder, "--exhaustive");
    let ratio = sampled.seconds / fault_free.seconds;
    println!("\nThe sample takes {ratio:.1} times as long as a process that only makes the fault-free run.");
}
