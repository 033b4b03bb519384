//! As much of HTTP/1.1 as the server needs: POST with a length, and keep-alive.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use ureq::http::StatusCode;

use crate::transport::protocol::{IDENTITY_HEADER, REQUEST_HEADER, Refusal, VERSION, VERSION_HEADER};

const LONGEST_HEAD: usize = 16 << 10;
const MOST_HEADERS: usize = 64;
const LONGEST_ROUTE: usize = 64;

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

impl From<io::Error> for Refused {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::TimedOut => Self::new(Refusal::Stalled, "the request took too long to arrive"),
            ErrorKind::InvalidData => Self::malformed(error),
            _ => Self::new(Refusal::Stalled, "the connection ended before the request did"),
        }
    }
}

/// What a request says before its body.
pub struct Head {
    pub is_post_with_length: bool,
    pub route: String,
    pub token: Option<String>,
    /// The identity that the client has seen before.
    pub identity: Option<String>,
    /// What the client calls this request.
    pub label: Option<String>,
    pub body_bytes: u64,
    pub is_last: bool,
    pub awaits_go_ahead: bool,
}

impl Head {
    pub fn read(stream: &mut impl BufRead) -> Result<Self, Refused> {
        let mut bytes = Vec::new();
        loop {
            let (earlier, fresh) = (bytes.len(), stream.fill_buf()?);
            if fresh.is_empty() {
                return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
            }
            bytes.extend(&fresh[..fresh.len().min(LONGEST_HEAD - earlier)]);
            let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
            let mut request = httparse::Request::new(&mut headers);
            match request.parse(&bytes).map_err(Refused::malformed)? {
                httparse::Status::Complete(length) => {
                    stream.consume(length - earlier);
                    return Self::of(&request);
                }
                _ if bytes.len() == LONGEST_HEAD => {
                    return Err(Refused::malformed("its headers are too long"));
                }
                httparse::Status::Partial => stream.consume(bytes.len() - earlier),
            }
        }
    }

    fn of(request: &httparse::Request<'_, '_>) -> Result<Self, Refused> {
        let header = |name: &str| {
            let mut all = request.headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
            match (all.next().map(|header| str::from_utf8(header.value)).transpose(), all.next()) {
                (Ok(value), None) => Ok(value),
                _ => Err(Refused::malformed(format!("`{name}` is there twice, or is not text"))),
            }
        };
        let says = |name, word: &str| {
            header(name).map(|value| value.is_some_and(|value| value.eq_ignore_ascii_case(word)))
        };
        let route =
            request.path.and_then(|path| path.strip_prefix('/')).filter(|route| route.len() <= LONGEST_ROUTE);
        let length = header("content-length")?.unwrap_or("0");
        let length = length.parse().ok().filter(|_| !length.starts_with('+'));
        let credentials = header("authorization")?.and_then(|value| value.split_once(' '));
        let bearer = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        Ok(Self {
            is_post_with_length: request.method == Some("POST") && header("transfer-encoding")?.is_none(),
            route: route.ok_or_else(|| Refused::malformed("its path is no route"))?.to_owned(),
            token: bearer.map(|(_, token)| token.trim().to_owned()),
            identity: header(IDENTITY_HEADER)?.map(str::to_owned),
            label: header(REQUEST_HEADER)?.map(str::to_owned),
            body_bytes: length.ok_or_else(|| Refused::malformed("its `content-length` is no number"))?,
            is_last: request.version == Some(0) || says("connection", "close")?,
            awaits_go_ahead: says("expect", "100-continue")?,
        })
    }

    /// Memory is taken as the bytes arrive, and not on the head's word.
    pub fn read_body(&self, stream: &mut impl Read) -> io::Result<Vec<u8>> {
        let mut body = Vec::with_capacity(self.body_bytes.min(1 << 16) as usize);
        let length = stream.take(self.body_bytes).read_to_end(&mut body)?;
        if (length as u64) < self.body_bytes { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(body) }
    }
}

pub fn go_ahead(stream: &mut impl Write) -> io::Result<()> {
    stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n").and_then(|()| stream.flush())
}

pub fn status(outcome: &Result<Vec<u8>, Refused>) -> u16 {
    outcome.as_ref().map_or_else(|refused| refused.refusal as u16, |_| 200)
}

/// The whole response, so that it leaves in one write.
pub fn response(outcome: Result<Vec<u8>, Refused>, identity: Option<&str>, is_last: bool) -> Vec<u8> {
    let status = StatusCode::from_u16(status(&outcome)).expect("each refusal is a status");
    let mut head = format!("HTTP/1.1 {status}\r\n{VERSION_HEADER}: {VERSION}\r\n");
    head.extend(identity.into_iter().flat_map(|identity| [IDENTITY_HEADER, ": ", identity, "\r\n"]));
    head.extend(is_last.then_some("connection: close\r\n"));
    let body = outcome.unwrap_or_else(|Refused { refusal, reason }| {
        head += "content-type: text/plain; charset=utf-8\r\n";
        head += match refusal {
            Refusal::Unknown => "www-authenticate: Bearer\r\n",
            Refusal::TooFast => "retry-after: 1\r\n",
            _ => "",
        };
        format!("{reason}\nhelp: {}\n", refusal.help()).into_bytes()
    });
    [head.as_bytes(), format!("content-length: {}\r\n\r\n", body.len()).as_bytes(), &body].concat()
}
