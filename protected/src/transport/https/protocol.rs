//! What client and server agree on beyond HTTP.

/// In every response, so that a client can tell it from another program's.
pub const VERSION_HEADER: &str = "flipsieve-transport";
pub const VERSION: &str = "1";

/// In every response to a known token, and in a request once the client knows it.
pub const IDENTITY_HEADER: &str = "flipsieve-core";

/// `SENDER/NUMBER`, the same in each attempt at one request, so that it is charged once.
pub const REQUEST_HEADER: &str = "flipsieve-request";

/// Why a request is not answered, as an HTTP status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Malformed = 400,
    Unknown = 401,
    Spent = 403,
    Stalled = 408,
    OtherCore = 412,
    TooLarge = 413,
    TooFast = 429,
    HeadTooLarge = 431,
    Failed = 500,
}

impl Refusal {
    pub fn from_status(status: u16) -> Option<Self> {
        use Refusal::*;
        let all = [Malformed, Unknown, Spent, Stalled, OtherCore, TooLarge, TooFast, Failed];
        all.into_iter().find(|&refusal| refusal as u16 == status)
    }

    /// The client's next step.
    pub fn help(self) -> &'static str {
        match self {
            Self::Malformed | Self::HeadTooLarge => {
                "check the URL, and that both sides run the same version of flipsieve"
            }
            Self::Unknown => {
                "get a token from the core's vendor, and give it in FLIPSIEVE_TOKEN or with `--token-file FILE`"
            }
            Self::Spent => "ask the vendor for a larger budget, or grade fewer patterns",
            Self::Stalled => "send it again, or ask the vendor to raise `--request-timeout`",
            Self::OtherCore => "ask the vendor, then grade again from the start",
            Self::TooLarge => "ask the vendor to raise `--max-request`",
            Self::TooFast => "wait a second and send it again",
            Self::Failed => "tell the vendor",
        }
    }
}

/// Why a request gets no answer, in words for the client.
pub struct Refused {
    pub refusal: Refusal,
    pub reason: String,
}

impl Refused {
    pub fn new(refusal: Refusal, reason: impl Into<String>) -> Self {
        Self { refusal, reason: reason.into() }
    }

    pub fn malformed(reason: impl std::fmt::Display) -> Self {
        Self::new(Refusal::Malformed, format!("the request is malformed: {reason}"))
    }
}
