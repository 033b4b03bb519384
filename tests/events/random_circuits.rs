//! Random circuits with latches, derived clocks and tri-states, in which a simulator has no race to decide.

use std::fmt::Write;

use crate::support::Dice;

pub const CYCLES: usize = 14;
pub const INPUTS: usize = 4;
pub const OUTPUTS: usize = 2;

pub struct Circuit {
    pub design: String,
    /// The circuit with fights and transparent latches spelt out. Each block computes its own data, so that none comes late.
    pub as_defined: String,
    /// The state bits and the derived clocks.
    pub nets: Vec<String>,
    pub rows: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    OnClock,
    OnDerivedClock,
    /// Open while the clock is at this level, or else whenever its enable says.
    Latch(Option<bool>),
}

/// An operand, as the design and as its definition write it.
type Operand = [String; 2];

fn plain(name: &str) -> Operand {
    [name.to_owned(), name.to_owned()]
}

fn expression(dice: &mut Dice, operands: &[Operand]) -> Operand {
    let [a, b, c] = [(); 3].map(|()| dice.pick(operands));
    let form = dice.pick(&["A", "~A", "A ^ B", "A ^ B ^ C", "A & B | C", "A ? B : ~C"]);
    let side = |at: usize| {
        form.chars()
            .map(|letter| "ABC".find(letter).map_or(letter.to_string(), |of| [&a, &b, &c][of][at].clone()))
            .collect::<String>()
    };
    [0, 1].map(|at| format!("({})", side(at)))
}

/// Declares a bus in `design`.
fn bus(dice: &mut Dice, name: &str, operands: &[Operand], design: &mut String) -> Operand {
    let kind = dice.pick(&["wire", "tri0", "tri1"]);
    writeln!(design, "{kind} {name};").unwrap();
    let (mut highs, mut lows) = (Vec::new(), Vec::new());
    for _ in 0..2 + dice.below(2) {
        let [[data, _], [enable, _]] = [(); 2].map(|()| expression(dice, operands));
        match dice.below(3) {
            0 => writeln!(design, "bufif1 ({name}, {data}, {enable});"),
            1 => writeln!(design, "assign {name} = {enable} ? {data} : 1'bz;"),
            _ => writeln!(design, "assign {name} = !{enable} ? 1'bz : {data};"),
        }
        .unwrap();
        highs.push(format!("{enable} & {data}"));
        lows.push(format!("{enable} & ~{data}"));
    }
    let high = if kind == "tri1" { "1'b1".to_owned() } else { highs.join(" | ") };
    [name.to_owned(), format!("(({high}) & ~({}))", lows.join(" | "))]
}

impl Circuit {
    pub fn new(dice: &mut Dice) -> Self {
        let others = [
            Kind::OnClock,
            Kind::OnDerivedClock,
            Kind::OnDerivedClock,
            Kind::Latch(None),
            Kind::Latch(Some(false)),
            Kind::Latch(Some(true)),
        ];
        let kinds: Vec<Kind> = (0..5 + dice.below(6))
            .map(|at| if at < 2 { Kind::OnClock } else { dice.pick(&others) })
            .collect();
        let mut nets: Vec<String> = (0..kinds.len()).map(|at| format!("s{at}")).collect();
        let (state, inputs) =
            (nets.clone(), (0..INPUTS).map(|at| plain(&format!("d[{at}]"))).collect::<Vec<_>>());
        let operands = |is_read: &dyn Fn(usize) -> bool| -> Vec<Operand> {
            (0..kinds.len())
                .filter(|&at| is_read(at))
                .map(|at| plain(&state[at]))
                .chain(inputs.clone())
                .collect()
        };
        let mut head =
            format!("module top(input clk, input [{}:0] d, output [{}:0] q);\n", INPUTS - 1, OUTPUTS - 1);
        state.iter().for_each(|bit| writeln!(head, "reg {bit} = {};", dice.below(2)).unwrap());
        // Inputs and nets are unknown until the first row, and that is no edge.
        let [mut design, mut as_defined] =
            [head.clone(), head + "reg started = 0; initial #1 started <= 1;\n"];
        let mut all = operands(&|_| true);
        for name in ["b0", "b1"].into_iter().take(dice.below(3)) {
            all.extend(vec![bus(dice, name, &operands(&|_| true), &mut design); 3]);
        }
        all.extend(dice.one_in(4).then(|| plain("clk")));

        for (at, (bit, &kind)) in state.iter().zip(&kinds).enumerate() {
            let [a, b, c] = [(); 3].map(|()| &state[dice.below(at.max(1))]);
            let Kind::Latch(phase) = kind else {
                let forms = [
                    a.clone(),
                    format!("clk & {a}"),
                    format!("clk | {a}"),
                    format!("clk ^ {a}"),
                    "clk & d[0]".to_owned(),
                    format!("{a} ? clk : {b}"),
                    format!("{a} ? {b} : {c}"),
                ];
                let (form, mut clock) = (dice.below(forms.len()), "clk".to_owned());
                if kind == Kind::OnDerivedClock {
                    clock = format!("c{at}");
                    [&mut design, &mut as_defined]
                        .into_iter()
                        .for_each(|text| writeln!(text, "wire {clock} = {};", forms[form]).unwrap());
                    nets.extend((1..6).contains(&form).then(|| clock.clone()));
                }
                let (edge, [data, defined]) =
                    (dice.pick(&["posedge", "posedge", "negedge"]), expression(dice, &all));
                writeln!(design, "always @({edge} {clock}) {bit} <= {data};").unwrap();
                writeln!(as_defined, "always @({edge} {clock}) if (started) {bit} <= {defined};").unwrap();
                continue;
            };
            // A loop runs through a flip-flop on the clock, or through both phases.
            let is_read = |of: usize| {
                of < at
                    || kinds[of] == Kind::OnClock
                    || phase == Some(true) && kinds[of] == Kind::Latch(Some(false))
            };
            let [data, _] = expression(dice, &operands(&is_read));
            let level = phase.map_or("", |is_high| if is_high { "clk & " } else { "~clk & " });
            let open = format!(
                "{level}{}",
                dice.pick(&[a.as_str(), "d[1]", if phase.is_some() { "1'b1" } else { b }])
            );
            writeln!(design, "always @* if ({open}) {bit} = {data};").unwrap();
            writeln!(
                as_defined,
                "always @(started, clk, d, {}) if (started & {open}) {bit} <= {data};",
                state.join(", ")
            )
            .unwrap();
        }
        for output in 0..OUTPUTS {
            let [value, defined] = expression(dice, &all);
            let shown = state
                .iter()
                .skip(output)
                .step_by(OUTPUTS)
                .map(|bit| format!(" ^ ({bit} & d[{}] & d[3])", dice.below(3)))
                .collect::<String>();
            writeln!(design, "assign q[{output}] = {value}{shown};").unwrap();
            writeln!(as_defined, "assign q[{output}] = {defined}{shown};").unwrap();
        }
        let rows = (0..CYCLES).map(|_| dice.below(1 << INPUTS)).collect();
        Self { design: design + "endmodule\n", as_defined: as_defined + "endmodule\n", nets, rows }
    }

    pub fn table(&self) -> String {
        "d\n".to_owned() + &self.rows.iter().map(|row| format!("{row:#x}\n")).collect::<String>()
    }
}
