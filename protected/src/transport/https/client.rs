//! The designer's end of a server.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::time::{Duration, Instant};

use flipsieve_campaign::spec::CoreSpec;
use flipsieve_diagnostics::{grouped, listed, printable};
use ureq::http::Response;
use ureq::unversioned::transport::DefaultConnector;
use ureq::{Agent, Body, Proxy};

use super::protocol::{IDENTITY_HEADER, REQUEST_HEADER, Refusal, VERSION, VERSION_HEADER};
use super::resolver::Remembering;
use super::tls;
use super::tokens::{Token, token_for};
use super::url::Url;
use crate::transport::{Channel, ChannelError, MAX_ANSWER_BYTES, Traffic};

const DEFAULT_WAIT_SECONDS: u64 = 30;
const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_REASON: usize = 300;

/// One connection, kept open, and opened again when it breaks.
pub struct HttpChannel {
    agent: Agent,
    url: Url,
    token: Token,
    /// Whether the token was given with no URL.
    is_token_for_any: bool,
    wait: Duration,
    /// The core's identity in the first answer.
    identity: Option<String>,
    /// Tells this channel's requests from those of others with the same token.
    sender: u64,
    traffic: Traffic,
    note: fn(&str),
}

/// Why one attempt brought no answer.
enum Setback {
    Away(String),
    TooFast,
    Final(ChannelError),
}

impl HttpChannel {
    /// Checks the URL, and reads the token and the certificates. The first request connects.
    pub fn new(url: &str, options: &CoreSpec) -> flipsieve_diagnostics::Result<Self> {
        let url = Url::parse(url)?;
        let (token, is_token_for_any) = token_for(&url, options.token_file.as_deref())?;
        let wait = Duration::from_secs(options.server_wait.unwrap_or(DEFAULT_WAIT_SECONDS));
        let config = Agent::config_builder()
            .tls_config(tls::for_client(options.ca_file.as_deref())?)
            // Beyond loopback there is only TLS, which a proxy tunnels unread.
            .proxy(if url.is_loopback { None } else { Proxy::try_from_env() })
            .max_redirects(0)
            .http_status_as_error(false)
            .no_delay(true)
            .timeout_global(Some(wait))
            .user_agent("")
            .accept("")
            .build();
        let agent = Agent::with_parts(config, DefaultConnector::new(), Remembering::new(url.is_loopback));
        Ok(Self {
            agent,
            url,
            token,
            is_token_for_any,
            wait,
            identity: None,
            sender: RandomState::new().hash_one(()),
            traffic: Traffic::default(),
            note: |_| (),
        })
    }

    /// Has `note` tell the user when the server is being waited for.
    #[must_use]
    pub fn noting(self, note: fn(&str)) -> Self {
        Self { note, ..self }
    }

    /// A warning if `channels` show one token to several servers, and nobody named those for it.
    pub fn shared_token_warning<'a>(channels: impl Iterator<Item = &'a Self>) -> Option<String> {
        let unbound = channels.filter(|channel| channel.is_token_for_any);
        let urls: BTreeSet<String> = unbound.map(|channel| channel.url.to_string()).collect();
        (urls.len() > 1).then(|| {
            format!(
                "one token goes to {}, so each of their vendors can use it at the others; \
                give each its own line `URL TOKEN` in --token-file",
                listed(urls.iter())
            )
        })
    }

    fn attempt(&mut self, route: &str, body: &[u8]) -> Result<Vec<u8>, Setback> {
        let mut request = self.agent.post(format!("{}/{route}", self.url));
        request = request.header("authorization", format!("Bearer {}", self.token.reveal()));
        request = request.header(REQUEST_HEADER, format!("{:x}/{}", self.sender, self.traffic.round_trips));
        if let Some(identity) = &self.identity {
            request = request.header(IDENTITY_HEADER, identity);
        }
        let mut response = request.send(body).map_err(|error| self.setback(error))?;
        let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
        let (status, identity) = (response.status().as_u16(), header(IDENTITY_HEADER));
        match header(VERSION_HEADER) {
            Some(VERSION) => {}
            Some(_) => return Err(self.broken("it runs another version of flipsieve")),
            // From a gateway in front of the server.
            None if (502..=504).contains(&status) => return Err(Setback::Away(format!("status {status}"))),
            None if status == Refusal::TooFast as u16 => return Err(Setback::TooFast),
            None if (300..400).contains(&status) => {
                return Err(self.broken("it redirects, and the token goes only where it was told to"));
            }
            None => return Err(self.broken(&format!("status {status}, from another program"))),
        }
        if identity.zip(self.identity.as_deref()).is_some_and(|(now, before)| now != before) {
            return Err(Setback::Final(ChannelError::Changed { url: self.url.to_string() }));
        }
        if status != 200 {
            return Err(self.refusal(response));
        }
        let identity =
            identity.ok_or_else(|| self.broken("it does not say which core it serves"))?.to_owned();
        // With no length, an answer that was cut short would look whole.
        let length = header("content-length").filter(|_| header("transfer-encoding").is_none());
        let length: u64 = length
            .and_then(|length| length.parse().ok())
            .ok_or_else(|| self.broken("its answer has no length"))?;
        if length > MAX_ANSWER_BYTES as u64 {
            return Err(
                self.broken(&format!("its answer is longer than {} bytes", grouped(MAX_ANSWER_BYTES)))
            );
        }
        let mut answer = Vec::with_capacity(length as usize);
        let read = response.body_mut().with_config().limit(length + 1).reader().read_to_end(&mut answer);
        read.map_err(|error| self.setback(error.into()))?;
        self.identity = Some(identity);
        Ok(answer)
    }

    fn refusal(&self, response: Response<Body>) -> Setback {
        let (status, mut words) = (response.status().as_u16(), Vec::new());
        // The status says enough, should the words not arrive.
        let _ = response.into_body().into_reader().take(1 << 16).read_to_end(&mut words);
        let reason = self.harmless(&String::from_utf8_lossy(&words));
        match Refusal::from_status(status) {
            Some(Refusal::TooFast) => Setback::TooFast,
            Some(Refusal::Stalled) => Setback::Away(reason),
            Some(refusal) => Setback::Final(ChannelError::Refused {
                url: self.url.to_string(),
                reason,
                help: refusal.help(),
            }),
            None => self.broken(&format!("status {status}")),
        }
    }

    fn setback(&self, error: ureq::Error) -> Setback {
        let of_tls = match &error {
            ureq::Error::Rustls(error) => Some(error),
            ureq::Error::Io(error) => error.get_ref().and_then(|inner| inner.downcast_ref()),
            _ => None,
        };
        match (of_tls, &error) {
            (Some(rustls::Error::InvalidCertificate(why)), _) => {
                let reason = self.harmless(&distrust(why));
                Setback::Final(ChannelError::Untrusted { url: self.url.to_string(), reason })
            }
            (Some(rustls::Error::InvalidMessage(_)), _) => self.broken("it does not speak TLS"),
            (_, ureq::Error::Io(error)) => Setback::Away(self.harmless(&error.to_string())),
            (_, ureq::Error::Timeout(_)) => Setback::Away("no whole answer came".to_owned()),
            (
                _,
                ureq::Error::HostNotFound
                | ureq::Error::ConnectionFailed
                | ureq::Error::ConnectProxyFailed(_),
            ) => Setback::Away(self.harmless(&error.to_string())),
            _ => self.broken(&self.harmless(&error.to_string())),
        }
    }

    fn broken(&self, reason: &str) -> Setback {
        Setback::Final(ChannelError::Broken { url: self.url.to_string(), reason: reason.to_owned() })
    }

    /// A server's words as one short line, which cannot steer a terminal or show the token.
    fn harmless(&self, words: &str) -> String {
        let line = words.lines().next().unwrap_or_default().replace(self.token.reveal(), "…");
        printable(&line.chars().take(LONGEST_REASON).collect::<String>())
    }
}

fn distrust(why: &rustls::CertificateError) -> String {
    match why {
        rustls::CertificateError::UnknownIssuer | rustls::CertificateError::BadSignature => {
            "no trusted authority has signed it".to_owned()
        }
        _ if why.to_string().contains("CaUsedAsEndEntity") => {
            "it is an authority's, and the server needs one with `basicConstraints=CA:FALSE`".to_owned()
        }
        _ => why.to_string(),
    }
}

impl Channel for HttpChannel {
    fn ask(&mut self, route: &str, body: &[u8]) -> Result<Vec<u8>, ChannelError> {
        let (start, mut pause, mut has_noted) = (Instant::now(), FIRST_PAUSE, false);
        loop {
            let outcome = self.attempt(route, body);
            let (is_late, seconds) = (start.elapsed() >= self.wait, self.wait.as_secs());
            match outcome {
                Ok(answer) => {
                    self.traffic.count(body, &answer);
                    return Ok(answer);
                }
                Err(Setback::Final(error)) => return Err(error),
                Err(Setback::Away(reason)) if is_late => {
                    return Err(ChannelError::Away { url: self.url.to_string(), seconds, reason });
                }
                Err(Setback::TooFast) if is_late => {
                    let reason = format!("its limit on the rate has let no request through for {seconds} s");
                    let help =
                        "run fewer clients with this token, or wait longer with `--server-wait SECONDS`";
                    return Err(ChannelError::Refused { url: self.url.to_string(), reason, help });
                }
                Err(Setback::Away(reason)) if pause == LONGEST_PAUSE && !has_noted => {
                    has_noted = true;
                    (self.note)(&format!("waiting up to {seconds} s for {}: {reason}", self.url));
                }
                Err(Setback::Away(_)) => {}
                // A second's requests may come at once, so no rate is lost by this.
                Err(Setback::TooFast) => pause = LONGEST_PAUSE,
            }
            std::thread::sleep(pause.min(self.wait.saturating_sub(start.elapsed())));
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    fn traffic(&self) -> Traffic {
        self.traffic
    }
}
