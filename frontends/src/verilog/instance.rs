//! Instances of gate primitives, cells and modules, with their parameters.

use flipsieve_diagnostics::quoted;
use flipsieve_netlist::hierarchy::{Parameter, Pin, Pull, Role, Value};
use flipsieve_netlist::{GateKind, Net};

use super::body::Body;
use super::cursor::{Parsed, Stop};
use super::lexer::Kind;
use super::number::Level;

#[derive(Clone, Copy)]
enum Primitive {
    Gate(GateKind),
    /// It drives its input through this gate, while its control is at this level.
    TriState(GateKind, bool),
    /// A one-way switch, which passes a floating input on.
    Switch(bool),
    Pull(Pull),
    TwoWaySwitch,
}

fn primitive(keyword: &str) -> Option<Primitive> {
    Some(match keyword {
        "and" => Primitive::Gate(GateKind::And),
        "nand" => Primitive::Gate(GateKind::Nand),
        "or" => Primitive::Gate(GateKind::Or),
        "nor" => Primitive::Gate(GateKind::Nor),
        "xor" => Primitive::Gate(GateKind::Xor),
        "xnor" => Primitive::Gate(GateKind::Xnor),
        "buf" => Primitive::Gate(GateKind::Buf),
        "not" => Primitive::Gate(GateKind::Not),
        "bufif0" | "bufif1" => Primitive::TriState(GateKind::And, keyword.ends_with('1')),
        "notif0" | "notif1" => Primitive::TriState(GateKind::Not, keyword.ends_with('1')),
        "nmos" | "pmos" => Primitive::Switch(keyword == "nmos"),
        "pullup" => Primitive::Pull(Pull::Up),
        "pulldown" => Primitive::Pull(Pull::Down),
        "tranif0" | "tranif1" | "rtran" | "rtranif0" | "rtranif1" => Primitive::TwoWaySwitch,
        _ => return None,
    })
}

impl<'a> Body<'a, '_> {
    /// A statement of gate primitives.
    pub fn gates(&mut self) -> Parsed {
        if matches!(self.cursor.token.text, "tran" | "cmos" | "rnmos" | "rpmos" | "rcmos") {
            return Err(Stop::Rtl);
        }
        let primitive = primitive(self.cursor.token.text)
            .ok_or_else(|| self.cursor.expected("a declaration, an instance or `endmodule`"))?;
        let keyword = self.cursor.take().text;
        self.module.role = Role::Design;
        self.cursor.skip_delay()?;
        loop {
            let name = self.instance_name()?;
            let place = if name.is_empty() { keyword } else { name };
            self.terminals()?;
            let span = self.cursor.span(place);
            match primitive {
                Primitive::Gate(kind) => {
                    let has_one_input = matches!(kind, GateKind::Buf | GateKind::Not);
                    let (outputs, inputs) =
                        self.bits.split_at(if has_one_input { self.bits.len() - 1 } else { 1 });
                    if outputs.is_empty() || inputs.is_empty() {
                        let message = format!("this {} has only one terminal", quoted(keyword));
                        return Err(self.cursor.error(place, message, "give its output, then its inputs"));
                    }
                    outputs.iter().for_each(|&output| self.module.drive(output, kind, inputs, span));
                    if kind == GateKind::Buf {
                        self.module.notes.buffers.extend(outputs);
                    }
                    self.module.gate_count += 1;
                }
                Primitive::TriState(_, level) | Primitive::Switch(level) => {
                    let [output, mut data, control] = self.bits[..] else {
                        let message = format!("a {} has three terminals", quoted(keyword));
                        return Err(self.cursor.error(
                            place,
                            message,
                            "give its output, its input and its control",
                        ));
                    };
                    if let Primitive::TriState(kind, _) = primitive {
                        data = self.module.gate(kind, &[data], span);
                    }
                    let enable =
                        if level { control } else { self.module.gate(GateKind::Not, &[control], span) };
                    self.module.tri_state(output, data, enable, span);
                    self.module.gate_count += 1;
                }
                Primitive::Pull(pull) => self.bits.iter().for_each(|&net| self.module.pull(net, pull)),
                Primitive::TwoWaySwitch => {
                    for &net in self.bits.iter().take(2).filter(|&&net| net > Net::ONE) {
                        self.module.refuse(
                            net,
                            "a two-way switch",
                            "use a tri-state buffer for each direction",
                            span,
                        );
                    }
                }
            }
            if !self.cursor.continues(";")? {
                return Ok(());
            }
        }
    }

    /// Leaves a net for each terminal in `bits`.
    fn terminals(&mut self) -> Parsed {
        self.bits.clear();
        loop {
            let place = self.cursor.token;
            let start = self.expression()?.start;
            if self.bits.len() - start > 1 && place.kind != Kind::Number {
                let message = "a gate's terminal is one bit, and this is a bus";
                return Err(self.cursor.error(place.text, message, "select one of its bits"));
            }
            self.bits.drain(start..self.bits.len() - 1);
            if !self.cursor.continues(")")? {
                return Ok(());
            }
        }
    }

    /// Takes an instance's name, which may be missing, and the `(` after it.
    fn instance_name(&mut self) -> Parsed<&'a str> {
        let name = if self.cursor.token.kind == Kind::Name { self.cursor.take().text } else { "" };
        if self.cursor.token.is("[") {
            return Err(Stop::Rtl);
        }
        self.cursor.expect("(")?;
        Ok(name)
    }

    /// A statement of instances of one cell or module.
    pub fn instances(&mut self) -> Parsed {
        let cell = self.cursor.take().text;
        self.module.role = Role::Design;
        let common = if self.cursor.accept("#") { self.parameter_values()? } else { Vec::new() };
        loop {
            let name = self.instance_name()?;
            let mut parameters = common.clone();
            for parameter in self.overrides.remove(name).unwrap_or_default() {
                parameters.retain(|given| given.name != parameter.name);
                parameters.push(parameter);
            }
            if !parameters.is_empty() {
                self.findings.given_parameters.insert(cell);
                self.spend(parameters.iter().map(size).sum(), cell)?;
            }
            self.module.instance(cell, parameters, name, self.cursor.span(cell));
            let unnamed_pins = self.connections()?;
            if unnamed_pins > 1 {
                self.findings.connected_by_position.insert(cell);
            }
            if cell == "dff" {
                self.findings.dff_pins.insert(unnamed_pins);
            }
            if !self.cursor.continues(";")? {
                return Ok(());
            }
        }
    }

    /// Connects the pins up to the `)`, and returns how many went by position.
    fn connections(&mut self) -> Parsed<usize> {
        let (by_name, mut position) = (self.cursor.token.is("."), 0);
        let mut has_more = !self.cursor.accept(")");
        while has_more {
            self.bits.clear();
            let pin = if by_name {
                self.cursor.expect(".")?;
                let name = self.cursor.name("a pin's name")?;
                // SystemVerilog's `.name`.
                if self.cursor.token.is(",") || self.cursor.token.is(")") {
                    return Err(Stop::Rtl);
                }
                self.cursor.expect("(")?;
                Pin::Named(name)
            } else {
                position += 1;
                Pin::Position(position - 1)
            };
            if !self.cursor.token.is(")") && !self.cursor.token.is(",") {
                self.expression()?;
            }
            if by_name {
                self.cursor.expect(")")?;
            }
            self.module.connect(pin, &self.bits);
            has_more = self.cursor.continues(")")?;
        }
        Ok(position)
    }

    /// What follows the `#`.
    fn parameter_values(&mut self) -> Parsed<Vec<Parameter>> {
        let mut parameters = Vec::new();
        if !self.cursor.accept("(") {
            return Err(Stop::Rtl);
        }
        let mut has_more = !self.cursor.accept(")");
        while has_more {
            if !self.cursor.accept(".") {
                return Err(Stop::Rtl);
            }
            let name = self.cursor.name("a parameter's name")?;
            self.cursor.expect("(")?;
            if !self.cursor.token.is(")") {
                parameters.push(self.parameter(name)?);
            }
            self.cursor.expect(")")?;
            has_more = self.cursor.continues(")")?;
        }
        Ok(parameters)
    }

    /// A value that is one literal. Real and negative numbers stay text.
    fn parameter(&mut self, name: &str) -> Parsed<Parameter> {
        let sign = if self.cursor.accept("-") { "-" } else { "" };
        let text = self.cursor.token.text;
        let value = match self.cursor.token.kind {
            Kind::Text => Value::Text(self.cursor.take().text[1..text.len() - 1].to_owned()),
            Kind::Number if !text.contains('\'') && (sign == "-" || text.contains(['.', 'e', 'E'])) => {
                Value::Text(format!("{sign}{}", self.cursor.take().text))
            }
            Kind::Number if sign.is_empty() => {
                let bits = self.cursor.number()?.bits;
                self.spend(bits.len() / 32, text)?;
                self.has_unknowns |= bits.iter().any(|bit| matches!(bit, Level::Unknown | Level::Floating));
                Value::Bits(bits.into_iter().map(|bit| bit == Level::High).collect())
            }
            Kind::End | Kind::Unclosed => return Err(self.cursor.expected("a value")),
            _ => return Err(Stop::Rtl),
        };
        Ok(Parameter { name: name.to_owned(), value })
    }

    /// Looks ahead for `defparam`, which may follow the instance that it is for.
    pub fn collect_overrides(&mut self) -> Parsed {
        let start = self.cursor.clone();
        while !self.cursor.is_at_module_end() {
            let mut has_more = self.cursor.take().is("defparam");
            while has_more {
                let instance = self.cursor.name("an instance's name")?;
                self.cursor.expect(".")?;
                let name = self.cursor.name("a parameter's name")?;
                if !self.cursor.accept("=") {
                    return Err(Stop::Rtl);
                }
                let parameter = self.parameter(name)?;
                self.overrides.entry(instance).or_default().push(parameter);
                has_more = self.cursor.continues(";")?;
            }
        }
        *self.cursor = start;
        Ok(())
    }
}

/// The memory that a parameter takes, in units of about one net.
fn size(parameter: &Parameter) -> usize {
    let length = match &parameter.value {
        Value::Bits(bits) => bits.len(),
        Value::Text(text) => text.len(),
    };
    1 + (parameter.name.len() + length) / 32
}
