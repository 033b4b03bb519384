//! A vendor's `flipsieve core serve`, beside a test.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicU8, Ordering};

use super::{Finished, Workspace, succeed};

/// Servers get it in FLIPSIEVE_TOKEN, and so do the runs of [`as_client`].
pub const TOKEN: &str = "open-sesame";

/// It is killed when it is dropped.
pub struct CoreServer {
    child: Child,
    pub url: String,
}

impl CoreServer {
    /// Runs `flipsieve core serve ARGUMENTS` until it listens, by default on a free port of loopback.
    #[track_caller]
    pub fn start(workspace: &Workspace, arguments: &str) -> Self {
        let mut command = workspace.command(&format!("core serve {arguments}"));
        command.env("FLIPSIEVE_TOKEN", TOKEN).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut server = Self { child: command.spawn().unwrap(), url: String::new() };
        BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut server.url).unwrap();
        assert!(server.url.pop() == Some('\n'), "{}", server.last_words());
        server
    }

    /// `HOST:PORT`, with which another server can take its place.
    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// Checks that `signal` ends it cleanly, and returns its standard error.
    #[track_caller]
    pub fn stop(mut self, signal: &str) -> String {
        let script = format!("kill -{signal} {}", self.child.id());
        succeed(std::process::Command::new("sh").args(["-c", &script]));
        let words = self.last_words();
        assert!(self.child.wait().unwrap().success(), "{words}");
        words
    }

    fn last_words(&mut self) -> String {
        let mut words = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut words).unwrap();
        words
    }
}

impl Drop for CoreServer {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Runs `flipsieve ARGUMENTS` with the token.
pub fn as_client(workspace: &Workspace, arguments: &str) -> Finished {
    Finished::of(workspace.command(arguments).env("FLIPSIEVE_TOKEN", TOKEN))
}

/// Writes a self-signed `NAME.pem` for `address`, and its `NAME.key`.
pub fn make_certificate(workspace: &Workspace, name: &str, address: &str) {
    let arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout {name}.key -out {name}.pem \
        -subj /CN={name} -addext subjectAltName=IP:{address} -addext basicConstraints=critical,CA:FALSE"
    );
    succeed(workspace.tool("openssl").args(arguments.split_whitespace()));
}

/// An address of loopback that no other test uses, so that none takes a port which a server has left.
pub fn own_loopback() -> String {
    static NEXT: AtomicU8 = AtomicU8::new(1);
    let [.., high, low] = std::process::id().to_be_bytes();
    format!("127.{}.{low}.{}", high | 1, NEXT.fetch_add(1, Ordering::Relaxed))
}
