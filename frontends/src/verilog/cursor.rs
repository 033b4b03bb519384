//! A place in a file's tokens, and errors that point at it.

use flipsieve_diagnostics::{Diagnostic, Source, Span, quoted};

use super::lexer::{Kind, Lexer, Token};
use super::number::Number;

/// Why a module was not read.
pub enum Stop {
    Rtl,
    Error(Diagnostic),
}

pub type Parsed<T = ()> = Result<T, Stop>;

#[derive(Clone)]
pub struct Cursor<'a> {
    pub source: &'a Source,
    file: u32,
    pub lexer: Lexer<'a>,
    /// The next token to be taken.
    pub token: Token<'a>,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source, file: u32) -> Self {
        let mut lexer = Lexer::new(source.text());
        Self { source, file, token: lexer.next(), lexer }
    }

    pub fn take(&mut self) -> Token<'a> {
        std::mem::replace(&mut self.token, self.lexer.next())
    }

    /// Takes the keyword or symbol `text`, if it is next.
    pub fn accept(&mut self, text: &str) -> bool {
        let is_next = self.token.is(text);
        if is_next {
            self.take();
        }
        is_next
    }

    pub fn expect(&mut self, text: &str) -> Parsed {
        if self.accept(text) { Ok(()) } else { Err(self.expected(&quoted(text))) }
    }

    /// After an item of a list: whether another follows, or else takes the list's `end`.
    pub fn continues(&mut self, end: &str) -> Parsed<bool> {
        match () {
            () if self.accept(",") => Ok(true),
            () if self.accept(end) => Ok(false),
            () => Err(self.expected(&format!("`,` or `{end}`"))),
        }
    }

    pub fn name(&mut self, what: &str) -> Parsed<&'a str> {
        if self.token.kind == Kind::Name { Ok(self.take().text) } else { Err(self.expected(what)) }
    }

    pub fn number(&mut self) -> Parsed<Number> {
        let text = self.take().text;
        Number::parse(text).ok_or_else(|| {
            let help = "write it as in `8'hff`, with at most 1,048,576 bits, or 128 in decimal";
            self.error(text, format!("cannot read the number {}", quoted(text)), help)
        })
    }

    /// An index or a count. One that has to be worked out is RTL.
    pub fn integer(&mut self) -> Parsed<i32> {
        let sign = if self.accept("-") { -1 } else { 1 };
        let Token { kind, text } = self.token;
        let value = match (kind, text.parse::<i32>()) {
            (Kind::Number, Ok(value)) => (self.take(), Some(value)).1,
            (Kind::Number, Err(_)) => self.number()?.small(),
            _ if kind == Kind::Name || matches!(text, "(" | "{" | "~" | "!") => return Err(Stop::Rtl),
            _ => return Err(self.expected("a number")),
        };
        let help = "use a whole number below 2,147,483,648";
        let error = || self.error(text, format!("{} cannot be an index or a count", quoted(text)), help);
        Ok(sign * value.ok_or_else(error)?)
    }

    pub fn is_at_module_end(&self) -> bool {
        self.token.kind == Kind::End || self.token.is("endmodule")
    }

    /// Takes everything up to and with `end`.
    pub fn skip_past(&mut self, end: &str) -> Parsed {
        while !self.token.is(end) && !self.is_at_module_end() {
            self.take();
        }
        self.expect(end)
    }

    /// Takes a `(`, and everything up to and with its `)`.
    pub fn skip_parentheses(&mut self) -> Parsed {
        self.expect("(")?;
        let mut depth = 1;
        while depth > 0 {
            if self.is_at_module_end() {
                return Err(self.expected("`)`"));
            }
            let token = self.take();
            depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        }
        Ok(())
    }

    /// Takes a delay, if one is next. Logic settles within a cycle whatever it is.
    pub fn skip_delay(&mut self) -> Parsed {
        match self.accept("#") {
            true if self.token.kind == Kind::Number => drop(self.take()),
            true if self.token.kind == Kind::Name => return Err(Stop::Rtl),
            true => self.skip_parentheses()?,
            false => {}
        }
        Ok(())
    }

    pub fn span(&self, part: &str) -> Span {
        self.source.span(self.file, part)
    }

    pub fn error(&self, part: &str, message: impl Into<String>, help: &str) -> Stop {
        Stop::Error(Diagnostic::new(message).at(self.source, self.source.range_of(part)).help(help))
    }

    pub fn expected(&self, what: &str) -> Stop {
        const CUT_SHORT: &str = "check that the file is complete";
        let Token { kind, text } = self.token;
        match kind {
            Kind::End => {
                let text = self.source.text().trim_end();
                self.error(&text[text.len()..], format!("expected {what}, and the file ends"), CUT_SHORT)
            }
            Kind::Unclosed => {
                self.error(&text[..1], "this comment, string or attribute never ends", CUT_SHORT)
            }
            _ => self.error(
                text,
                format!("expected {what}, and found {}", quoted(text)),
                "correct the Verilog here or just before",
            ),
        }
    }
}
