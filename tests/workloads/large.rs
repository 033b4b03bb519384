//! Waveforms that are too large to hold or to copy.

use std::io::{BufWriter, Write};
use std::process::Stdio;

use super::with_mixer;
use crate::support::{Dice, succeed};

const CYCLES: usize = 3000;

/// Writes a waveform for the mixer with `padding` bytes of another signal in each cycle. Returns its rows.
fn dump(output: impl Write, padding: usize) -> String {
    let (mut output, mut dice, mut rows) = (BufWriter::new(output), Dice(1), String::new());
    let ports =
        "$var wire 1 ! clk $end $var wire 1 r rst $end $var wire 1 e en $end $var wire 4 d d [0:3] $end";
    writeln!(output, "$scope module tb $end {ports} $var wire {padding} long wide $end $enddefinitions $end")
        .unwrap();
    let wide = "1".repeat(padding);
    for cycle in 0..CYCLES {
        let (rst, d) = (u8::from(dice.one_in(9)), dice.below(16));
        let en = if cycle == 5 { 'x' } else { dice.pick(&['0', '1']) };
        writeln!(output, "#{}\n0!\n{rst}r\n{en}e\nb{d:b} d\nb{wide} long\n#{}\n1!", 2 * cycle, 2 * cycle + 1)
            .unwrap();
        rows += &format!("{rst}{}{d:04b}\n", u8::from(en == '1'));
    }
    rows
}

#[test]
fn a_folder_keeps_the_samples_of_a_large_waveform_and_stands_alone() {
    let workspace = with_mixer();
    workspace.write("rows", dump(std::fs::File::create(workspace.join("big.vcd")).unwrap(), 6000));
    let expected = workspace.results("mixer.bench --vectors rows");
    let hash = workspace.tool("sha256sum").arg("big.vcd").output().unwrap().stdout;
    for shard in [1, 2] {
        let options = format!("--vectors big.vcd --scope tb --shard {shard}/2 --out shard{shard}");
        workspace.run(&format!("run mixer.bench {options}")).succeeded();
    }
    std::fs::remove_file(workspace.join("big.vcd")).unwrap();
    // The second replaces the first one's copies.
    for _ in 0..2 {
        workspace.run("merge shard1 shard2 --out merged").succeeded();
    }
    assert_eq!(workspace.read("merged/results.csv"), expected);
    assert_eq!(workspace.list("merged/inputs"), ["big.vcd.samples", "mixer.bench"]);
    let summary = workspace.json("merged/summary.json");
    assert_eq!(summary["inputs"]["vectors"]["sha256"].as_str().unwrap().as_bytes(), &hash[..64]);
    workspace.run("explain merged --fault 7,q[0]").succeeded();

    let again = "mixer.bench --vectors merged/inputs/big.vcd.samples";
    assert!(super::warnings(&workspace, again).contains("on `en` is read as 0, in 1 cycle: 5"));
    workspace.write("mixer.bench", super::MIXER.replace("en", "go"));
    workspace.run(&format!("run {again}")).failed(2, &["sampled for other inputs"]);
    workspace.write("merged/inputs/big.vcd.samples", "flipsieve samples 1\n");
    workspace.run("explain merged --fault 7,q[0]").failed(2, &["has changed"]);
}

#[test]
fn a_waveform_that_is_larger_than_memory_comes_through_a_pipe() {
    let workspace = with_mixer();
    let run = "ulimit -d 100000; exec \"$0\" run mixer.bench --vectors /dev/stdin --threads 1 --out piped";
    let mut shell = workspace.tool("sh");
    shell.args(["-c", run, env!("CARGO_BIN_EXE_flipsieve")]).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut child = shell.stderr(Stdio::null()).spawn().unwrap();
    workspace.write("rows", dump(child.stdin.take().unwrap(), 50_000));
    assert!(child.wait().unwrap().success());
    assert_eq!(workspace.read("piped/results.csv"), workspace.results("mixer.bench --vectors rows"));
}

#[test]
fn a_gzipped_waveform_that_is_cut_short_is_refused() {
    let workspace = with_mixer();
    dump(std::fs::File::create(workspace.join("wave")).unwrap(), 1);
    succeed(workspace.tool("gzip").arg("wave"));
    let whole = std::fs::read(workspace.join("wave.gz")).unwrap();
    workspace.write("wave.gz", &whole[..whole.len() / 2]);
    workspace.run("run mixer.bench --vectors wave.gz").failed(2, &["cannot read the waveform `wave.gz`"]);
}
