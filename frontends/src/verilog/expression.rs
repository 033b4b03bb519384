//! Nets, slices, concatenations and the operators that are plain gates.

use flipsieve_diagnostics::quoted;
use flipsieve_netlist::{GateKind, Net};

use super::DEEPEST_NESTING;
use super::body::Body;
use super::cursor::{Parsed, Stop};
use super::lexer::Kind;
use super::number::Level;

/// A value on the stack [`Body::bits`]. It reaches to the next value, or to the top.
#[derive(Clone, Copy)]
pub struct Operand {
    pub start: usize,
    /// The value of every further bit in a wider context. Verilog widens operands before it applies
    /// an operator, so for `~a` this is 1.
    pub fill: Net,
}

/// The gate of a binary operator, and how tightly it binds.
fn binary_operator(symbol: &str) -> Option<(GateKind, u8)> {
    Some(match symbol {
        "||" => (GateKind::Or, 1),
        "&&" => (GateKind::And, 2),
        "|" => (GateKind::Or, 3),
        "^" => (GateKind::Xor, 4),
        "~^" | "^~" => (GateKind::Xnor, 4),
        "&" => (GateKind::And, 5),
        _ => return None,
    })
}

fn reduction(symbol: &str) -> Option<GateKind> {
    Some(match symbol {
        "&" => GateKind::And,
        "~&" => GateKind::Nand,
        "|" => GateKind::Or,
        "~|" | "!" => GateKind::Nor,
        "^" => GateKind::Xor,
        "~^" | "^~" => GateKind::Xnor,
        _ => return None,
    })
}

impl Body<'_, '_> {
    /// Pushes the nets of something that can be driven.
    pub fn target(&mut self) -> Parsed {
        if !self.cursor.accept("{") {
            return self.reference();
        }
        while {
            self.nested(Self::target)?;
            self.cursor.continues("}")?
        } {}
        Ok(())
    }

    /// Pushes the value of an expression.
    pub fn expression(&mut self) -> Parsed<Operand> {
        let condition = self.binary(0)?;
        let place = self.cursor.token.text;
        if !self.cursor.accept("?") {
            return Ok(condition);
        }
        let select = self.truth(condition, place);
        let high = self.nested(Self::expression)?;
        self.cursor.expect(":")?;
        // A long chain of choices is a table, which Yosys can take.
        if self.depth == DEEPEST_NESTING {
            return Err(Stop::Rtl);
        }
        let low = self.nested(Self::expression)?;
        self.bitwise(high, low, place, |body, high, low| match high == low {
            true => high,
            false => body.operate(GateKind::Mux, &[select, low, high], place),
        })
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == DEEPEST_NESTING {
            let message = format!("this expression is nested over {DEEPEST_NESTING} deep");
            return Err(self.cursor.error(self.cursor.token.text, message, "that is the limit; split it"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Operands joined by operators that bind more tightly than `above`.
    fn binary(&mut self, above: u8) -> Parsed<Operand> {
        let mut left = self.unary()?;
        while self.cursor.token.kind == Kind::Symbol
            && let Some((kind, binding)) = binary_operator(self.cursor.token.text)
            && binding > above
        {
            let place = self.cursor.take().text;
            left = if matches!(place, "&&" | "||") {
                let first = self.truth(left, place);
                let right = self.nested(|body| body.binary(binding))?;
                let second = self.truth(right, place);
                let net = self.operate(kind, &[first, second], place);
                self.push_bit(net)
            } else {
                let right = self.nested(|body| body.binary(binding))?;
                self.bitwise(left, right, place, |body, a, b| body.operate(kind, &[a, b], place))?
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Operand> {
        let (start, token) = (self.bits.len(), self.cursor.token);
        match token.kind {
            Kind::Name => self.reference()?,
            Kind::Number => return self.constant(),
            Kind::Text => return Err(Stop::Rtl),
            _ if self.cursor.accept("{") => self.nested(Self::concatenation)?,
            _ if self.cursor.accept("(") => {
                let inner = self.nested(Self::expression)?;
                return self.cursor.expect(")").map(|()| inner);
            }
            _ if self.cursor.accept("~") => {
                let inner = self.nested(Self::unary)?;
                let nothing = Operand { start: self.bits.len(), fill: Net::ZERO };
                let invert = |body: &mut Self, net, _| body.operate(GateKind::Not, &[net], token.text);
                return self.bitwise(inner, nothing, token.text, invert);
            }
            _ => {
                let kind =
                    reduction(token.text).ok_or_else(|| self.cursor.expected("a net or a constant"))?;
                self.cursor.take();
                self.nested(Self::unary)?;
                let pins = self.bits.split_off(start);
                let kind = if token.is("!") && pins.len() == 1 { GateKind::Not } else { kind };
                let net = self.operate(kind, &pins, token.text);
                self.bits.push(net);
            }
        }
        Ok(Operand { start, fill: Net::ZERO })
    }

    /// What follows a `{`.
    fn concatenation(&mut self) -> Parsed {
        let (start, place) = (self.bits.len(), self.cursor.token.text);
        if self.cursor.token.kind == Kind::Number && self.cursor.lexer.clone().next().is("{") {
            let count = self.cursor.integer()? as usize;
            if count == 0 {
                return Err(Stop::Rtl);
            }
            self.cursor.take();
            self.nested(Self::concatenation)?;
            let end = self.bits.len();
            self.check_width((end - start).saturating_mul(count), place)?;
            self.spend((end - start) * count, place)?;
            (1..count).for_each(|_| self.bits.extend_from_within(start..end));
            return self.cursor.expect("}");
        }
        while {
            self.expression()?;
            self.check_width(self.bits.len() - start, place)?;
            self.cursor.continues("}")?
        } {}
        Ok(())
    }

    /// A net, a bus, or a bit or slice of one.
    fn reference(&mut self) -> Parsed {
        let name = self.cursor.name("a net")?;
        let token = self.cursor.token;
        // A parameter, a function's call or a path into an instance.
        if token.is("(") || token.is(".") || token.is("{") || self.parameters.contains(name) {
            return Err(Stop::Rtl);
        }
        let known = self.signals.get(name).copied();
        if !self.cursor.accept("[") {
            let signal = known.map_or_else(|| self.declare(name, None, None), Ok)?;
            self.bits.extend(signal.nets());
            return self.spend(signal.width(), name);
        }
        let left = self.cursor.integer()?;
        let right = if self.cursor.accept(":") { self.cursor.integer()? } else { left };
        self.cursor.expect("]")?;
        let Some((signal, range)) = known.and_then(|signal| Some((signal, signal.range()?))) else {
            let message = format!("{} is not declared as a bus", quoted(name));
            return Err(self.cursor.error(name, message, "declare it with its range before its first use"));
        };
        match (range.position_of(left.into()), range.position_of(right.into())) {
            (Some(first), Some(last)) if first <= last => {
                self.bits.extend((first..=last).map(|position| signal.net(position)));
                self.spend(last - first + 1, name)
            }
            _ => {
                let part =
                    if left == right { format!("bit {left}") } else { format!("slice [{left}:{right}]") };
                let help = format!("it is declared as [{}:{}]", range.left, range.right);
                Err(self.cursor.error(name, format!("{} has no {part}", quoted(name)), &help))
            }
        }
    }

    fn constant(&mut self) -> Parsed<Operand> {
        let (start, place) = (self.bits.len(), self.cursor.token.text);
        let number = self.cursor.number()?;
        if number.is_negative {
            return Err(Stop::Rtl);
        }
        self.spend(number.bits.len(), place)?;
        self.has_unknowns |= number.bits.contains(&Level::Unknown);
        let has_z = number.bits.contains(&Level::Floating);
        let floating = if has_z { self.module.floating(self.cursor.span(place)) } else { Net::ZERO };
        let net =
            |level| if level == Level::Floating { floating } else { Net::constant(level == Level::High) };
        self.bits.extend(number.bits.into_iter().rev().map(net));
        Ok(Operand { start, fill: net(number.fill) })
    }

    fn push_bit(&mut self, net: Net) -> Operand {
        self.bits.push(net);
        Operand { start: self.bits.len() - 1, fill: Net::ZERO }
    }

    /// Pops the top value, and tells whether any of its bits is set.
    fn truth(&mut self, operand: Operand, place: &str) -> Net {
        match self.bits.split_off(operand.start)[..] {
            [net] => net,
            ref pins => self.operate(GateKind::Or, pins, place),
        }
    }

    /// Replaces the two top values with `combine` of their bits.
    fn bitwise(
        &mut self,
        left: Operand,
        right: Operand,
        place: &str,
        combine: impl Fn(&mut Self, Net, Net) -> Net,
    ) -> Parsed<Operand> {
        let (second, first) = (self.bits.split_off(right.start), self.bits.split_off(left.start));
        let width = first.len().max(second.len());
        self.spend(width, place)?;
        for weight in (0..width).rev() {
            let bit = |word: &[Net], fill| word.iter().rev().nth(weight).copied().unwrap_or(fill);
            let net = combine(self, bit(&first, left.fill), bit(&second, right.fill));
            self.bits.push(net);
        }
        Ok(Operand { start: left.start, fill: combine(self, left.fill, right.fill) })
    }

    /// A gate, unless its pins are all constant.
    fn operate(&mut self, kind: GateKind, pins: &[Net], place: &str) -> Net {
        if pins.iter().all(|&pin| pin <= Net::ONE) {
            return Net::constant(kind.evaluate(pins.iter().map(|&pin| pin == Net::ONE)));
        }
        self.module.gate_count += 1;
        self.module.gate(kind, pins, self.cursor.span(place))
    }
}
