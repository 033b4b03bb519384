//! What is wrong with the user's input, where, and what to do next.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};

use crate::Source;
use crate::source::Span;
use crate::wording::printable;

/// The result of reading or checking the user's input.
pub type Result<T> = std::result::Result<T, Diagnostic>;

/// Longer lines are left out of messages, which then give only the line's number.
const LONGEST_QUOTED_LINE: usize = 2000;

/// A [`Diagnostic`] whose message is formatted from these arguments.
#[macro_export]
macro_rules! diagnostic {
    ($($message:tt)*) => { $crate::Diagnostic::new(format!($($message)*)) };
}

/// An error in the user's input.
#[derive(Debug, Clone)]
pub struct Diagnostic(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

#[derive(Debug, Clone)]
struct Place {
    path: String,
    line: usize,
    /// The line's text, and the bytes of it to underline.
    excerpt: Option<(String, Range<usize>)>,
}

impl Diagnostic {
    /// An error that belongs to no line of a file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), place: None, help: None }))
    }

    /// Points at `bytes` of the text of `source`.
    #[must_use]
    pub fn at(mut self, source: &Source, bytes: Range<usize>) -> Self {
        let text = source.text();
        let (line, extent) = source.line_around(bytes.start);
        let clamp = |offset: usize| offset.clamp(extent.start, extent.end) - extent.start;
        let underlined = clamp(bytes.start)..clamp(bytes.end.max(bytes.start));
        let quoted = &text[extent];
        let excerpt = (quoted.len() <= LONGEST_QUOTED_LINE && quoted.get(underlined.clone()).is_some())
            .then(|| (quoted.to_owned(), underlined));
        self.0.place = Some(Place { path: source.path().display().to_string(), line, excerpt });
        self
    }

    /// Points at a line of a file that is too large to be a [`Source`].
    #[must_use]
    pub fn at_line(mut self, path: &std::path::Path, line: usize) -> Self {
        self.0.place = Some(Place { path: path.display().to_string(), line, excerpt: None });
        self
    }

    /// Adds the next step for the user.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The message as it is printed, in colour or not.
    pub fn render(&self, colour: bool) -> String {
        let Details { message, place, help, .. } = &*self.0;
        let mut group = annotate_snippets::Group::with_title(Level::ERROR.primary_title(printable(message)));
        match place {
            Some(Place { path, line, excerpt: Some((text, underlined)) }) => {
                let snippet = Snippet::source(text).path(printable(path)).line_start(*line);
                group = group.element(snippet.annotation(AnnotationKind::Primary.span(underlined.clone())));
            }
            Some(Place { path, line, excerpt: None }) => {
                group = group.element(Origin::path(printable(path)).line(*line));
            }
            None => {}
        }
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let mut text = renderer.render(&[group]);
        if let Some(help) = help {
            text = format!("{text}\nhelp: {}", printable(help));
        }
        text
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.render(false);
        f.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

impl std::error::Error for Diagnostic {}

impl Span {
    /// An error that points here, among `sources`.
    pub fn error(self, sources: &[Source], message: impl Into<String>) -> Diagnostic {
        let error = Diagnostic::new(message);
        match sources.get(self.file as usize) {
            Some(source) => error.at(source, self.start as usize..self.end as usize),
            None => error,
        }
    }
}

impl Source {
    /// An error that underlines `part`, a slice of [`Self::text`].
    pub fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self, self.range_of(part))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_has_file_line_and_next_step() {
        let source = Source::from_text("a.bench", "INPUT(a)\nq = FOO(a)\n");
        let text = Diagnostic::new("no such gate").at(&source, 13..16).help("use AND").render(false);
        assert_eq!(
            text,
            "error: no such gate\n --> a.bench:2:5\n  |\n2 | q = FOO(a)\n  |     ^^^\nhelp: use AND"
        );
    }

    #[test]
    fn a_huge_line_is_not_quoted() {
        let source = Source::from_text("a.bench", &format!("\n{}", "x".repeat(100_000)));
        let text = Diagnostic::new("bad").at(&source, 5..9).render(false);
        assert!(text.contains("a.bench:2") && text.len() < 100, "{text}");
    }
}
