//! Damaged tables and waveforms get a message, and never a panic.

use std::time::{Instant, SystemTime};

use flipsieve_campaign::{FixedInputs, VectorReader};
use flipsieve_diagnostics::Source;

use super::MIXER;
use super::waveforms::HANDMADE;
use crate::support::Dice;

#[test]
fn fuzz() {
    let design = flipsieve_frontends::from_bench(MIXER).unwrap();
    let fixed = FixedInputs::new(&design, &[], &[], 0).unwrap();
    let table = "title\ncycle,rst,en,d[3:1]:hex,d[0],q,clk\n0,1,0,4'h1,x,0b10,1\n1,0,\"1\",7,-1,3,1\n";
    let samples = [table, HANDMADE];
    for sample in samples {
        for text in mutations(sample, 2000) {
            if let Err(error) =
                (VectorReader { design: &design, fixed: &fixed, scope: None, is_three_valued: false })
                    .read(&Source::from_text("v", &text))
            {
                assert!(error.to_string().contains("help:"), "{error}\n{text}");
            }
        }
    }
}

/// `rounds` seeded mutations of `sample`, or fresh ones for `FLIPSIEVE_FUZZ_SECONDS`.
pub fn mutations(sample: &str, rounds: usize) -> impl Iterator<Item = String> {
    let seconds = std::env::var("FLIPSIEVE_FUZZ_SECONDS").ok().map(|text| text.parse::<u64>().unwrap());
    let mut dice = Dice(seconds.map_or(1, |_| SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos() as u64));
    let tokens: Vec<&str> = sample.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
    let scraps = [
        "",
        "\n",
        " ",
        "\"",
        "'",
        "[",
        "]",
        ":",
        "#",
        "-",
        "é",
        "0",
        "x",
        "4294967295",
        "999999999999999999999",
    ];
    let start = Instant::now();
    let goes_on =
        move |round: &usize| seconds.map_or(*round < rounds, |most| start.elapsed().as_secs() < most);
    (0..).take_while(goes_on).map(move |_| {
        let mut mutant = tokens.clone();
        for _ in 0..=dice.below(3) {
            let (at, from) = (dice.below(mutant.len()), if dice.one_in(2) { &scraps[..] } else { &tokens });
            let replaced = at..at + dice.below(2);
            mutant.splice(replaced, [dice.pick(from)]);
        }
        mutant.concat()
    })
}

#[test]
fn fuzz_fault_lists() {
    let design = flipsieve_frontends::from_bench("q = DFF(q)\nr = DFF(q)").unwrap();
    for text in mutations("title\ncycle,flops,class\n0,q,silent\n# c\n\"1\",\"R q@2\"\n2.0,'-q\n", 2000) {
        if let Err(error) =
            flipsieve_campaign::read_fault_list(&Source::from_text("f", &text), &design.circuit, 3, 1)
        {
            assert!(error.to_string().contains("help:"), "{error}\n{text}");
        }
    }
}
