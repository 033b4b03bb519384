//! How a designer reaches the vendors' servers.

use std::path::PathBuf;

/// The options of `HttpChannel::new(url, &options)`.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct ClientOptions {
    /// The tokens for the cores' servers, a `URL TOKEN` on each line [default: the one in FLIPSIEVE_TOKEN]
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// Trust the certificates in this PEM file, and not the public authorities
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// Give up on a core's server that has not answered for this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub server_wait: Option<u64>,
}
