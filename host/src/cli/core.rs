//! `flipsieve core serve`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use flipsieve_arguments::{DesignArguments, ForceArgument};
use flipsieve_diagnostics::counted;
use flipsieve_protected::CoreService;
use flipsieve_protected::transport::{SAFE_REQUEST_BYTES, Server, ServerOptions, vendor_secret};
use flipsieve_results::{OutFile, Seal};
use flipsieve_tools::{Hold, INTERRUPTED};

use super::arguments::read_design;
use super::terminal;

/// Offer a core for grading, and keep its netlist to yourself
#[derive(Subcommand)]
pub enum Core {
    Serve(Box<Serve>),
}

/// Answer the questions of `grade --core` about a core
#[derive(Clone, Args)]
#[command(after_help = "Example:\n  export FLIPSIEVE_TOKEN=$(openssl rand -hex 32)\n  \
    flipsieve core serve examples/framer/framer.bench --full-scan --listen 127.0.0.1:8443")]
pub struct Serve {
    #[command(flatten)]
    design: DesignArguments,
    /// Confirm that designers may load and see every flip-flop, which is how a core with state is served
    #[arg(long, help_heading = "Design")]
    full_scan: bool,
    /// The secret behind the faults' opaque names. It is made if it is absent
    #[arg(long, value_name = "FILE", default_value = "flipsieve-core.secret")]
    secret: PathBuf,
    /// Write which site each opaque name stands for, as CSV
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    #[command(flatten)]
    force: ForceArgument,
    /// HOST:PORT, or a port on loopback. Port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0", help_heading = "Server")]
    listen: String,
    /// The server's certificate chain, in PEM. Only loopback can do without
    #[arg(long, value_name = "FILE", requires = "key", help_heading = "Server")]
    cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "cert", help_heading = "Server")]
    key: Option<PathBuf>,
    /// The clients, a `NAME TOKEN [BUDGET]` on each line [default: the one token in FLIPSIEVE_TOKEN]
    #[arg(long, value_name = "FILE", help_heading = "Server")]
    token_file: Option<PathBuf>,
    /// Add a line of JSON to this file for each request
    #[arg(long, value_name = "FILE", help_heading = "Server")]
    log: Option<PathBuf>,
    /// The patterns that a token with no budget of its own may ask about, in all [default: no limit]
    #[arg(long, value_name = "PATTERNS", help_heading = "Limits")]
    budget: Option<u64>,
    /// Where what has been spent of the budgets is kept [default: the secret's path with .ledger added]
    #[arg(long, value_name = "FILE", help_heading = "Limits")]
    ledger: Option<PathBuf>,
    /// The longest request
    #[arg(long, value_name = "BYTES", default_value_t = 16 << 20, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u32).range(SAFE_REQUEST_BYTES as i64..))]
    max_request: u32,
    /// Requests a second, for each token
    #[arg(long, value_name = "N", default_value_t = 10_000, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_rate: u32,
    /// Connections at a time
    #[arg(long, value_name = "N", default_value_t = 128, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    max_connections: u16,
    /// How long a whole request may take to arrive, with the TLS handshake
    #[arg(long, value_name = "SECONDS", default_value_t = 10, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    request_timeout: u16,
}

impl Core {
    pub fn execute(self) -> Result<()> {
        let Self::Serve(serve) = self;
        let mut ledger = serve.secret.clone().into_os_string();
        ledger.push(".ledger");
        let server = Server::listen(&serve.options(), ledger.as_ref())?;
        let service = serve.prepare()?;
        let hold = Hold::listen();
        terminal::print(&format!("{}\n", server.url()))?;
        server.serve(service, &INTERRUPTED).iter().for_each(|total| terminal::note(total));
        // A signal is how a server is meant to end.
        hold.release();
        Ok(())
    }
}

impl Serve {
    fn options(&self) -> ServerOptions {
        let Self { listen, cert, key, token_file, log, budget, ledger, .. } = self.clone();
        let Self { max_request, max_rate, max_connections, request_timeout, .. } = *self;
        ServerOptions {
            listen,
            cert,
            key,
            token_file,
            log,
            budget,
            ledger,
            max_request,
            max_rate,
            max_connections,
            request_timeout,
        }
    }

    fn prepare(&self) -> Result<CoreService> {
        let design = read_design(&self.design)?;
        let (secret, is_new) = {
            let _hold = Hold::begin();
            vendor_secret(&self.secret)?
        };
        if is_new {
            let path = self.secret.display();
            terminal::note(&format!("made the secret `{path}`; keep it, and the faults keep their names"));
        }
        let service = CoreService::new(&design, &secret)?;
        terminal::warn(service.warnings());
        let state_bits = design.circuit.state_bits().count();
        if state_bits > 0 && !self.full_scan {
            terminal::warn(&[format!(
                "the core is served under full scan, so designers can load and see its {}; --full-scan confirms that",
                counted(state_bits, "state bit")
            )]);
        }
        if let Some(path) = &self.map {
            let mut map = Vec::new();
            service.write_map(&mut map)?;
            OutFile { path, seal: Seal::Private, force: self.force.force }.write(&map)?;
        }
        Ok(service)
    }
}
