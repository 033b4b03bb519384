//! Just enough of Verilog's lexical rules to find names, strings and comments in a source.

/// The tokens of `text`, comments included. An escaped name comes without its backslash, and each
/// character of an operator by itself.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let until = |end: Option<usize>| end.unwrap_or(rest.len());
        let (start, end) = match rest.as_bytes() {
            [] => return None,
            [b'/', b'/', ..] => (0, until(rest.find('\n'))),
            [b'/', b'*', ..] => (0, until(rest[2..].find("*/").map(|at| at + 4))),
            [b'"', ..] => {
                let mut is_escaped = false;
                let is_last = |c| {
                    let is_last = !is_escaped && matches!(c, '"' | '\n');
                    is_escaped = !is_escaped && c == '\\';
                    is_last
                };
                (0, until(rest[1..].find(is_last).map(|at| at + 2)))
            }
            [b'\\', ..] => (1, until(rest.find(char::is_whitespace))),
            [first, ..] if is_of_a_word(char::from(*first)) || *first == b'`' => {
                (0, until(rest[1..].find(|c| !is_of_a_word(c)).map(|at| at + 1)))
            }
            _ => (0, rest.chars().next()?.len_utf8()),
        };
        let token = &rest[start..end];
        rest = &rest[end..];
        Some(token)
    })
}

pub fn is_of_a_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

pub fn is_comment(token: &str) -> bool {
    token.starts_with("//") || token.starts_with("/*")
}

/// The place of the bracket that closes the one at `open`.
pub fn closing(tokens: &[&str], open: usize) -> Option<usize> {
    let mut depth = 0;
    (open..tokens.len()).find(|&at| {
        depth += i32::from(matches!(tokens[at], "(" | "[")) - i32::from(matches!(tokens[at], ")" | "]"));
        depth == 0
    })
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && name.chars().all(is_of_a_word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_and_comments_hide_what_is_in_them() {
        let text = r#"`include "a\"b\\" \m[0] <= $f; /* x " */ é // y"#;
        let expected = ["`include", r#""a\"b\\""#, "m[0]", "<", "=", "$f", ";", "/* x \" */", "é", "// y"];
        assert_eq!(tokens(text).collect::<Vec<_>>(), expected);
    }
}
