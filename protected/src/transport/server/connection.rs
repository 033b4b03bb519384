//! One client's requests, each from its first byte to its line in the log.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, SystemTime};

use flipsieve_netlist::wording::grouped;
use rustls::{ServerConnection, StreamOwned};
use serde::Serialize;

use super::Rules;
use super::http::{self, Head, Refused};
use super::receipts::Receipt;
use super::seats::{Seat, Timed};
use crate::transport::protocol::Refusal;
use crate::transport::{BadRequest, Service};

/// Between requests.
const IDLE: Duration = Duration::from_secs(60);
const LINGER: Duration = Duration::from_secs(5);
const TLS_HANDSHAKE: u8 = 0x16;

/// A line of the log.
#[derive(Default, Serialize)]
struct Entry<'a> {
    time: u64,
    from: Option<SocketAddr>,
    name: Option<&'a str>,
    route: Option<String>,
    status: u16,
    patterns: u64,
    request_bytes: usize,
    answer_bytes: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<String>,
    /// Whether the request has been read to its end, and the client may send another.
    #[serde(skip)]
    goes_on: bool,
}

pub struct Connection<'a> {
    pub rules: &'a Rules,
    pub service: &'a dyn Service,
    pub peer: SocketAddr,
}

impl<'a> Connection<'a> {
    pub fn serve(&self, seat: &Seat) {
        let socket = Timed::new(seat, self.rules.request_timeout);
        match &self.rules.tls {
            None => self.converse(&socket, &socket),
            Some(_) if socket.peek().is_some_and(|byte| byte != TLS_HANDSHAKE) => {
                let refused =
                    Refused::new(Refusal::Malformed, "it speaks only TLS, so its URL starts with https://");
                self.respond(&socket, &mut &socket, Err(refused), Entry::default());
            }
            Some(config) => {
                let Ok(tls) = ServerConnection::new(config.clone()) else { return };
                let mut stream = StreamOwned::new(tls, &socket);
                self.converse(&socket, &mut stream);
                stream.conn.send_close_notify();
                let _ = stream.conn.write_tls(&mut stream.sock);
            }
        }
        socket.linger(LINGER.min(self.rules.request_timeout));
    }

    fn converse(&self, socket: &Timed<'_>, stream: impl Read + Write) {
        let mut stream = BufReader::new(stream);
        match stream.fill_buf().map(<[u8]>::is_empty) {
            Ok(false) => {}
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::InvalidData) => {
                self.respond(socket, stream.get_mut(), Err(error.into()), Entry::default());
                return;
            }
            // A client that only knocks, as a health check does, has asked nothing.
            _ => return,
        }
        loop {
            let mut entry = Entry::default();
            let outcome = self.answer(socket.seat, &mut stream, &mut entry);
            if !self.respond(socket, stream.get_mut(), outcome, entry) {
                return;
            }
            socket.allow(IDLE);
            if !stream.fill_buf().is_ok_and(|bytes| !bytes.is_empty()) {
                return;
            }
            socket.allow(self.rules.request_timeout);
        }
    }

    fn answer(
        &self,
        seat: &Seat,
        stream: &mut BufReader<impl Read + Write>,
        entry: &mut Entry<'a>,
    ) -> Result<Vec<u8>, Refused> {
        let (head, Rules { accounts, max_request_bytes, .. }) = (Head::read(stream)?, self.rules);
        let unknown = |reason| Refused::new(Refusal::Unknown, reason);
        let token = head.token.as_ref().ok_or_else(|| unknown("the request has no token"))?;
        let client = accounts.find(token).ok_or_else(|| unknown("it does not know this token"))?;
        seat.trust();
        (entry.name, entry.route) = (Some(accounts.name(client)), Some(head.route.clone()));
        if !head.is_post_with_length {
            return Err(Refused::malformed("this server takes only POST, with a `content-length`"));
        }
        if head.body_bytes > *max_request_bytes {
            let [bytes, limit] = [head.body_bytes, *max_request_bytes].map(grouped);
            return Err(Refused::new(
                Refusal::TooLarge,
                format!("the request has {bytes} bytes, and the limit is {limit}"),
            ));
        }
        if head.awaits_go_ahead {
            http::go_ahead(stream.get_mut())?;
        }
        let body = head.read_body(stream)?;
        (entry.request_bytes, entry.goes_on) = (body.len(), !head.is_last);
        accounts.pace(client)?;
        if head.identity.is_some_and(|identity| identity != self.service.identity()) {
            return Err(Refused::new(Refusal::OtherCore, "the request is meant for another core"));
        }
        let patterns = guarded(|| self.service.cost(&head.route, &body))?;
        let receipt = head.label.map(|label| Receipt::new(&label, &head.route, &body));
        entry.patterns = accounts.charge(client, patterns, receipt)?;
        let answer = guarded(|| self.service.answer(&head.route, &body))?;
        accounts.count(client, &body, &answer);
        Ok(answer)
    }

    /// Says whether the connection stays open.
    fn respond(
        &self,
        socket: &Timed<'_>,
        stream: &mut impl Write,
        mut outcome: Result<Vec<u8>, Refused>,
        mut entry: Entry<'_>,
    ) -> bool {
        if let Some(mut log) = self.rules.log.as_ref() {
            entry.time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
            (entry.from, entry.status) = (Some(self.peer), http::status(&outcome));
            entry.answer_bytes = outcome.as_ref().map_or(0, Vec::len);
            entry.refused = outcome.as_ref().err().map(|refused| refused.reason.clone());
            let line = serde_json::to_string(&entry).expect("it is only text and numbers") + "\n";
            // A vendor who keeps a log wants no answer to be missing from it.
            if let (Err(error), Ok(_)) = (log.write_all(line.as_bytes()), &outcome) {
                outcome = Err(Refused::new(Refusal::Failed, format!("the log cannot be written: {error}")));
            }
        }
        let goes_on = entry.goes_on && !socket.seat.is_dismissed();
        let response = http::response(outcome, entry.name.map(|_| self.service.identity()), !goes_on);
        // Only a known client is worth a wait, or a handshake that is still unfinished.
        let mebibytes = 1 + (response.len() >> 20) as u32;
        socket
            .allow(entry.name.map_or(Duration::from_millis(100), |_| self.rules.request_timeout * mebibytes));
        stream.write_all(&response).and_then(|()| stream.flush()).is_ok() && goes_on
    }
}

/// A bug that one request meets must not end the others.
fn guarded<T>(call: impl FnOnce() -> Result<T, BadRequest>) -> Result<T, Refused> {
    catch_unwind(AssertUnwindSafe(call))
        .map_err(|_| Refused::new(Refusal::Failed, "the request has met a bug in the server"))?
        .map_err(|BadRequest(reason)| Refused::new(Refusal::Malformed, reason))
}
