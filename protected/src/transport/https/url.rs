//! A server's URL, spelt in one way so that two can be compared.

use std::fmt;
use std::net::IpAddr;

use flipsieve_diagnostics::{Diagnostic, Result, diagnostic, quoted};
use ureq::http::Uri;

#[derive(Debug, PartialEq, Eq)]
pub struct Url {
    text: String,
    pub is_loopback: bool,
}

impl Url {
    pub fn parse(text: &str) -> Result<Self> {
        let help = "give it as `flipsieve core serve` prints it: `https://HOST:PORT`";
        // Not quoted: such a part may well be the token.
        if text.contains(['@', '?', '#']) {
            return Err(Diagnostic::new("a core's URL cannot have a user, a query or a fragment")
                .help(format!("{help}, and the token in FLIPSIEVE_TOKEN or `--token-file FILE`")));
        }
        let malformed = || diagnostic!("{} is not a core's URL", quoted(text)).help(help);
        let uri: Uri = text.parse().map_err(|_| malformed())?;
        let (Some(scheme @ ("http" | "https")), Some(authority)) = (uri.scheme_str(), uri.authority()) else {
            return Err(malformed());
        };
        let (host, usual_port) = (authority.host().to_lowercase(), if scheme == "http" { 80 } else { 443 });
        let port = match authority.port_u16() {
            _ if host.is_empty() => return Err(malformed()),
            None if authority.as_str().len() > host.len() => return Err(malformed()),
            Some(port) if port != usual_port => format!(":{port}"),
            _ => String::new(),
        };
        let is_loopback = is_loopback(&host);
        if scheme == "http" && !is_loopback {
            return Err(diagnostic!("{} would send the token in the clear", quoted(text))
                .help("use https://; plain HTTP is only for loopback"));
        }
        Ok(Self { text: format!("{scheme}://{host}{port}{}", uri.path().trim_end_matches('/')), is_loopback })
    }
}

/// Judged by its spelling alone, since what a name resolves to can change.
pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_only_for_loopback() {
        for (text, spelt) in [
            ("http://LOCALHOST:80/", "http://localhost"),
            ("http://[::1]:7", "http://[::1]:7"),
            ("https://Vendor.invalid:443/adder/", "https://vendor.invalid/adder"),
        ] {
            assert_eq!(Url::parse(text).unwrap().to_string(), spelt);
        }
        for (text, phrase) in [
            ("http://vendor.invalid", "in the clear"),
            ("http://127.0.0.1.invalid", "in the clear"),
            ("http://localhost.invalid", "in the clear"),
            ("https://me:sesame@localhost", "cannot have a user"),
            ("https://localhost:70000", "not a core's URL"),
            ("localhost:7", "not a core's URL"),
        ] {
            let error = Url::parse(text).unwrap_err().to_string();
            assert!(error.contains(phrase) && !error.contains("sesame"), "{error}");
        }
    }
}
