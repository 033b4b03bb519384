//! Words of nets as slices, constants and concatenations.

use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::Net;

use super::{Module, Signal, range, verilog, vhdl};
use crate::emit::syntax::join;
use crate::harden::write::signals::Bus;

impl Module<'_, '_> {
    /// `count` bits of `signal`, from the one at `place`.
    pub fn slice(&self, Signal { name, range }: &Signal, place: usize, count: usize) -> String {
        let Some(range) = range.filter(|range| count == 1 || count < range.width()) else {
            return name.clone();
        };
        let [left, right] = [place + count - 1, place].map(|place| range.index_at(range.width() - 1 - place));
        match (self.syntax.0, count) {
            (Hdl::Verilog, 1) => format!("{name}[{left}]"),
            (Hdl::Verilog, _) => format!("{name}[{left}:{right}]"),
            (Hdl::Vhdl, 1) => format!("{name}({left})"),
            (Hdl::Vhdl, _) => {
                format!("{name}({left} {} {right})", if left < right { "to" } else { "downto" })
            }
        }
    }

    /// The constants, slices and repeats that `nets` consist of, from the right. Each says whether it is a signal's.
    fn pieces(&self, mut nets: &[Net]) -> Vec<(String, bool)> {
        let mut pieces = Vec::new();
        while let Some(&first) = nets.first() {
            let run = |fits: &dyn Fn(usize, Net) -> bool| {
                (0..nets.len()).take_while(|&at| fits(at, nets[at])).count()
            };
            let (count, piece) = match (self.places.get(&first), run(&|_, net| net == first)) {
                (None, _) => {
                    assert!(first <= Net::ONE, "each net that is read has a signal");
                    let count = run(&|_, net| net <= Net::ONE);
                    (
                        count,
                        (
                            self.syntax.pick::<fn(_) -> _>(verilog::literal, vhdl::literal)(&nets[..count]),
                            false,
                        ),
                    )
                }
                (Some(&(signal, place)), 1) => {
                    let count = run(&|at, net| self.places.get(&net) == Some(&(signal, place + at)));
                    (count, (self.slice(&self.signals[signal], place, count), true))
                }
                (Some(_), count) => {
                    let (bit, last) = (self.bit(first), count - 1);
                    (
                        count,
                        (
                            self.syntax.pick(
                                format!("{{{count}{{{bit}}}}}"),
                                format!("std_logic_vector'({last} downto 0 => {bit})"),
                            ),
                            false,
                        ),
                    )
                }
            };
            pieces.push(piece);
            nets = &nets[count..];
        }
        pieces
    }

    pub fn bit(&self, net: Net) -> String {
        self.word(&[net])
    }

    /// An operand with the value of `nets`, least significant first. In VHDL one net is no vector.
    pub fn word(&self, nets: &[Net]) -> String {
        let mut pieces: Vec<String> = self
            .pieces(if nets.is_empty() { &[Net::ZERO] } else { nets })
            .into_iter()
            .rev()
            .map(|(text, _)| text)
            .collect();
        match (pieces.len(), self.syntax.0) {
            (1, _) => pieces.remove(0),
            (_, Hdl::Verilog) => format!("{{{}}}", join(pieces, ",")),
            (_, Hdl::Vhdl) => {
                // One qualification does for them all.
                let bare = |piece: &String| {
                    piece
                        .strip_prefix("std_logic_vector'(\"")
                        .map_or(piece.clone(), |rest| format!("\"{}", &rest[..rest.len() - 1]))
                };
                format!("std_logic_vector'({})", join(pieces.iter().map(bare).collect(), " &"))
            }
        }
    }

    /// The same as a vector, even of one bit.
    pub fn vector(&self, nets: &[Net]) -> String {
        let word = self.word(nets);
        if nets.len() > 1 || self.syntax.is_verilog() {
            word
        } else {
            format!("std_logic_vector'(0 => {word})")
        }
    }

    /// The same as a signal or a slice, for where no expression may stand.
    pub fn named(&mut self, nets: &[Net], name: &str) -> String {
        if let [(text, true)] = &self.pieces(nets)[..] {
            return text.clone();
        }
        let signal =
            Signal { name: self.names.plain(name, ""), range: range(&Bus::plain("", nets.to_vec())) };
        self.declare(&signal);
        self.assign(&signal.name, &self.word(nets));
        signal.name
    }

    /// The signal that `bus` has been declared as.
    pub fn whole(&self, bus: &Bus) -> String {
        let net = bus.nets.iter().find(|&&net| net > Net::ONE).expect("something reads it");
        self.signals[self.places[net].0].name.clone()
    }
}
