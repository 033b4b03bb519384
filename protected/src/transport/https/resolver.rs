//! Host names, looked up once in a while. Left to itself, ureq starts a thread to do so for each request.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use ureq::config::Config;
use ureq::http::Uri;
use ureq::http::uri::Authority;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::NextTimeout;

const KEPT_FOR: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub struct Remembering {
    only_loopback: bool,
    last: Mutex<Option<(Option<Authority>, Instant, ResolvedSocketAddrs)>>,
}

impl Remembering {
    pub fn new(only_loopback: bool) -> Self {
        Self { only_loopback, last: Mutex::default() }
    }
}

impl Resolver for Remembering {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((authority, since, addresses)) = &*last
            && authority.as_ref() == uri.authority()
            && since.elapsed() < KEPT_FOR
        {
            return Ok(addresses.clone());
        }
        let addresses = DefaultResolver::default().resolve(uri, config, timeout)?;
        if self.only_loopback && !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err(ureq::Error::HostNotFound);
        }
        *last = Some((uri.authority().cloned(), Instant::now(), addresses.clone()));
        Ok(addresses)
    }
}
