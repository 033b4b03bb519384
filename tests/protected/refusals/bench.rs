//! The real server and client around a service that only reverses bytes.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use clap::{Args, Command, FromArgMatches};
use flipsieve_protected::transport::{
    BadRequest, Channel, ClientOptions, HttpChannel, Server, ServerOptions, Service,
};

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

/// In `arguments`, `./` is the workspace.
fn options<T: Args + FromArgMatches>(workspace: &Workspace, arguments: &str) -> T {
    let path = |word: &str| word.strip_prefix("./").map_or(word.into(), |name| workspace.join(name));
    let command = T::augment_args(Command::new("").no_binary_name(true));
    T::from_arg_matches(&command.get_matches_from(arguments.split_whitespace().map(path))).unwrap()
}

pub fn listen(workspace: &Workspace, arguments: &str) -> Result<Server, String> {
    let options: ServerOptions = options(workspace, &format!("--token-file ./clients {arguments}"));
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
        Self { url, stop, thread: Some(std::thread::spawn(move || server.serve(&Mirror(identity), &flag))) }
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
    let options: ClientOptions = options(workspace, &format!("--token-file ./token {arguments}"));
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
