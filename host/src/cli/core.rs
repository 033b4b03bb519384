//! `flipsieve core serve`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use flipsieve_netlist::wording::counted;
use flipsieve_protected::CoreService;
use flipsieve_protected::transport::{Server, ServerOptions, vendor_secret};
use flipsieve_setup::{ForceOption, OutFile, Seal};
use flipsieve_tools::{Hold, INTERRUPTED};

use super::{DesignOptions, terminal};

/// Offer a core for grading, and keep its netlist to yourself
#[derive(Subcommand)]
pub enum Core {
    Serve(Box<Serve>),
}

/// Answer the questions of `grade --core` about a core
#[derive(Args)]
#[command(after_help = "Example:\n  export FLIPSIEVE_TOKEN=$(openssl rand -hex 32)\n  \
    flipsieve core serve examples/framer/framer.bench --full-scan --listen 127.0.0.1:8443")]
pub struct Serve {
    #[command(flatten)]
    design: DesignOptions,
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
    force: ForceOption,
    #[command(flatten)]
    server: ServerOptions,
}

impl Core {
    pub fn execute(self) -> Result<()> {
        let Self::Serve(serve) = self;
        let mut ledger = serve.secret.clone().into_os_string();
        ledger.push(".ledger");
        let server = Server::listen(&serve.server, ledger.as_ref())?;
        let service = serve.prepare()?;
        let hold = Hold::listen();
        terminal::print(&format!("{}\n", server.url()))?;
        server.serve(&service, &INTERRUPTED).iter().for_each(|total| terminal::note(total));
        // A signal is how a server is meant to end.
        hold.release();
        Ok(())
    }
}

impl Serve {
    fn prepare(&self) -> Result<CoreService> {
        let design = self.design.read()?;
        terminal::warn(&design.lowered.warnings);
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
