//! The `dff` of the ISCAS'89 circuits, which their Verilog files define in several ways or not at all.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::hierarchy::{Direction, Module, Role};
use flipsieve_netlist::{Clock, Edge, FlipFlop};

use super::cursor::Cursor;
use super::lexer::{Kind, Lexer};

const HEADER: &str = "(CK, Q, D); input CK, D; output Q;";
const BEHAVIOUR: &str = "reg Q; always @(posedge CK) Q <= D; endmodule";
const SWITCHES: &str = "wire NM, NCK; trireg NQ, M; nmos N7 (M, D, NCK); not P3 (NM, M); \
    nmos N9 (NQ, NM, CK); not P5 (Q, NQ); not P1 (NCK, CK); endmodule";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Definition {
    Behaviour,
    Switches,
    Missing,
}

/// Takes the rest of a module named `dff`, if it is one of the usual ones token for token.
pub fn definition(cursor: &mut Cursor<'_>) -> Option<Definition> {
    [(BEHAVIOUR, Definition::Behaviour), (SWITCHES, Definition::Switches)].into_iter().find_map(
        |(body, definition)| {
            let mut ahead = cursor.clone();
            let is_same = takes(&mut ahead, HEADER) && takes(&mut ahead, body);
            is_same.then(|| *cursor = ahead).map(|()| definition)
        },
    )
}

fn takes(cursor: &mut Cursor<'_>, text: &str) -> bool {
    let mut lexer = Lexer::new(text);
    std::iter::repeat_with(|| lexer.next())
        .take_while(|token| token.kind != Kind::End)
        .all(|token| token.text == cursor.take().text)
}

/// The cell. `pins` is how many pins all its instances connect by position, if they agree.
pub fn dff(definition: Definition, pins: Option<usize>, span: Span) -> Option<Module> {
    let assumed = match (definition, pins) {
        (_, Some(2)) => {
            Some("`dff` is used with two pins: taken for the ISCAS flip-flop (Q, D), clocked in every cycle")
        }
        (Definition::Missing, Some(3)) => {
            Some("`dff` is not defined: taken for the ISCAS flip-flop (CK, Q, D), clocked on the rising edge")
        }
        (Definition::Missing, _) => return None,
        (Definition::Switches, _) => {
            Some("`dff` is made of switches: taken for a flip-flop clocked on the rising edge")
        }
        (Definition::Behaviour, _) => None,
    };
    let mut cell = Module::new("dff", Role::Cell, span);
    cell.warnings.extend(assumed.map(str::to_owned));
    let clock = match pins {
        Some(2) => Clock::Implicit,
        _ => Clock::Net(cell.pin(Direction::Input, "CK"), Edge::Rising),
    };
    let (output, data) = (cell.pin(Direction::Output, "Q"), cell.pin(Direction::Input, "D"));
    cell.flip_flop(FlipFlop::plain("Q", output, clock, data), span);
    Some(cell)
}
