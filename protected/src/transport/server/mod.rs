//! A vendor's server, with a thread for each connection.

mod accounts;
mod connection;
mod files;
mod http;
mod options;
mod receipts;
mod seats;

use std::fs::File;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, Scope};
use std::time::Duration;

use flipsieve_netlist::wording::quoted;
use flipsieve_netlist::{Diagnostic, Result};
use rustls::ServerConfig;

use self::accounts::Accounts;
use self::connection::Connection;
pub use self::files::vendor_secret;
pub use self::options::ServerOptions;
use self::seats::Seats;
use super::{Service, tls, tokens};

/// Between two looks at whether to stop.
const WATCH: Duration = Duration::from_millis(100);

/// Between two looks for a free seat.
const QUEUE: Duration = Duration::from_millis(2);

/// A server that listens. Clients queue until it serves.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    url: String,
    rules: Rules,
}

/// What all connections share.
struct Rules {
    tls: Option<Arc<ServerConfig>>,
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
            Ok((listener.local_addr()?, listener))
        });
        let (address, listener) = bound.map_err(|error| {
            Diagnostic::new(format!("cannot listen on {}: {error}", quoted(&options.listen)))
                .help("give `--listen` an address of this machine and a free port; port 0 finds one")
        })?;
        let url = format!("{}://{host}:{}", if tls.is_some() { "https" } else { "http" }, address.port());
        let rules = Rules {
            tls,
            accounts: Accounts::open(grants, options, options.ledger.as_deref().unwrap_or(default_ledger))?,
            log: options.log.as_deref().map(files::open_log).transpose()?,
            max_request_bytes: options.max_request.into(),
            max_connections: options.max_connections.into(),
            request_timeout: Duration::from_secs(options.request_timeout.into()),
        };
        Ok(Self { listener, address, url, rules })
    }

    /// With the port that it really has.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Serves until `stop` is set and the answers under way are out. Returns a line on each client.
    pub fn serve(self, service: &dyn Service, stop: &AtomicBool) -> Vec<String> {
        let Self { listener, mut address, rules, .. } = self;
        match address {
            _ if !address.ip().is_unspecified() => {}
            SocketAddr::V4(_) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        }
        let rules = &rules;
        thread::scope(|scope| {
            let door = scope.spawn(move || admit(listener, scope, rules, service, stop));
            while !door.is_finished() {
                // Only a connection wakes `accept`.
                let has_knocked = stop.load(Relaxed) && TcpStream::connect_timeout(&address, WATCH).is_ok();
                if has_knocked {
                    break;
                }
                thread::sleep(WATCH);
            }
        });
        rules.accounts.totals()
    }
}

fn admit<'a>(
    listener: TcpListener,
    scope: &'a Scope<'a, '_>,
    rules: &'a Rules,
    service: &'a dyn Service,
    stop: &AtomicBool,
) {
    let mut seats = Seats::default();
    while !stop.load(Relaxed) {
        let Ok((stream, peer)) = listener.accept() else {
            // Most likely the process is out of files, which a lower cap would have prevented.
            seats.make_room();
            thread::sleep(QUEUE);
            continue;
        };
        while seats.taken() >= rules.max_connections && !stop.load(Relaxed) {
            seats.make_room();
            thread::sleep(QUEUE);
        }
        // Where either fails, the connection closes and the client tries again.
        let _ = seats.add(stream).and_then(|seat| {
            thread::Builder::new()
                .spawn_scoped(scope, move || Connection { rules, service, peer }.serve(&seat))
        });
    }
    seats.dismiss_all();
}
