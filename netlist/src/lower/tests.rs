use flipsieve_diagnostics::{Result, Span};

use crate::*;

struct Sketch(CircuitBuilder);

impl Sketch {
    fn new() -> Self {
        Self(CircuitBuilder::new("top"))
    }

    fn net(&mut self, name: &str) -> Net {
        self.0.net(name, Span::default())
    }

    fn input(&mut self, name: &str) -> Net {
        let net = self.net(name);
        self.0.input(Port::scalar(name, net));
        net
    }

    fn output(&mut self, name: &str) -> Net {
        let net = self.net(name);
        self.0.output(Port::scalar(name, net));
        net
    }

    fn design(self) -> Result<Design> {
        Design::new(self.0.finish(Vec::new()))
    }

    /// The outputs in each cycle, for the space-separated `vectors`.
    fn run(self, vectors: &str) -> String {
        let design = self.design().unwrap();
        let mut simulator = Simulator::new(design.netlist());
        let rows = vectors.split(' ').map(|vector| {
            assert_eq!(vector.len(), design.netlist().inputs.len());
            vector.bytes().enumerate().for_each(|(index, bit)| simulator.set_input(index, bit == b'1'));
            simulator.settle();
            let row = design
                .netlist()
                .outputs
                .iter()
                .map(|&net| if simulator.value(net) { '1' } else { '0' })
                .collect();
            simulator.clock();
            row
        });
        rows.collect::<Vec<String>>().join(" ")
    }
}

#[test]
fn an_enable_holds_the_initial_value() {
    let mut sketch = Sketch::new();
    let (enable, data, q) = (sketch.input("enable"), sketch.input("data"), sketch.output("q"));
    sketch.0.flip_flop(FlipFlop {
        enable,
        init: Some(true),
        ..FlipFlop::plain("q", q, Clock::Implicit, data)
    });
    assert_eq!(sketch.run("00 10 01 11 00"), "1 1 0 0 1");
}

#[test]
fn set_and_reset_show_at_once_and_are_stored() {
    let mut sketch = Sketch::new();
    let (set, reset, q) = (sketch.input("set"), sketch.input("reset"), sketch.output("q"));
    let held =
        FlipFlop { set, reset, enable: Net::ZERO, ..FlipFlop::plain("q", q, Clock::Implicit, Net::ZERO) };
    sketch.0.flip_flop(held);
    assert_eq!(sketch.run("00 10 00 11 00"), "0 1 1 0 0");
}

#[test]
fn each_of_several_clocks_ticks_on_its_own() {
    let mut sketch = Sketch::new();
    let (fast, slow, data) = (sketch.input("fast"), sketch.input("slow"), sketch.input("data"));
    let (a, b) = (sketch.output("a"), sketch.output("b"));
    sketch.0.flip_flop(FlipFlop::plain("a", a, Clock::Net(fast, Edge::Rising), data));
    sketch.0.flip_flop(FlipFlop::plain("b", b, Clock::Net(slow, Edge::Rising), a));
    // The bits are data, then whether `fast` and `slow` tick.
    assert_eq!(sketch.run("110 000 001 011 000"), "00 10 10 11 01");
}

#[test]
fn the_falling_edge_sees_what_the_rising_edge_stored() {
    let mut sketch = Sketch::new();
    let (clock, data, inverted) = (sketch.input("clock"), sketch.input("data"), sketch.net("inverted"));
    let (a, b) = (sketch.output("a"), sketch.output("b"));
    sketch.0.gate(inverted, GateKind::Not, &[clock]);
    sketch.0.flip_flop(FlipFlop::plain("a", a, Clock::Net(clock, Edge::Rising), data));
    sketch.0.flip_flop(FlipFlop::plain("b", b, Clock::Net(inverted, Edge::Rising), a));
    assert_eq!(sketch.run("111 011 011"), "00 11 00");
}

#[test]
fn a_write_on_the_rising_edge_is_read_before_the_falling_one() {
    let mut sketch = Sketch::new();
    let (clock, data, address) = (sketch.input("clock"), sketch.input("data"), sketch.input("address"));
    let (read, q) = (sketch.output("read"), sketch.output("q"));
    let port = WritePort { address: vec![address], data: vec![data], enable: vec![Net::ONE] };
    let memory = sketch.0.memory(Memory {
        name: "words".into(),
        shape: crate::Shape::plain(4, 1, Some(0)),
        width: 1,
        depth: 1,
        init: Vec::new(),
        writes: vec![MemoryWrite { clock: Clock::Net(clock, Edge::Rising), port }],
        span: Span::default(),
    });
    sketch.0.read_port(ReadPort { memory, address: vec![address], data: vec![read] });
    sketch.0.flip_flop(FlipFlop::plain("q", q, Clock::Net(clock, Edge::Falling), read));
    assert_eq!(sketch.0.circuit().state_name(StateBit(1)), "words[4][0]");
    assert_eq!(StateIndex::new(sketch.0.circuit()).any_case("WORDS[4][0]"), [StateBit(1)]);
    // Address 1 is past the end: it reads as 0 and is not written.
    assert_eq!(sketch.run("1011 1111 0011 0011"), "00 01 10 00");
}

#[test]
fn a_divided_clock_stores_what_the_edge_has_just_changed() {
    let mut sketch = Sketch::new();
    let (clock, half, next, q) =
        (sketch.input("clock"), sketch.output("half"), sketch.net("next"), sketch.output("q"));
    sketch.0.gate(next, GateKind::Not, &[half]);
    sketch.0.flip_flop(FlipFlop::plain("half", half, Clock::Net(clock, Edge::Rising), next));
    sketch.0.flip_flop(FlipFlop::plain("q", q, Clock::Net(half, Edge::Rising), half));
    assert_eq!(sketch.run("1 1 1"), "00 11 01");
}

#[test]
fn a_clock_gate_is_an_enable() {
    assert_eq!(gated(GateKind::And, false, Edge::Rising).run("01 11 00 10 00"), "0 0 1 1 0");
    assert_eq!(gated(GateKind::Nand, false, Edge::Falling).run("01 11 00 10 00"), "0 0 1 1 0");
    assert_eq!(gated(GateKind::Or, true, Edge::Falling).run("11 01 10 00 10"), "0 0 1 1 0");
}

#[test]
fn clock_gates_that_are_not_enables_are_followed_edge_by_edge() {
    for (kind, open_at, edge) in [
        (GateKind::And, true, Edge::Rising),
        (GateKind::Or, false, Edge::Falling),
        (GateKind::And, false, Edge::Falling),
        (GateKind::Xor, false, Edge::Rising),
    ] {
        assert!(gated(kind, open_at, edge).design().unwrap().lowered.events.is_some(), "{kind:?}");
    }
}

#[test]
fn a_clock_gate_may_hang_on_another() {
    let mut sketch = gated(GateKind::And, false, Edge::Rising);
    let named = |sketch: &Sketch, name| {
        sketch.0.circuit().logic().nets().find(|&net| sketch.0.circuit().net_name(net) == name).unwrap()
    };
    let (outer, data, also, r) =
        (named(&sketch, "gated"), named(&sketch, "data"), sketch.input("also"), sketch.output("r"));
    let [open, held, inner] = ["open_2", "held_2", "inner"].map(|name| sketch.net(name));
    sketch.0.gate(open, GateKind::Not, &[outer]);
    sketch.0.0.latches.insert(held, Latch::plain("held_2", held, also, open));
    sketch.0.gate(inner, GateKind::And, &[outer, held]);
    sketch.0.flip_flop(FlipFlop::plain("r", r, Clock::Net(inner, Edge::Rising), data));
    assert_eq!(sketch.run("011 110 111 000"), "00 00 10 11");
}

#[test]
fn an_output_or_storage_may_read_a_clock() {
    let sketch = |stores_it: bool| {
        let mut sketch = Sketch::new();
        let (clock, copy, q) = (sketch.input("clock"), sketch.output("copy"), sketch.output("q"));
        sketch.0.gate(copy, GateKind::Not, &[clock]);
        sketch.0.flip_flop(FlipFlop::plain(
            "q",
            q,
            Clock::Net(clock, Edge::Rising),
            if stores_it { copy } else { q },
        ));
        sketch.design()
    };
    assert!(sketch(false).unwrap().lowered.warnings[0].contains("taken as 0"));
    assert!(sketch(true).unwrap().lowered.events.is_some());
}

/// A flip-flop behind a `kind` of gate and a latch that is open while the clock is at `open_at`.
fn gated(kind: GateKind, open_at: bool, edge: Edge) -> Sketch {
    let mut sketch = Sketch::new();
    let [clock, run, data] = ["clock", "run", "data"].map(|name| sketch.input(name));
    let ([open, held, gated], q) =
        (["open", "held", "gated"].map(|name| sketch.net(name)), sketch.output("q"));
    sketch.0.gate(open, if open_at { GateKind::Buf } else { GateKind::Not }, &[clock]);
    sketch.0.0.latches.insert(held, Latch::plain("held", held, run, open));
    sketch.0.gate(gated, kind, &[held, clock]);
    sketch.0.flip_flop(FlipFlop::plain("q", q, Clock::Net(gated, edge), data));
    sketch
}
