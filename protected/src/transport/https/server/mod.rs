//! A vendor's server.

mod accounts;
mod connections;
mod files;
mod options;
mod receipts;
mod requests;

use std::fs::File;
use std::net::{TcpListener, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, thread};

use flipsieve_diagnostics::{Result, diagnostic, quoted};
use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use self::accounts::Accounts;
use self::connections::Connections;
pub use self::files::vendor_secret;
pub use self::options::ServerOptions;
use self::requests::Client;
use super::{tls, tokens};
use crate::transport::Service;

/// Between two looks at whether to stop.
const WATCH: Duration = Duration::from_millis(100);

/// Between two looks for a free connection.
const QUEUE: Duration = Duration::from_millis(2);

/// A server that listens. Clients queue until it serves.
pub struct Server {
    listener: TcpListener,
    url: String,
    rules: Rules,
}

/// What all connections share.
struct Rules {
    tls: Option<TlsAcceptor>,
    accounts: Accounts,
    log: Option<File>,
    max_request_bytes: u64,
    max_connections: usize,
    request_timeout: Duration,
}

impl Server {
    /// Budgets are kept in `default_ledger`, unless the options name another file.
    pub fn listen(options: &ServerOptions, default_ledger: &Path) -> Result<Self> {
        let grants = tokens::grants(options.token_file.as_deref())?;
        let (host, port) = options.place(&grants)?;
        let identity = options.cert.as_deref().zip(options.key.as_deref());
        let tls = identity.map(|(certificate, key)| tls::for_server(certificate, key)).transpose()?;
        let bound = format!("{host}:{port}").to_socket_addrs().and_then(|addresses| {
            let safe: Vec<_> =
                addresses.filter(|address| tls.is_some() || address.ip().is_loopback()).collect();
            let listener = TcpListener::bind(&safe[..])?;
            listener.set_nonblocking(true)?;
            Ok((listener.local_addr()?, listener))
        });
        let (address, listener) = bound.map_err(|error| {
            diagnostic!("cannot listen on {}: {error}", quoted(&options.listen))
                .help("give `--listen` an address of this machine and a free port; port 0 finds one")
        })?;
        let url = format!("{}://{host}:{}", if tls.is_some() { "https" } else { "http" }, address.port());
        let rules = Rules {
            tls: tls.map(TlsAcceptor::from),
            accounts: Accounts::open(grants, options, options.ledger.as_deref().unwrap_or(default_ledger))?,
            log: options.log.as_deref().map(files::open_log).transpose()?,
            max_request_bytes: options.max_request.into(),
            max_connections: options.max_connections.into(),
            request_timeout: Duration::from_secs(options.request_timeout.into()),
        };
        Ok(Self { listener, url, rules })
    }

    /// With the port that it really has.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves until `stop` is set and the answers under way are out. Returns a line on each client.
    pub fn serve(self, service: impl Service + Send + 'static, stop: &AtomicBool) -> Vec<String> {
        let rules = Arc::new(self.rules);
        let admitting = admit(self.listener, &rules, Arc::new(service), stop);
        runtime().expect("the process can open files").block_on(admitting);
        rules.accounts.totals()
    }
}

fn runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

async fn admit(
    listener: TcpListener,
    rules: &Arc<Rules>,
    service: Arc<dyn Service + Send>,
    stop: &AtomicBool,
) {
    let listener = tokio::net::TcpListener::from_std(listener).expect("it does not block");
    let mut connections = Connections::default();
    while !stop.load(Relaxed) {
        let Ok(accepted) = timeout(WATCH, listener.accept()).await else { continue };
        // If accepting fails, the process is most likely out of files, which a lower cap would have prevented.
        let mut lacks_files = accepted.is_err();
        while (std::mem::take(&mut lacks_files) || connections.count() >= rules.max_connections)
            && !stop.load(Relaxed)
        {
            connections.make_room();
            sleep(QUEUE).await;
        }
        if let Ok((socket, peer)) = accepted {
            let connection = connections.add(peer, rules.request_timeout);
            let client = Client { rules: rules.clone(), service: service.clone(), connection };
            // With a thread for each connection, a slow answer holds up nobody, and no request changes threads.
            let _ = thread::Builder::new().spawn(move || {
                runtime()?.block_on(async {
                    client.serve(TcpStream::from_std(socket.into_std()?)?).await;
                    io::Result::Ok(())
                })
            });
        }
    }
    drop(listener);
    connections.dismiss_all();
    while connections.count() > 0 {
        sleep(QUEUE).await;
    }
}
