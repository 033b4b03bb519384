//! A VHDL file as words. That is enough to find its units and to edit copies of it; GHDL does the parsing.

use std::ops::Range;

/// The words before `translate_off` and its like, in a comment.
const PRAGMAS: [&str; 5] = ["pragma", "synopsys", "synthesis", "exemplar", "rtl_synthesis"];
const PAIRS: [&str; 8] = ["<=", ":=", "=>", ">=", "/=", "<>", "**", "?="];
/// What can stand before a statement, and what a statement that is no assignment can start with.
const BEFORE_STATEMENTS: [&str; 8] = [";", ":", "begin", "then", "else", "loop", "generate", "=>"];

/// Text for the place of some bytes. It has no line break, so that lines keep their numbers.
pub type Edit = (Range<usize>, String);

pub struct File {
    /// Its number among the sources.
    pub number: u32,
    /// With spaces for comments, and for what a pragma hides from synthesis.
    pub text: String,
    lower_case: String,
    words: Vec<Range<usize>>,
    /// Where each line starts.
    lines: Vec<usize>,
}

impl File {
    pub fn new(number: u32, source: &str) -> Self {
        let (mut text, mut words, mut is_hidden) = (String::with_capacity(source.len()), Vec::new(), false);
        while let Some(first) = source[text.len()..].chars().next() {
            let (start, rest) = (text.len(), &source[text.len()..]);
            let is_comment = rest.starts_with("--") || rest.starts_with("/*");
            let part =
                &rest[..length(rest, first, text.ends_with(|c: char| c.is_alphanumeric() || c == '_'))];
            if is_comment {
                is_hidden = hides(part).unwrap_or(is_hidden);
            }
            if is_comment || is_hidden || first.is_whitespace() {
                text.extend(part.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
            } else {
                text += part;
                words.push(start..text.len());
            }
        }
        let lines = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { number, lower_case: text.to_ascii_lowercase(), text, words, lines }
    }

    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// The word with this number in lower case, or nothing outside the file.
    pub fn word(&self, at: usize) -> &str {
        self.words.get(at).map_or("", |range| &self.lower_case[range.clone()])
    }

    /// The word before that with this number.
    pub fn before(&self, at: usize) -> &str {
        self.word(at.wrapping_sub(1))
    }

    /// Whether these words start at `at`. An empty one stands for any.
    pub fn has(&self, at: usize, words: &[&str]) -> bool {
        words.iter().zip(at..).all(|(word, at)| word.is_empty() || self.word(at) == *word)
    }

    /// Each place where these words start.
    pub fn find<'a>(&'a self, words: &'a [&str]) -> impl Iterator<Item = usize> + 'a {
        (0..self.len()).filter(|&at| self.has(at, words))
    }

    /// The bytes of some words.
    pub fn bytes(&self, words: Range<usize>) -> Range<usize> {
        let start = self.words.get(words.start).map_or(self.text.len(), |word| word.start);
        start..self.words.get(words.end.wrapping_sub(1)).map_or(start, |word| word.end.max(start))
    }

    /// Some words as they are written, on one line.
    pub fn spelling(&self, words: Range<usize>) -> String {
        self.text[self.bytes(words)].replace('\n', " ")
    }

    /// Puts `text` before a word.
    pub fn insert(&self, at: usize, text: &str) -> Edit {
        (self.bytes(at..at), format!(" {text} "))
    }

    /// Puts `text` in the place of some words.
    pub fn replace(&self, words: Range<usize>, text: &str) -> Edit {
        let bytes = self.bytes(words);
        let breaks = "\n".repeat(self.text[bytes.clone()].matches('\n').count());
        (bytes, format!(" {text} {breaks}"))
    }

    /// The words from `start` on that are in no parentheses, up to a `;` or a `)` that opens none. That is the last.
    pub fn outermost(&self, start: usize) -> impl Iterator<Item = usize> {
        let (mut depth, mut has_ended) = (0, false);
        (start..self.len())
            .map_while(move |at| {
                if has_ended {
                    return None;
                }
                let (word, is_outermost) = (self.word(at), depth == 0);
                has_ended = is_outermost && matches!(word, ";" | ")");
                depth += i32::from(word == "(") - i32::from(word == ")");
                Some(is_outermost.then_some(at))
            })
            .flatten()
    }

    /// The `;` or `)` that ends what starts at `start`.
    pub fn end(&self, start: usize) -> usize {
        self.outermost(start).last().unwrap_or(start)
    }

    /// The `<=` or `:=` of the assignment that starts at `start`, if one does.
    pub fn assignment(&self, start: usize) -> Option<usize> {
        if !BEFORE_STATEMENTS.contains(&self.before(start)) || !is_name(self.word(start)) {
            return None;
        }
        let is_of_the_target = |&at: &usize| matches!(self.word(at), "(" | ".") || self.before(at) == ".";
        let operator = self.outermost(start + 1).find(|at| !is_of_the_target(at))?;
        let is_keyword =
            matches!(self.word(start), "if" | "elsif" | "when" | "while" | "assert" | "return" | "case");
        let is_statement = || self.word(self.end(start)) == ";";
        (matches!(self.word(operator), "<=" | ":=") && !is_keyword && is_statement()).then_some(operator)
    }

    /// Where the object `name` is declared in `line`.
    pub fn declaration(&self, line: usize, name: &str) -> Option<usize> {
        let first = self
            .words
            .partition_point(|word| word.start < self.lines.get(line.wrapping_sub(1)).map_or(0, |&at| at));
        let is_in_line = |&at: &usize| self.lines.get(line).is_none_or(|&next| self.words[at].start < next);
        let is_declared = |&at: &usize| {
            let next = (at + 1..).step_by(2).find(|&at| self.word(at) != ",");
            self.word(at).eq_ignore_ascii_case(name) && next.is_some_and(|next| self.word(next) == ":")
        };
        (first..self.len()).take_while(is_in_line).find(is_declared)
    }

    /// The `:=` of the declaration that has the word `at`.
    pub fn initializer(&self, at: usize) -> Option<usize> {
        self.outermost(at).find(|&at| self.word(at) == ":=")
    }

    /// The text with `edits`, which are in order.
    pub fn edited(&self, edits: &[Edit]) -> String {
        let (mut text, mut done) = (String::new(), 0);
        for (range, new) in edits {
            text.extend([&self.text[done.min(range.start)..range.start], new]);
            done = range.end;
        }
        text + &self.text[done..]
    }

    /// The bytes of the word at this `line` and `column` of the copy with `edits`.
    pub fn locate(&self, edits: &[Edit], line: usize, column: usize) -> Option<Range<usize>> {
        let start = *self.lines.get(line.checked_sub(1)?)?;
        let mut at = start + column.checked_sub(1)?;
        for (range, new) in &edits[edits.partition_point(|(range, _)| range.start < start)..] {
            if at <= range.start {
                break;
            }
            at = (at + range.len()).saturating_sub(new.len()).max(range.start);
        }
        self.words.get(self.words.partition_point(|word| word.end <= at)).cloned()
    }
}

pub fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '\\')
}

/// The bytes of the word, the comment or the space that `rest` starts with.
fn length(rest: &str, first: char, follows_a_name: bool) -> usize {
    let up_to =
        |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
    let line = || rest.find('\n').unwrap_or(rest.len());
    match first {
        '-' if rest.starts_with("--") => line(),
        '/' if rest.starts_with("/*") => up_to(2, "*/"),
        '"' | '\\' => {
            let mut end = 0;
            while rest[end..].starts_with(first) {
                end = up_to(end + 1, &rest[..1]);
            }
            end.min(line())
        }
        // In `std_logic'('0')` the first is a tick.
        '\'' => match rest.char_indices().nth(2) {
            Some((at, '\'')) if !(follows_a_name && rest.starts_with("'(")) => at + 1,
            _ => 1,
        },
        _ if first.is_alphanumeric() => {
            rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())
        }
        _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => 2,
        _ => first.len_utf8(),
    }
}

/// Whether `comment` hides what follows from synthesis, if it is a pragma.
fn hides(comment: &str) -> Option<bool> {
    let mut words = comment.trim_start_matches('-').split_whitespace().map(str::to_lowercase);
    let prefix = words.next().filter(|word| PRAGMAS.contains(&&**word))?;
    let word = words.next()?;
    let word = if word == "translate" { format!("translate_{}", words.next()?) } else { word };
    let plain = || Some(&*word).filter(|_| prefix == "rtl_synthesis");
    match word.strip_prefix("translate_").or(word.strip_prefix("synthesis_")).or_else(plain)? {
        "off" => Some(true),
        "on" => Some(false),
        _ => None,
    }
}
