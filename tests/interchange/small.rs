//! Small files that each hold one thing, and the messages for those that are wrong.

use flipsieve_diagnostics::Source;
use flipsieve_netlist::{Design, ReadOptions};

use super::trace;

const EDIF: &str = include_str!("../../frontends/src/edif/sample.edf");

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Design, String> {
    let source = match bytes.as_ref() {
        bytes if bytes.starts_with(b"aig ") => Source::from_binary(name, bytes.to_vec()),
        bytes => Source::from_text(name, str::from_utf8(bytes).unwrap()),
    };
    flipsieve_frontends::from_sources(vec![source], &ReadOptions::default())
        .map_err(|error| error.to_string())
}

/// The outputs for `vectors`, both separated by spaces.
fn run(design: &Design, vectors: &str) -> String {
    let (names, vectors) = (design.input_names(), vectors.split(' ').collect::<Vec<_>>());
    assert_eq!(names.len(), vectors[0].len(), "{names:?}");
    let place = |name: &str| names.iter().position(|other| other == name).unwrap();
    trace(design, vectors.len(), |cycle, name| vectors[cycle].as_bytes()[place(name)] == b'1').join(" ")
}

fn state(design: &Design) -> Vec<(&str, Option<bool>)> {
    design.circuit.flip_flops().iter().map(|bit| (bit.name.as_str(), bit.init)).collect()
}

/// A BLIF model with the inputs `a` and `b` and the output `y`. `body` starts on line 4.
fn blif(body: &str) -> Result<Design, String> {
    read("a.blif", format!(".model m\n.inputs a b\n.outputs y\n{body}\n.end\n"))
}

#[track_caller]
fn assert_refused(read: Result<Design, String>, phrases: &[&str]) {
    let message = read.err().unwrap_or_else(|| panic!("read, and not refused with {phrases:?}"));
    assert!(
        phrases.iter().chain(&["help: "]).all(|phrase| message.contains(phrase)),
        "{phrases:?}: {message}"
    );
}

#[test]
fn blif_logic() {
    for (body, expected) in [
        (".names a b y\n10 1\n01 1", "0 1 1 0"),
        (".names a b y\n1- 0\n-0 0", "0 1 0 0"),
        (".names a \\\n b y # a comment\n1\\\n1 0", "1 1 1 0"),
        (".names y", "0 0 0 0"),
        (".names y\n1", "1 1 1 1"),
        (".names a b y\n11 1\n-- 1", "1 1 1 1"),
        (".conn b y\n.exdc\n.names a y\n1 1", "0 1 0 1"),
        (".gate LUT2 I0=a I1=b O=y\n.attr src \"a b\"\n.param INIT 0010", "0 0 1 0"),
        (".subckt n i[0]=a o=y\n.end\n.model n\n.inputs i[0]\n.outputs o\n.names i[0] o\n0 1", "1 1 0 0"),
        (".subckt INV I=b O=y\n.end\n.model INV\n.inputs I\n.outputs O\n.blackbox", "1 0 1 0"),
    ] {
        assert_eq!(run(&blif(body).unwrap(), "00 01 10 11"), expected, "{body}");
    }
}

#[test]
fn blif_latches() {
    let design = blif(".latch a p 1\n.latch p q 2\n.latch q r 3\n.latch r s\n.latch s y re NIL 0").unwrap();
    assert_eq!(
        state(&design),
        [("p", Some(true)), ("q", None), ("r", None), ("s", None), ("y", Some(false))]
    );
    assert_eq!(run(&design, "00 00 00 00 00 00"), "0 0 0 0 1 0");
    // The falling edge passes on what the rising one stored.
    assert_eq!(run(&blif(".clock k\n.latch a p re k 0\n.latch p y fe k 0").unwrap(), "10 00 00"), "0 1 0");
}

#[test]
fn a_cell_is_named_after_its_instance_or_else_its_net() {
    let design =
        blif(".subckt FDSE C=a D=b Q=p\n.subckt FDRE C=a D=p Q=y\n.cname last\n.param INIT x").unwrap();
    assert_eq!(state(&design), [("p", Some(true)), ("last", None)]);
    // An open enable is high, and an open set or reset is idle.
    assert_eq!(run(&design, "0 1 0 0"), "0 1 0 1");
}

#[test]
fn a_clock_buffer_with_an_enable_gates_the_clock() {
    let design = blif(".clock k\n.subckt BUFGCE I=k CE=a O=g\n.subckt SB_DFFE C=g D=b Q=y").unwrap();
    assert_eq!(run(&design, "01 11 00 10 00"), "0 0 1 1 0");
}

#[test]
fn blif_messages() {
    for (body, phrases) in [
        (".names a b y\n1 1", ["does not fit a `.names` with 2 inputs", "a.blif:5"]),
        (".names a b y\n11 1\n00 0", ["rows for both 0 and 1", "a.blif:6"]),
        ("11 1", ["is no BLIF statement", "a.blif:4"]),
        (".latch a y 4", ["`.latch` is malformed", "[0|1|2|3]"]),
        (".latch a y as b", ["type `as`", "a.blif:4"]),
        (".start_kiss", ["`.start_kiss` is not supported", "a.blif:4"]),
        (".conn a y\n.conn b y", ["`y` has several drivers", "a.blif:5"]),
        (".conn a y\n.param INIT 1", ["belongs to no cell", "a.blif:5"]),
        (".subckt FIFO18E1 WREN=a FULL=y", ["`FIFO18E1`", "it is a block RAM or FIFO"]),
        (".subckt LUT1 I0=a O=y\n.param INIT 110", ["`LUT1`", "not clearly a number of 2 bits"]),
        (".subckt LUT1 I0=a O=y\n.param MODE 1", ["`MODE` is unknown", "a.blif:4"]),
        (
            ".subckt TRELLIS_FF CLK=a DI=b Q=y\n.param LSRMODE \"PRLD\"",
            ["`LSRMODE` is none of `LSR`", "a.blif:4"],
        ),
    ] {
        assert_refused(blif(body), &phrases);
    }
    assert_refused(blif(".gate LUT1 I0=a O=y"), &["no contents", "`write_blif -param`"]);
    let cut = read("a.blif", ".model m\n.inputs a\n.outputs y\n.names a y\n").unwrap();
    assert!(cut.lowered.warnings[0].contains("no final `.end`"));
}

#[test]
fn edif_members_count_from_the_left() {
    for init in ["(integer 4)", "(string \"4'h4\")", "(string \"4\")", "(string \"0100\")"] {
        let design = read("a.edf", EDIF.replace("(integer 4)", init)).unwrap();
        assert_eq!((design.circuit.top(), state(&design)), ("top", vec![("y_reg[0]", Some(true))]));
        assert_eq!(design.input_names(), ["a[0]", "a[1]"]);
        assert_eq!(run(&design, "00 01 10 11 00"), "10 01 01 10 01");
        assert!(design.lowered.warnings[0].contains("taken from their names"));
    }
}

#[test]
fn edif_messages() {
    for (old, new, phrases) in [
        ("(member p 1))", "(member p 2))", ["`p` has 2 bits", "a.edf:12"]),
        ("(member p 1))", "p)", ["`p` has 2 bits", "a.edf:12"]),
        ("\") 2) (direction input", "\") 70000) (direction input", ["65,536", "a.edf:8"]),
        ("\") 2) (direction input", "\") 2 2) (direction input", ["one dimension", "a.edf:8"]),
        ("(cellref inner)", "(cellref outer)", ["no cell `outer` is declared", "a.edf:19"]),
        ("(instance n ", "(instance u ", ["`u` is declared twice", "a.edf:21"]),
        ("(net z", "(netBundle z", ["`netBundle` is not supported", "a.edf:27"]),
        ("Inv_gate", "Nand_gate", ["no cell or module is defined for `Nand_gate`", "a.edf:21"]),
        ("INIT (integer 4)", "EQN (string \"I0*I1\")", ["`EQN` is unknown", "a.edf:10"]),
        ("2 0 0", "3 0 0", ["this version of EDIF", "a.edf:1"]),
        ("work))))", "work)))", ["ends early", "a.edf:28"]),
    ] {
        assert_refused(read("a.edf", EDIF.replace(old, new)), &phrases);
    }
    assert_refused(read("a.edf", format!("(edif a {}", "(a ".repeat(200_000))), &["ends early"]);
}

#[test]
fn aiger_as_text_and_binary() {
    let text = b"aag 4 1 2 1 1 1\n2\n4 9 1\n6 4 6\n4\n7\n8 4 2\ni0 a\nl0 q alias\no0 y\nc\nl1 no symbol\n";
    let binary = b"aig 4 1 2 1 1 1\n9 1\n4 6\n4\n7\n\x04\x02i0 a\nl0 q alias\no0 y\n";
    for design in [read("a.aag", text).unwrap(), read("a.aig", binary).unwrap()] {
        assert_eq!(state(&design), [("q", Some(true)), ("l1", None)]);
        assert_eq!(design.output_names(), ["y", "b0"]);
        assert_eq!(run(&design, "0 1 1 1"), "11 10 00 11");
        assert!(design.lowered.warnings[0].contains("bad-state"));
    }
}

#[test]
fn aiger_properties_that_steer_a_proof_are_left_out() {
    let text = "aag 3 2 0 1 1 0 1 1 1\n2\n4\n6\n3\n2\n2\n4\n5\n6 2 5\nc0 assumed\nj0 live\no0 y\nc\n";
    let design = read("a.aag", text).unwrap();
    assert_eq!(design.output_names(), ["y"]);
    assert_eq!(run(&design, "00 01 10 11"), "0 0 1 0");
    assert!(design.lowered.warnings[0].contains("not checked against them"));
}

#[test]
fn aiger_messages() {
    for (text, phrase) in [
        ("aag 1 1 0", "five to nine counts"),
        ("aag 1 1 0 0 0 0 0 1\n2\n2\n2\n", "ends early"),
        ("aig 900000000 0 0 0 900000000\n", "more than a file of 30 bytes can hold"),
        ("aig 900000000 900000000 0 0 0\n", "over 1,048,576 inputs"),
        ("aig 2 1 0 1 1\n4\n\x05\x00", "`a.aig`, before byte 17: a gate's operand is out of range"),
        ("aig 2 1 0 1 1\n4\n\x02", "ends early"),
        ("aag 1 1 0 1 0\n2\n4\n", "larger than the header allows"),
        ("aag 1 1 0 0 0\n3\n", "inverted literal"),
        ("aag 2 1 1 0 0\n2\n4 2 2\n", "initial value"),
        ("aag 2 1 0 1 0\n2\n2\n4 2 2\n", "is no symbol"),
        ("aag 2 1 0 1 0\n2\n4\n", "`n4`"),
    ] {
        assert_refused(read("a.aig", text), &[phrase]);
    }
}
