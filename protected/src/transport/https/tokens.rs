//! Bearer tokens, from the environment or a file. No message quotes one, nor a line that may hold one.

use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic};

use super::url::Url;

const VARIABLE: &str = "FLIPSIEVE_TOKEN";
const LONGEST_TOKEN: usize = 4096;
const TOKEN_HELP: &str = "a token has letters, digits and `-._~+/=`; `openssl rand -hex 32` makes one";
const CLIENT_HELP: &str = "write `URL TOKEN` on each line, or one token alone for every server";
const SERVER_HELP: &str = "write `NAME TOKEN` or `NAME TOKEN BUDGET` on each line, or one token alone";

/// The name of a token that was given none.
const UNNAMED: &str = "default";

/// It has no `Debug` and no `Display`, so that it cannot be printed by mistake.
#[derive(Clone, PartialEq, Eq)]
pub struct Token(String);

/// A client, as its vendor knows it.
pub struct Grant {
    pub name: String,
    pub token: Token,
    /// In patterns.
    pub budget: Option<u64>,
}

impl Token {
    fn new(text: &str) -> Option<Self> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~+/=".contains(&byte);
        (text.len() <= LONGEST_TOKEN && text.bytes().all(is_allowed)).then(|| Self(text.to_owned()))
    }

    fn from_environment(help: &str) -> Result<Self> {
        let value = std::env::var_os(VARIABLE).unwrap_or_default();
        match value.to_string_lossy().trim() {
            "" => Err(Diagnostic::new("there is no token")
                .help(format!("set {VARIABLE} or pass `--token-file FILE`; {help}"))),
            text => Self::new(text).ok_or_else(|| diagnostic!("{VARIABLE} holds no token").help(TOKEN_HELP)),
        }
    }

    pub fn reveal(&self) -> &str {
        &self.0
    }
}

struct Line<'a> {
    source: &'a Source,
    number: usize,
    words: Vec<&'a str>,
}

impl Line<'_> {
    fn error(&self, message: &str, help: &str) -> Diagnostic {
        diagnostic!("line {} of `{}` {message}", self.number, self.source.path().display()).help(help)
    }

    fn token(&self, word: usize, form: &str) -> Result<Token> {
        Token::new(self.words[word])
            .ok_or_else(|| self.error("has no token where one belongs", &format!("{form}; {TOKEN_HELP}")))
    }
}

/// Those that have more than a comment.
fn lines(source: &Source) -> Vec<Line<'_>> {
    let lines = source.text().lines().zip(1..).map(|(text, number)| {
        let words = text.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
        Line { source, number, words }
    });
    lines.filter(|line| !line.words.is_empty()).collect()
}

/// The token that a designer shows to the server at `url`, and whether any other would get it too.
pub fn token_for(url: &Url, file: Option<&Path>) -> Result<(Token, bool)> {
    match file {
        Some(file) => find_token(url, &Source::read(file, "a token file")?),
        None => Ok((Token::from_environment("the core's vendor gives it out")?, true)),
    }
}

fn find_token(url: &Url, source: &Source) -> Result<(Token, bool)> {
    let (lines, mut found) = (lines(source), None);
    for line in &lines {
        let (is_wanted, token) = match line.words[..] {
            [_] if lines.len() == 1 => return Ok((line.token(0, CLIENT_HELP)?, true)),
            [address, _] => {
                let address = Url::parse(address).map_err(|_| {
                    line.error("starts with no https:// URL, nor an http:// one on loopback", CLIENT_HELP)
                })?;
                (address == *url, line.token(1, CLIENT_HELP)?)
            }
            _ => return Err(line.error("is not a URL and a token", CLIENT_HELP)),
        };
        if is_wanted && found.replace(token.clone()).is_some_and(|earlier| earlier != token) {
            return Err(line.error(&format!("has a second token for {url}"), "keep one of the two"));
        }
    }
    found.map(|token| (token, false)).ok_or_else(|| {
        diagnostic!("`{}` has no token for {url}", source.path().display())
            .help(format!("add a line `{url} TOKEN`"))
    })
}

/// The clients that a server lets in.
pub fn grants(file: Option<&Path>) -> Result<Vec<Grant>> {
    let Some(file) = file else {
        let token = Token::from_environment("`openssl rand -hex 32` makes one")?;
        return Ok(vec![Grant { name: UNNAMED.to_owned(), token, budget: None }]);
    };
    parse_grants(&Source::read(file, "a token file")?)
}

pub fn parse_grants(source: &Source) -> Result<Vec<Grant>> {
    let (lines, mut grants) = (lines(source), Vec::<Grant>::new());
    for line in &lines {
        let grant = parse_grant(line, lines.len() == 1)?;
        if grants.iter().any(|earlier| earlier.name == grant.name || earlier.token == grant.token) {
            return Err(line.error("repeats a name or a token", "give each client its own of both"));
        }
        grants.push(grant);
    }
    if grants.is_empty() {
        return Err(diagnostic!("`{}` has no token", source.path().display()).help(SERVER_HELP));
    }
    Ok(grants)
}

fn parse_grant(line: &Line<'_>, is_alone: bool) -> Result<Grant> {
    let (name, token, budget) = match line.words[..] {
        [_] if is_alone => (UNNAMED, line.token(0, SERVER_HELP)?, None),
        [name, _] => (name, line.token(1, SERVER_HELP)?, None),
        [name, _, budget] => (name, line.token(1, SERVER_HELP)?, Some(budget)),
        _ => return Err(line.error("is not a name and a token", SERVER_HELP)),
    };
    // Else a line with a word missing would let in whoever guesses the budget.
    if line.words.len() > 1 && token.0.parse::<u64>().is_ok() {
        return Err(line.error("has a number where the token belongs", SERVER_HELP));
    }
    let budget = budget.map(str::parse).transpose().map_err(|_| {
        line.error(
            "has a budget that is no whole number",
            "give the patterns in digits only, such as 1000000",
        )
    })?;
    Ok(Grant { name: name.to_owned(), token, budget })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn token(text: &str) -> std::result::Result<String, String> {
        let url = Url::parse("http://127.0.0.1:2").unwrap();
        let found = find_token(&url, &Source::from_text("tokens", text));
        found.map(|(token, _)| token.0).map_err(|error| error.to_string())
    }

    #[test]
    fn each_server_gets_only_its_own_token() {
        assert_eq!(token("# ours\n sesame \n").unwrap(), "sesame");
        assert_eq!(token("http://127.0.0.1:22 a\nHTTP://127.0.0.1:2/\tb # adder\n").unwrap(), "b");
        for (text, phrase) in [
            ("http://127.0.0.1:22 sesame", "no token for http://127.0.0.1:2\n"),
            ("https://127.0.0.1:2 sesame", "no token for"),
            ("sesame http://127.0.0.1:2", "line 1 of `tokens` starts with no"),
            ("http://127.0.0.1:3 a\nsesame", "line 2 of `tokens` is not a URL and a token"),
            ("http://127.0.0.1:2 a\nhttp://127.0.0.1:2 sesame", "second token"),
            ("http://127.0.0.1:2,sesame", "no token where one belongs"),
        ] {
            let error = token(text).unwrap_err();
            assert!(
                error.contains(phrase) && error.contains("help: ") && !error.contains("sesame"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_vendors_file_has_names_and_budgets() {
        let parse = |text| parse_grants(&Source::from_text("tokens", text));
        let grants = parse("ann a1 500\n\nbob b2\n").unwrap();
        let read: Vec<_> = grants.iter().map(|grant| (&*grant.name, &*grant.token.0, grant.budget)).collect();
        assert_eq!(read, [("ann", "a1", Some(500)), ("bob", "b2", None)]);
        for (text, phrase) in [
            ("# nobody", "has no token"),
            ("sesame 500", "a number where the token belongs"),
            ("ann sesame 1,000", "no whole number"),
            ("ann sesame 1 000", "not a name and a token"),
            ("ann sesame\nbob sesame", "line 2 of `tokens` repeats"),
            ("ann a1\nann sesame", "repeats"),
        ] {
            let error = parse(text).err().unwrap().to_string();
            assert!(error.contains(phrase) && !error.contains("sesame"), "{error}");
        }
    }
}
