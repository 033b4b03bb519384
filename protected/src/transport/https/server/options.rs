//! How a vendor runs a server.

use std::path::PathBuf;

use flipsieve_diagnostics::{Result, diagnostic, quoted};

use crate::transport::https::tokens::Grant;
use crate::transport::https::url::is_loopback;

/// Beyond loopback, where anyone may try to guess one.
const SHORTEST_TOKEN: usize = 16;

/// Where a server listens, whom it lets in, and how much they may ask.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs, reason = "each is the option of `flipsieve core serve` that has its name")]
pub struct ServerOptions {
    pub listen: String,
    pub cert: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub token_file: Option<PathBuf>,
    pub log: Option<PathBuf>,
    pub budget: Option<u64>,
    pub ledger: Option<PathBuf>,
    pub max_request: u32,
    pub max_rate: u32,
    pub max_connections: u16,
    pub request_timeout: u16,
}

impl ServerOptions {
    /// The host and port to listen on, if it is safe to let `grants` in there.
    pub(super) fn place(&self, grants: &[Grant]) -> Result<(&str, u16)> {
        let (host, port) = self.listen.rsplit_once(':').unwrap_or(("", &self.listen));
        let host = if host.is_empty() { "127.0.0.1" } else { host };
        let is_host = !host.contains('/') && (!host.contains(':') || host.starts_with('['));
        let port = port.parse().ok().filter(|_| is_host).ok_or_else(|| {
            diagnostic!("{} is no address to listen on", quoted(&self.listen))
                .help("write HOST:PORT, such as 127.0.0.1:8443 or [::1]:8443")
        })?;
        if is_loopback(host) {
            return Ok((host, port));
        }
        if self.cert.is_none() {
            return Err(diagnostic!("{} is not loopback, so it needs TLS", quoted(host))
                .help("pass `--cert FILE` and `--key FILE`, or listen on 127.0.0.1"));
        }
        if grants.iter().any(|grant| grant.token.reveal().len() < SHORTEST_TOKEN) {
            return Err(diagnostic!("a token of under {SHORTEST_TOKEN} characters can be guessed")
                .help("make each with `openssl rand -hex 32`"));
        }
        Ok((host, port))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transport::https::tokens::parse_grants;

    fn place(arguments: &str, tokens: &str) -> String {
        let listen = arguments.split_whitespace().nth(1).unwrap_or("0").to_owned();
        let cert = arguments.contains("--cert").then(PathBuf::new);
        let options = ServerOptions { listen, cert, ..ServerOptions::default() };
        let grants = parse_grants(&flipsieve_diagnostics::Source::from_text("tokens", tokens)).unwrap();
        options.place(&grants).map_or_else(|error| error.to_string(), |(host, port)| format!("{host} {port}"))
    }

    #[test]
    fn beyond_loopback_it_takes_tls_and_long_tokens() {
        let (short, long) = ("sesame", "0123456789abcdef");
        assert_eq!(place("", short), "127.0.0.1 0");
        assert_eq!(place("--listen 7", short), "127.0.0.1 7");
        assert_eq!(place("--listen [::1]:7", short), "[::1] 7");
        assert!(place("--listen http://localhost:7", short).contains("no address"));
        assert!(place("--listen vendor.invalid:7", long).contains("needs TLS"));
        assert!(place("--listen vendor.invalid:7 --cert c --key k", short).contains("can be guessed"));
        assert_eq!(place("--listen vendor.invalid:7 --cert c --key k", long), "vendor.invalid 7");
    }
}
