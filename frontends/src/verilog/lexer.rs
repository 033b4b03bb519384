//! Tokens, as slices of the text. Comments and attributes lie between them.

use super::number::Number;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An identifier. An escaped one comes without its backslash.
    Name,
    /// A reserved word that netlists use.
    Keyword,
    /// A reserved word or an operator that only RTL uses.
    Rtl,
    Number,
    /// A string, with its quotes.
    Text,
    /// A directive or macro that can change the design, with its backtick.
    Directive,
    Symbol,
    /// The start of a comment, string or attribute that never ends.
    Unclosed,
    End,
}

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
}

impl Token<'_> {
    /// Whether this is the keyword or symbol `text`, and no escaped name that is spelt the same.
    pub fn is(self, text: &str) -> bool {
        self.kind != Kind::Name && self.text == text
    }

    /// Whether a module that holds this is no netlist.
    pub fn suggests_rtl(self) -> bool {
        const SYSTEM_VERILOG: &str = "always_comb always_ff always_latch assert assume bind bit byte cover \
            enum import int interface logic longint package shortint struct timeprecision timeunit typedef var";
        match self.kind {
            Kind::Rtl | Kind::Directive => true,
            Kind::Name => SYSTEM_VERILOG.split(' ').any(|word| word == self.text),
            _ => false,
        }
    }
}

#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// The first attribute that gives an initial value and that nothing has taken.
    pub init_attribute: Option<&'a str>,
    /// Where the value starts, if such an attribute stands before the last token.
    init_value: Option<(&'a str, usize)>,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_digit() || byte == b'_'
}

fn kind_of_word(word: &str) -> Kind {
    match word {
        "module" | "macromodule" | "endmodule" | "primitive" | "endprimitive" | "input" | "output"
        | "inout" | "wire" | "tri" | "tri0" | "tri1" | "trireg" | "uwire" | "supply0" | "supply1"
        | "assign" | "defparam" | "parameter" | "localparam" | "specparam" | "specify" | "endspecify"
        | "and" | "nand" | "or" | "nor" | "xor" | "xnor" | "buf" | "not" | "bufif0" | "bufif1" | "notif0"
        | "notif1" | "nmos" | "pmos" | "cmos" | "rnmos" | "rpmos" | "rcmos" | "tran" | "tranif0"
        | "tranif1" | "rtran" | "rtranif0" | "rtranif1" | "pullup" | "pulldown" | "strong0" | "strong1"
        | "pull0" | "pull1" | "weak0" | "weak1" | "highz0" | "highz1" => Kind::Keyword,
        "always" | "initial" | "generate" | "genvar" | "reg" | "integer" | "real" | "function" | "task"
        | "if" | "for" | "case" | "begin" | "signed" | "wand" | "wor" | "triand" | "trior" | "scalared"
        | "vectored" => Kind::Rtl,
        _ => Kind::Name,
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, init_attribute: None, init_value: None }
    }

    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// The end of the run of bytes from `start` that pass `test`.
    fn run(&self, start: usize, test: impl Fn(u8) -> bool) -> usize {
        let rest = &self.text.as_bytes()[start..];
        start + rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len())
    }

    fn line_end(&self, start: usize) -> usize {
        self.run(start, |byte| byte != b'\n')
    }

    /// Takes the number that an `init` attribute before the last token has.
    pub fn take_init(&mut self) -> Option<Number> {
        let mut ahead = Self { at: self.init_value?.1, ..Self::new(self.text) };
        let value = ahead.next().is("=").then(|| ahead.next()).filter(|token| token.kind == Kind::Number)?;
        Number::parse(value.text).inspect(|_| self.init_value = None)
    }

    pub fn next(&mut self) -> Token<'a> {
        self.init_attribute = self.init_attribute.or(self.init_value.take().map(|(name, _)| name));
        loop {
            let start = self.run(self.at, |byte| byte.is_ascii_whitespace());
            let unclosed = (Some(Kind::Unclosed), self.text.len());
            let (kind, end) = match (self.byte(start), self.byte(start + 1)) {
                _ if start == self.text.len() => (Some(Kind::End), start),
                (b'a'..=b'z' | b'A'..=b'Z' | b'_', _) => {
                    let end = self.run(start, is_word);
                    (Some(kind_of_word(&self.text[start..end])), end)
                }
                (b'\\', b'!'..) => {
                    self.at = self.run(start, |byte| !byte.is_ascii_whitespace());
                    return Token { kind: Kind::Name, text: &self.text[start + 1..self.at] };
                }
                (b'0'..=b'9' | b'\'', _) => match self.number_end(start) {
                    end if end == start => (Some(Kind::Rtl), start + 1),
                    end => (Some(Kind::Number), end),
                },
                (b'/', b'/') => (None, self.line_end(start)),
                (b'/', b'*') => {
                    self.text[start + 2..].find("*/").map_or(unclosed, |length| (None, start + length + 4))
                }
                (b'(', b'*') if self.byte(self.run(start + 2, |byte| byte == b' ')) != b')' => {
                    self.attribute_end(start).map_or(unclosed, |end| (None, end))
                }
                (b'"', _) => self.string_end(start).map_or(unclosed, |end| (Some(Kind::Text), end)),
                (b'`', _) => self.directive(start),
                (b'&', b'&') | (b'|', b'|') | (b'~', b'&' | b'|' | b'^') | (b'^', b'~') => {
                    (Some(Kind::Symbol), start + 2)
                }
                (b'=' | b'!', b'=') | (b':', b':') => (Some(Kind::Rtl), start + 2),
                (b'+' | b'-' | b'*' | b'/' | b'%' | b'<' | b'>' | b'@' | b'$', _) => {
                    (Some(Kind::Rtl), start + 1)
                }
                (0x80.., _) => (Some(Kind::Symbol), self.run(start, |byte| !byte.is_ascii())),
                _ => (Some(Kind::Symbol), start + 1),
            };
            self.at = end;
            if let Some(kind) = kind {
                return Token { kind, text: &self.text[start..end] };
            }
        }
    }

    fn number_end(&self, start: usize) -> usize {
        let end = self.run(start, is_digit);
        let quote = self.run(end, |byte| byte.is_ascii_whitespace());
        if self.byte(quote) == b'\'' {
            let base = quote + 1 + usize::from(matches!(self.byte(quote + 1), b's' | b'S'));
            if !b"bodh".contains(&self.byte(base).to_ascii_lowercase()) {
                return end;
            }
            let digits = self.run(base + 1, |byte| byte.is_ascii_whitespace());
            return self.run(digits, |byte| is_word(byte) || byte == b'?');
        }
        let end = if self.byte(end) == b'.' { self.run(end + 1, is_digit) } else { end };
        match (self.byte(end), self.byte(end + 1)) {
            (b'e' | b'E', b'+' | b'-' | b'0'..=b'9') => self.run(end + 2, is_digit),
            _ => end,
        }
    }

    fn string_end(&self, start: usize) -> Option<usize> {
        let mut at = start + 1;
        loop {
            match self.text.as_bytes().get(at)? {
                b'"' => return Some(at + 1),
                b'\\' => at += 2,
                _ => at += 1,
            }
        }
    }

    fn attribute_end(&mut self, start: usize) -> Option<usize> {
        let mut at = start + 2;
        loop {
            at = match *self.text.as_bytes().get(at)? {
                b'*' if self.byte(at + 1) == b')' => return Some(at + 2),
                b'"' => self.string_end(at)?,
                byte if is_word(byte) => {
                    let end = self.run(at, is_word);
                    if self.text[at..end].eq_ignore_ascii_case("init") {
                        self.init_value = Some((&self.text[at..end], end));
                    }
                    end
                }
                _ => at + 1,
            };
        }
    }

    /// Harmless directives are no tokens. Nor is a definition: it is the use of a macro that matters.
    fn directive(&self, start: usize) -> (Option<Kind>, usize) {
        let end = self.run(start + 1, is_word);
        let blanks = |at| self.run(at, |byte| byte == b' ' || byte == b'\t');
        let word_end = |at| self.run(blanks(at), is_word);
        match &self.text[start + 1..end] {
            "celldefine"
            | "endcelldefine"
            | "resetall"
            | "nounconnected_drive"
            | "suppress_faults"
            | "nosuppress_faults"
            | "enable_portfaults"
            | "disable_portfaults"
            | "delay_mode_path"
            | "delay_mode_zero"
            | "delay_mode_unit"
            | "delay_mode_distributed" => (None, end),
            "default_nettype" if matches!(self.text[end..word_end(end)].trim(), "none" | "wire" | "tri") => {
                (None, word_end(end))
            }
            "timescale" => {
                let time_end = |at| word_end(self.run(blanks(at), is_digit));
                let slash = blanks(time_end(end));
                (None, if self.byte(slash) == b'/' { time_end(slash + 1) } else { slash })
            }
            "define" if self.byte(blanks(word_end(end))) == b'\n' => (None, word_end(end)),
            _ => (Some(Kind::Directive), end),
        }
    }
}
