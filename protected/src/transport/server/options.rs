//! How a vendor runs a server.

use std::path::PathBuf;

use clap::value_parser;
use flipsieve_netlist::wording::quoted;
use flipsieve_netlist::{Diagnostic, Result};

use crate::transport::SAFE_REQUEST_BYTES;
use crate::transport::tokens::Grant;
use crate::transport::url::is_loopback;

/// Beyond loopback, where anyone may try to guess one.
const SHORTEST_TOKEN: usize = 16;

/// Where a server listens, whom it lets in, and how much they may ask.
#[derive(clap::Args, Clone, Debug)]
#[command(about = None, long_about = None)]
pub struct ServerOptions {
    /// HOST:PORT, or a port on loopback. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0", help_heading = "Server")]
    pub listen: String,
    /// The server's certificate chain, in PEM. Only loopback can do without
    #[arg(long, value_name = "FILE", requires = "key", help_heading = "Server")]
    pub cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "cert", help_heading = "Server")]
    pub key: Option<PathBuf>,
    /// The clients, a `NAME TOKEN [BUDGET]` on each line [default: the one token in FLIPSIEVE_TOKEN]
    #[arg(long, value_name = "FILE", help_heading = "Server")]
    pub token_file: Option<PathBuf>,
    /// Add a line of JSON to this file for each request
    #[arg(long, value_name = "FILE", help_heading = "Server")]
    pub log: Option<PathBuf>,
    /// The patterns that a token with no budget of its own may ask about, in all [default: no limit]
    #[arg(long, value_name = "PATTERNS", help_heading = "Limits")]
    pub budget: Option<u64>,
    /// Where what has been spent of the budgets is kept [default: the secret's path with .ledger added]
    #[arg(long, value_name = "FILE", help_heading = "Limits")]
    pub ledger: Option<PathBuf>,
    /// The longest request
    #[arg(long, value_name = "BYTES", default_value_t = 16 << 20, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u32).range(SAFE_REQUEST_BYTES as i64..))]
    pub max_request: u32,
    /// Requests a second, for each token
    #[arg(long, value_name = "N", default_value_t = 10_000, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    pub max_rate: u32,
    /// Connections at a time
    #[arg(long, value_name = "N", default_value_t = 128, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    pub max_connections: u16,
    /// How long a whole request may take to arrive, with the TLS handshake
    #[arg(long, value_name = "SECONDS", default_value_t = 10, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    pub request_timeout: u16,
}

impl ServerOptions {
    /// The host and port to listen on, if it is safe to let `grants` in there.
    pub(super) fn place(&self, grants: &[Grant]) -> Result<(&str, u16)> {
        let (host, port) = self.listen.rsplit_once(':').unwrap_or(("", &self.listen));
        let host = if host.is_empty() { "127.0.0.1" } else { host };
        let is_host = !host.contains('/') && (!host.contains(':') || host.starts_with('['));
        let port = port.parse().ok().filter(|_| is_host).ok_or_else(|| {
            Diagnostic::new(format!("{} is no address to listen on", quoted(&self.listen)))
                .help("write HOST:PORT, such as 127.0.0.1:8443 or [::1]:8443")
        })?;
        if is_loopback(host) {
            return Ok((host, port));
        }
        if self.cert.is_none() {
            return Err(Diagnostic::new(format!("{} is not loopback, so it needs TLS", quoted(host)))
                .help("pass `--cert FILE` and `--key FILE`, or listen on 127.0.0.1"));
        }
        if grants.iter().any(|grant| grant.token.reveal().len() < SHORTEST_TOKEN) {
            return Err(Diagnostic::new(format!(
                "a token of under {SHORTEST_TOKEN} characters can be guessed"
            ))
            .help("make each with `openssl rand -hex 32`"));
        }
        Ok((host, port))
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;
    use crate::transport::tokens::parse_grants;

    fn place(arguments: &str, tokens: &str) -> String {
        let command = ServerOptions::augment_args(Command::new("").no_binary_name(true));
        let options =
            ServerOptions::from_arg_matches(&command.get_matches_from(arguments.split_whitespace()));
        let grants = parse_grants(&flipsieve_netlist::Source::from_text("tokens", tokens)).unwrap();
        options
            .unwrap()
            .place(&grants)
            .map_or_else(|error| error.to_string(), |(host, port)| format!("{host} {port}"))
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
