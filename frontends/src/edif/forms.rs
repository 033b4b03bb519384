//! Walking through EDIF's nested forms, without building a tree.

use std::borrow::Cow;

use flipsieve_diagnostics::{Diagnostic, Result, Source, Span, quoted};

/// The keywords that the reader acts on or refuses. It skips other forms.
const KEYWORDS: &[&str] = &[
    "portRef",
    "instanceRef",
    "rename",
    "member",
    "net",
    "joined",
    "instance",
    "viewRef",
    "cellRef",
    "libraryRef",
    "property",
    "string",
    "integer",
    "boolean",
    "true",
    "false",
    "port",
    "direction",
    "array",
    "name",
    "stringDisplay",
    "cell",
    "view",
    "interface",
    "contents",
    "library",
    "external",
    "design",
    "edif",
    "edifVersion",
    "netBundle",
    "portBundle",
    "page",
    "parameterAssign",
    "portInstance",
];

/// A form that has been opened.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    /// As in [`KEYWORDS`], whatever its case in the file; empty for any other.
    pub keyword: &'static str,
    /// The keyword in the file.
    pub text: &'a str,
}

/// What a form declares.
pub struct Name<'a> {
    /// What the file refers to it by.
    pub identifier: &'a str,
    /// What the designer called it.
    pub original: Cow<'a, str>,
}

pub struct Forms<'a> {
    pub source: &'a Source,
    file: u32,
    rest: &'a str,
}

impl<'a> Forms<'a> {
    pub fn new(source: &'a Source, file: u32) -> Self {
        Self { source, file, rest: source.text().trim_ascii() }
    }

    pub fn span(&self, part: &str) -> Span {
        self.source.span(self.file, part)
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn is_at_form(&self) -> bool {
        self.rest.starts_with('(')
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let message =
            if self.is_at_end() { "the file ends early".to_owned() } else { format!("expected {what}") };
        let next = self.rest.chars().next().map_or(0, char::len_utf8);
        self.source.error(&self.rest[..next], message).help("give a complete EDIF 2 0 0 netlist")
    }

    pub fn unsupported(&self, form: Form<'_>) -> Diagnostic {
        let error = self.source.error(form.text, format!("{} is not supported here", quoted(form.text)));
        error.help("write the netlist with plain ports, instances and one-bit nets, or as Verilog")
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_ascii_start();
        taken
    }

    /// An identifier or a number.
    pub fn word(&mut self) -> Result<&'a str> {
        let ends = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, b'(' | b')' | b'"');
        match self.rest.bytes().position(ends).unwrap_or(self.rest.len()) {
            0 => Err(self.expected("a name or a number")),
            length => Ok(self.take(length)),
        }
    }

    pub fn count(&mut self) -> Result<usize> {
        let word = self.word()?;
        let error = || self.source.error(word, "expected a whole number").help("correct the number");
        word.parse().map_err(|_| error())
    }

    fn raw_string(&mut self) -> Result<&'a str> {
        let length = self.rest.strip_prefix('"').and_then(|text| text.find('"'));
        let length = length.ok_or_else(|| self.expected("a string between quotes"))?;
        Ok(&self.take(length + 2)[1..=length])
    }

    pub fn string(&mut self) -> Result<Cow<'a, str>> {
        if !self.is_at_form() {
            return self.raw_string().map(unescape);
        }
        self.open("stringDisplay")?;
        let text = self.raw_string()?;
        self.close().map(|()| unescape(text))
    }

    /// Opens the next form inside the current one. If there is none, closes the current one.
    pub fn next(&mut self) -> Result<Option<Form<'a>>> {
        loop {
            match self.rest.as_bytes().first() {
                Some(b'(') => {
                    self.take(1);
                    let text = self.word()?;
                    let keyword = KEYWORDS.iter().find(|keyword| keyword.eq_ignore_ascii_case(text));
                    return Ok(Some(Form { keyword: keyword.copied().unwrap_or_default(), text }));
                }
                Some(b')') => {
                    self.take(1);
                    return Ok(None);
                }
                Some(b'"') => self.raw_string()?,
                _ => self.word()?,
            };
        }
    }

    /// Opens the form that must come next.
    pub fn open(&mut self, keyword: &str) -> Result<()> {
        match if self.is_at_form() { self.next()? } else { None } {
            Some(form) if form.keyword == keyword => Ok(()),
            Some(form) => Err(self.unsupported(form)),
            None => Err(self.expected(&format!("`({keyword}`"))),
        }
    }

    /// Skips the rest of the current form.
    pub fn close(&mut self) -> Result<()> {
        let mut depth = 1;
        while depth > 0 {
            depth += if self.next()?.is_some() { 1 } else { -1 };
        }
        Ok(())
    }

    /// A name, and its width if it is that of an array.
    pub fn name_or_array(&mut self) -> Result<(Name<'a>, Option<usize>)> {
        let start = self.rest;
        if self.is_at_form() && self.next()?.is_some_and(|form| form.keyword == "array") {
            let array = (self.name()?, Some(self.count()?));
            return self.close_index().map(|()| array);
        }
        self.rest = start;
        Ok((self.name()?, None))
    }

    /// Closes an `array` or a `member` after its first number.
    pub fn close_index(&mut self) -> Result<()> {
        if self.rest.starts_with(')') {
            self.close()
        } else {
            Err(self.expected("an array of one dimension"))
        }
    }

    pub fn name(&mut self) -> Result<Name<'a>> {
        let form = if self.is_at_form() { self.next()? } else { None };
        if let Some(form) = form.filter(|form| !matches!(form.keyword, "rename" | "name")) {
            return Err(self.unsupported(form));
        }
        let word = self.word()?;
        let identifier = word.strip_prefix('&').unwrap_or(word);
        let is_renamed = form.is_some_and(|form| form.keyword == "rename");
        let original = if is_renamed { self.string()? } else { identifier.into() };
        form.map_or(Ok(()), |_| self.close()).map(|()| Name { identifier, original })
    }
}

/// In a string, `%34 37%` stands for the characters with those codes.
fn unescape(text: &str) -> Cow<'_, str> {
    if !text.contains('%') || text.matches('%').count() % 2 == 1 {
        return text.into();
    }
    let parts = text.split('%').enumerate().map(|(place, part)| match place % 2 {
        0 => Some(part.to_owned()),
        _ => part.split_whitespace().map(|code| code.parse::<u8>().ok().map(char::from)).collect(),
    });
    parts.collect::<Option<String>>().map_or(text.into(), Cow::Owned)
}
