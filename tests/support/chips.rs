//! Chips made of ISCAS and ITC'99 circuits, for the tests and the benchmark of protected cores.

use std::fmt::Write;
use std::path::Path;

/// A circuit as a Verilog module with the ports `clk`, `in` and `out`.
struct Core {
    text: String,
    inputs: usize,
    outputs: usize,
    has_clock: bool,
}

fn core(shared: &Path, name: &str) -> Core {
    let suite = match &name[..1] {
        "b" => "itc99/v1",
        "c" => "iscas85/bench",
        _ => "iscas89/bench",
    };
    let bench = std::fs::read_to_string(shared.join(format!("data/{suite}/{name}.bench"))).unwrap();
    let (mut inputs, mut outputs, mut has_clock) = (0, 0, false);
    let (mut wires, mut body) = (String::new(), String::new());
    for line in bench.lines().filter(|line| !line.starts_with('#') && line.contains('(')) {
        let words: Vec<&str> =
            line.split([' ', '=', '(', ')', ',']).filter(|word| !word.is_empty()).collect();
        let net = |word: &str| format!("net_{word}");
        let statement = match words[..] {
            ["INPUT", input] => {
                inputs += 1;
                format!("assign {} = in[{}]", net(input), inputs - 1)
            }
            ["OUTPUT", output] => {
                outputs += 1;
                format!("assign out[{}] = {}", outputs - 1, net(output))
            }
            [state, "DFF", data] => {
                has_clock = true;
                format!("\\$_DFF_P_ bit_{state} (.C(clk), .D({}), .Q({}))", net(data), net(state))
            }
            [output, kind, ref pins @ ..] => {
                let pins: Vec<String> = pins.iter().map(|pin| net(pin)).collect();
                format!(
                    "{} ({}, {})",
                    kind.to_lowercase().replace("buff", "buf"),
                    net(output),
                    pins.join(", ")
                )
            }
            _ => panic!("{line}"),
        };
        if words[0] != "OUTPUT" {
            writeln!(wires, "wire {};", net(words[usize::from(words[0] == "INPUT")])).unwrap();
        }
        writeln!(body, "{statement};").unwrap();
    }
    let clock = if has_clock { "input clk, " } else { "" };
    let ports = format!("{clock}input [{}:0] in, output [{}:0] out", inputs - 1, outputs - 1);
    Core { text: format!("module {name}({ports});\n{wires}{body}endmodule\n"), inputs, outputs, has_clock }
}

/// Writes `NAME.v` for each of the `cores`, and a `top.v` in which they are `u0`, `u1` and so on.
///
/// Each output of a core goes to the chip's outputs if it is the last core's or every third, and
/// otherwise only to the next two cores: alone, or through a gate with another or with an input of the chip.
pub fn write_chip(shared: &Path, cores: &[&str], folder: &Path) {
    let (mut ports, mut body, mut inner) =
        (vec!["input clk".to_owned()], String::new(), Vec::<Vec<String>>::new());
    for (number, name) in cores.iter().enumerate() {
        let Core { text, inputs, outputs, has_clock } = core(shared, name);
        std::fs::write(folder.join(format!("{name}.v")), text).unwrap();
        ports.push(format!("input [{}:0] free{number}", inputs - 1));
        writeln!(body, "wire [{}:0] in{number};\nwire [{}:0] out{number};", inputs - 1, outputs - 1).unwrap();
        let earlier = |back: usize, pin: usize| inner.get(number.checked_sub(back)?)?.get(pin);
        for pin in 0..inputs {
            let (net, free) = (format!("in{number}[{pin}]"), format!("free{number}[{pin}]"));
            let statement = match (earlier(1, pin), earlier(2, pin), pin % 4) {
                (None, ..) => format!("assign {net} = {free}"),
                (Some(last), _, 0) => format!("assign {net} = {last}"),
                (Some(last), Some(before), 1) => format!("xor ({net}, {last}, {before})"),
                (Some(last), _, 2) => format!("nand ({net}, {last}, {free})"),
                (Some(last), ..) => format!("xor ({net}, {last}, {free})"),
            };
            writeln!(body, "{statement};").unwrap();
        }
        let clock = if has_clock { ".clk(clk), " } else { "" };
        writeln!(body, "{name} u{number} ({clock}.in(in{number}), .out(out{number}));").unwrap();
        let is_seen = |pin: &usize| pin % 3 == 2 || number + 1 == cores.len();
        let (seen, unseen): (Vec<usize>, _) = (0..outputs).partition(is_seen);
        for pin in seen {
            ports.push(format!("output seen{number}_{pin}"));
            writeln!(body, "assign seen{number}_{pin} = out{number}[{pin}];").unwrap();
        }
        inner.push(unseen.iter().map(|pin| format!("out{number}[{pin}]")).collect());
    }
    std::fs::write(folder.join("top.v"), format!("module top({});\n{body}endmodule\n", ports.join(", ")))
        .unwrap();
}
