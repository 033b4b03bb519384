//! The VCD, read by wellen and held against the naive simulator.

use std::collections::BTreeMap;

use flipsieve_campaign::{
    Campaign, Init, RuleOptions, Rules, Workload, bit_of, initial_state, read_fault_list,
};
use flipsieve_diagnostics::Source;

use super::explain;
use crate::support::{Workspace, naive, read_design};

const DESIGN: &str = "
module store(input clk, input we, input [1:0] at, input [3:0] d, output [3:0] q);
  reg [4:1] words [2:5];
  always @(posedge clk) if (we) words[at + 3'd2] <= d;
  assign q = words[3'd5 - at];
endmodule
module top(input clk, input [1:0] clear, input we, input [0:3] d, output reg [3:0] sum, output odd);
  reg [1:0] at;
  reg [0:2] late;
  wire [3:0] q;
  wire reset = &clear & we;
  store bank(clk, we, at, d ^ sum, q);
  always @(posedge clk or posedge reset) if (reset) at <= 0; else at <= at + d[0];
  always @(negedge clk) late <= q[2:0];
  always @(posedge clk) sum <= q + late;
  assign odd = ^q;
endmodule";
const CYCLES: u32 = 40;

/// Each bit's name below the top scope, with its value in each cycle.
fn read_bits(workspace: &Workspace, cycles: impl Iterator<Item = u32> + Clone) -> BTreeMap<String, String> {
    let mut waveform = wellen::simple::read(workspace.join("f.vcd")).unwrap();
    let signals: Vec<_> =
        waveform.hierarchy().all_vars().map(|var| waveform.hierarchy()[var].signal_ref()).collect();
    waveform.load_signals(&signals);
    let mut bits = BTreeMap::<String, String>::new();
    for var in waveform.hierarchy().all_vars().map(|var| &waveform.hierarchy()[var]) {
        let name = var.full_name(waveform.hierarchy()).split_once('.').unwrap().1.replace(".[", "[");
        let signal = waveform.get_signal(var.signal_ref()).unwrap();
        for cycle in cycles.clone() {
            let moment = waveform.time_table().binary_search(&(10 * u64::from(cycle))).unwrap();
            let value = signal.get_value_at(&signal.get_offset(moment as u32).unwrap(), 0);
            for (position, bit) in (0..).zip(value.to_bit_string().unwrap().chars()) {
                let name = match var.index() {
                    Some(index) => {
                        format!("{name}[{}]", index.msb() + position * (index.lsb() - index.msb()).signum())
                    }
                    None => name.clone(),
                };
                bits.entry(name).or_default().push(bit);
            }
        }
    }
    bits
}

fn digits(bits: impl IntoIterator<Item = bool>) -> String {
    bits.into_iter().map(|bit| if bit { '1' } else { '0' }).collect()
}

#[test]
fn every_value_equals_the_naive_simulators() {
    let workspace = Workspace::new();
    workspace.write("top.v", DESIGN);
    workspace.results(&format!("top.v --random-vectors {CYCLES} --init random --seed 2 --sample 1"));
    let design = read_design(workspace.join("top.v"));
    let (circuit, outputs) = (&design.circuit, design.output_names());
    let workload = Workload::random(&design, CYCLES.into(), 2).unwrap();
    let rules = Rules::new(&RuleOptions::default(), &outputs, CYCLES, &mut Vec::new()).unwrap();
    let initial = initial_state(circuit, Init::Random, 2);
    let campaign = Campaign { design: &design, initial: &initial, workload: &workload, rules: &rules };

    let mut words_shown = 0;
    for row in
        ["3,at[1]", "0,bank.words[4][2]", "7,late[0] sum[3]@20 bank.words[2][4]@30", "39,bank.words[5][1]"]
    {
        explain(&workspace, row, "--out f.vcd").succeeded();
        let faults = read_fault_list(&Source::from_text("row", row), circuit, CYCLES, 1).unwrap();
        let runs = [None, Some(&faults.get(0))].map(|fault| naive::simulate(campaign, fault));
        let mut expected = BTreeMap::new();
        let mut expect = |kind: &str, name: &str, [good, bad]: [Vec<bool>; 2], end: &str| {
            let differs = good.iter().zip(&bad).map(|(good, bad)| good != bad).collect();
            for (scope, values) in [("fault_free", good), ("faulty", bad), ("differs", differs)] {
                expected.insert(format!("{scope}.{kind}.{name}"), digits(values) + end);
            }
        };
        for (output, name) in outputs.iter().enumerate() {
            expect(
                "outputs",
                name,
                runs.each_ref().map(|run| run.outputs.iter().map(|all| all[output]).collect()),
                "x",
            );
        }
        let history = |bit: usize| -> [Vec<bool>; 2] {
            runs.each_ref().map(|run| run.states.iter().chain([&run.state]).map(|state| state[bit]).collect())
        };
        let flip_flops = circuit.flip_flops().len();
        for bit in circuit.state_bits() {
            let word = bit.index().checked_sub(flip_flops).map(|offset| flip_flops + offset / 4 * 4);
            if word.is_none_or(|start| (start..start + 4).map(history).any(|[good, bad]| good != bad)) {
                expect("state", &circuit.state_name(bit), history(bit.index()), "");
                words_shown += usize::from(word == Some(bit.index()));
            }
        }
        for (input, name) in design.input_names().iter().enumerate() {
            let values = (0..CYCLES).map(|cycle| bit_of(workload.vector(cycle), input));
            expected.insert(format!("inputs.{name}"), digits(values) + "x");
        }
        let is_wrong = runs[0].outputs.iter().zip(&runs[1].outputs).map(|(good, bad)| good != bad);
        expected.insert("marks.wrong_output".into(), digits(is_wrong) + "0");
        expected.insert("cycle".into(), (0..=CYCLES).map(|cycle| format!("{cycle:032b}")).collect());

        let mut found = read_bits(&workspace, 0..=CYCLES);
        found.retain(|name, _| {
            expected.contains_key(name) || name.contains(".state.") || name.contains(".outputs.")
        });
        assert_eq!(found, expected, "{row}");

        if row == "3,at[1]" {
            explain(&workspace, row, "--out f.vcd --show 5:12").succeeded();
            let part = read_bits(&workspace, 5..=12);
            assert_eq!(part["faulty.state.at[1]"], expected["faulty.state.at[1]"][5..=12]);
            assert!(!workspace.read("f.vcd").contains("#130") && !workspace.read("f.vcd").contains("#40\n"));
        }
    }
    assert!((5..16).contains(&words_shown), "{words_shown}");
}

#[test]
fn awkward_names_stay_text() {
    let names = ["</script>", "=cmd()", "a,\"b\"", "$end", "x$end", "é%", "$scope.$var"];
    let workspace = Workspace::new();
    let latches: String = names.iter().map(|name| format!(".latch d {name} re clk 0\n")).collect();
    workspace.write(
        "n.blif",
        format!(".model $end\n.inputs clk d\n.outputs {}\n{latches}.end\n", names.join(" ")),
    );
    let results = workspace.results("n.blif --cycles 3 --hold d=0 --window 0:1");
    let spelt = ["</script>", "=cmd()", "a,\"b\"", "%24end", "x%24end", "%C3%A9%25", "%24scope.%24var"];
    assert_eq!(results.lines().count(), 1 + names.len());
    for ((row, name), spelt) in results.lines().skip(1).zip(names).zip(spelt) {
        let text = explain(&workspace, row, "--out f.vcd").succeeded().stdout;
        assert!(
            text.contains("agrees") && text.contains(&format!("WRONG OUTPUT: {name} is 1, not 0")),
            "{text}"
        );
        let bits = read_bits(&workspace, 0..=3);
        assert_eq!(bits[&format!("faulty.state.{spelt}")], "0100", "{bits:?}");
    }
}
