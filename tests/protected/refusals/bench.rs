//! The real server and client around a service that only reverses bytes.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use flipsieve_campaign::spec::CoreSpec;
use flipsieve_protected::transport::{BadRequest, Channel, HttpChannel, Server, ServerOptions, Service};

use crate::support::Workspace;

pub const ANN: &str = "anns-sesame";
pub const BOB: &str = "bobs-sesame";

/// Each byte costs a pattern.
struct Mirror(&'static str);

impl Service for Mirror {
    fn identity(&self) -> &str {
        self.0
    }

    fn cost(&self, route: &str, body: &[u8]) -> Result<u64, BadRequest> {
        assert_ne!(route, "bug", "this panic is part of the test");
        if route == "mirror" { Ok(body.len() as u64) } else { Err(BadRequest("no such route".to_owned())) }
    }

    fn answer(&self, _: &str, body: &[u8]) -> Result<Vec<u8>, BadRequest> {
        Ok(body.iter().rev().copied().collect())
    }
}

/// A workspace with `clients`, a vendor's token file.
pub fn vendor() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("clients", format!("ann {ANN}\nbob {BOB}\n"));
    workspace
}

/// The value of the option `name` in `arguments`, where `./` is the workspace.
fn option<T: FromStr>(workspace: &Workspace, arguments: &str, name: &str) -> Option<T> {
    let word =
        arguments.split_whitespace().skip_while(|word| word.strip_prefix("--") != Some(name)).nth(1)?;
    word.strip_prefix("./").map_or(word.into(), |name| workspace.join(name)).to_str()?.parse().ok()
}

pub fn listen(workspace: &Workspace, arguments: &str) -> Result<Server, String> {
    let path = |name| option(workspace, arguments, name);
    let number = |name, otherwise: u32| option(workspace, arguments, name).unwrap_or(otherwise);
    let options = ServerOptions {
        listen: option(workspace, arguments, "listen").unwrap_or("0".to_owned()),
        cert: path("cert"),
        key: path("key"),
        token_file: Some(workspace.join("clients")),
        log: path("log"),
        budget: option(workspace, arguments, "budget"),
        ledger: None,
        max_request: number("max-request", 16 << 20),
        max_rate: number("max-rate", 10_000),
        max_connections: number("max-connections", 128) as u16,
        request_timeout: number("request-timeout", 10) as u16,
    };
    Server::listen(&options, &workspace.join("ledger")).map_err(|error| error.to_string())
}

pub struct Running {
    pub url: String,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<Vec<String>>>,
}

impl Running {
    pub fn start(workspace: &Workspace, arguments: &str) -> Self {
        Self::of("first", listen(workspace, arguments).unwrap())
    }

    pub fn of(identity: &'static str, server: Server) -> Self {
        let (url, stop) = (server.url().to_owned(), Arc::new(AtomicBool::new(false)));
        let flag = stop.clone();
        Self { url, stop, thread: Some(std::thread::spawn(move || server.serve(Mirror(identity), &flag))) }
    }

    pub fn address(&self) -> String {
        self.url.split_once("://").unwrap().1.to_owned()
    }

    /// Returns the totals.
    pub fn stop(&mut self) -> Vec<String> {
        self.stop.store(true, Relaxed);
        self.thread.take().map_or(Vec::new(), |thread| thread.join().unwrap())
    }

    /// A connection on which `bytes` have been sent.
    pub fn send(&self, bytes: impl AsRef<[u8]>) -> TcpStream {
        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.write_all(bytes.as_ref()).unwrap();
        stream
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
    }
}

/// All that the server says before it closes the connection.
pub fn heard(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

pub fn client(workspace: &Workspace, url: &str, token: &str, arguments: &str) -> HttpChannel {
    workspace.write("token", format!("{url} {token}\n"));
    let options = CoreSpec {
        token_file: Some(workspace.join("token")),
        ca_file: option(workspace, arguments, "ca-file"),
        server_wait: option(workspace, arguments, "server-wait"),
        ..CoreSpec::default()
    };
    HttpChannel::new(url, &options).unwrap()
}

#[track_caller]
pub fn is_served(channel: &mut HttpChannel) {
    assert_eq!(channel.ask("mirror", b"abc").unwrap(), b"cba");
}

/// Checks that there is a next step, and no token.
#[track_caller]
pub fn says(message: &str, phrase: &str) {
    assert!(
        message.contains(phrase) && message.contains("\nhelp: ") && !message.contains("sesame"),
        "{message}"
    );
}

#[track_caller]
pub fn is_refused(channel: &mut HttpChannel, phrase: &str) {
    says(&channel.ask("mirror", b"abc").unwrap_err().to_string(), phrase);
}
