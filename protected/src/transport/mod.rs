//! Carries requests from a designer to a vendor, and answers back. It knows nothing of what they mean.

#[cfg(feature = "http")]
mod https;

#[cfg(feature = "http")]
pub use self::https::{HttpChannel, Server, ServerOptions, vendor_secret};

/// What a vendor offers. No request depends on an earlier one, so any may be repeated.
pub trait Service: Sync {
    /// Changes whenever an answer would. Letters and digits, at most 128.
    fn identity(&self) -> &str;
    /// How many patterns the request takes from its token's budget.
    fn cost(&self, route: &str, body: &[u8]) -> Result<u64, BadRequest>;
    /// Answers a request. A route is a word such as `ports`, with no slash in front.
    fn answer(&self, route: &str, body: &[u8]) -> Result<Vec<u8>, BadRequest>;
}

/// The designer's end of one service.
pub trait Channel: Send {
    /// Sends a request and waits for its answer.
    fn ask(&mut self, route: &str, body: &[u8]) -> Result<Vec<u8>, ChannelError>;
    /// What the answered requests have moved so far.
    fn traffic(&self) -> Traffic;
}

/// Every server takes requests of this size, so a client that keeps to it is never refused for size.
pub const SAFE_REQUEST_BYTES: usize = 64 << 10;

/// A client takes no longer answer.
pub const MAX_ANSWER_BYTES: usize = 256 << 20;

/// Why a service does not understand a request. The client gets to read it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadRequest(pub String);

/// Why a request has no answer. Retrying is over by then.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ChannelError {
    #[error("{url} refuses: {reason}\nhelp: {help}")]
    Refused { url: String, reason: String, help: &'static str },
    #[error(
        "the certificate of {url} is not trusted: {reason}\n\
        help: check the URL, or get the vendor's CA certificate and pass it with `--ca-file FILE`"
    )]
    Untrusted { url: String, reason: String },
    #[error(
        "{url} has not answered for {seconds} s: {reason}\n\
        help: check the URL and that the server runs, or wait longer with `--server-wait SECONDS`"
    )]
    Away { url: String, seconds: u64, reason: String },
    #[error(
        "{url} now serves another core, or under another secret\nhelp: ask the vendor, then grade again from the start"
    )]
    Changed { url: String },
    #[error(
        "{url} does not answer as a core server does: {reason}\nhelp: use the URL that `flipsieve core serve` prints"
    )]
    Broken { url: String, reason: String },
}

/// Payload only: HTTP's headers and TLS add to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Bytes in requests.
    pub sent_bytes: u64,
    /// Bytes in answers.
    pub received_bytes: u64,
    /// Requests that were answered.
    pub round_trips: u64,
}

impl Traffic {
    /// Counts one round trip.
    pub fn count(&mut self, request: &[u8], answer: &[u8]) {
        self.sent_bytes += request.len() as u64;
        self.received_bytes += answer.len() as u64;
        self.round_trips += 1;
    }
}
