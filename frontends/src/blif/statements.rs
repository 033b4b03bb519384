//! Splitting BLIF into statements of words.

pub struct Statements<'a> {
    lines: std::str::Lines<'a>,
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { lines: text.lines() }
    }

    /// Puts the next statement into `words`, and says whether there was one.
    pub fn read_into(&mut self, words: &mut Vec<&'a str>) -> bool {
        words.clear();
        for line in &mut self.lines {
            if !split(line, words) && !words.is_empty() {
                return true;
            }
        }
        !words.is_empty()
    }
}

/// Adds the words of `line`, and says whether it is continued.
fn split<'a>(line: &'a str, words: &mut Vec<&'a str>) -> bool {
    let mut rest = line.trim_ascii_start();
    while !rest.is_empty() && !rest.starts_with('#') {
        let end = match rest.strip_prefix('"').and_then(|text| text.rfind('"')) {
            Some(last_quote) if words.first() == Some(&".param") => last_quote + 2,
            _ => {
                rest.bytes().position(|byte| byte.is_ascii_whitespace() || byte == b'#').unwrap_or(rest.len())
            }
        };
        let word = &rest[..end];
        rest = rest[end..].trim_ascii_start();
        if let Some(word) = word.strip_suffix('\\').filter(|_| rest.is_empty() || rest.starts_with('#')) {
            words.extend((!word.is_empty()).then_some(word));
            return true;
        }
        words.push(word);
    }
    false
}
