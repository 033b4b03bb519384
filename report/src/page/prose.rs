//! Messages, which are written for a terminal, as HTML.

use askama::filters::{Html, escape};

/// `text` with all markup escaped, and with what stands between backticks as code.
pub fn prose(text: impl AsRef<str>) -> String {
    let Ok(escaped) = escape(text.as_ref(), Html);
    let escaped = escaped.to_string();
    let (mut html, mut rest) = (String::new(), escaped.as_str());
    while let Some((before, after)) = rest.split_once('`') {
        // A Verilog directive has a backtick of its own.
        let start = after.len() - after.trim_start_matches('`').len();
        let Some(length) = after[start..].find('`') else { break };
        html += &format!("{}<code>{}</code>", unbroken(before), &after[..start + length]);
        rest = &after[start + length + 1..];
    }
    html + &unbroken(rest)
}

/// Keeps a per cent sign on the line of its number.
fn unbroken(text: &str) -> String {
    text.replace(" %", "\u{a0}%")
}

#[cfg(test)]
mod tests {
    use super::prose;

    #[test]
    fn only_pairs_of_backticks_become_markup() {
        assert_eq!(prose("`a<b` and `c`, not `d"), "<code>a&#60;b</code> and <code>c</code>, not `d");
        assert_eq!(prose("``define` in <i>"), "<code>`define</code> in &#60;i&#62;");
    }
}
