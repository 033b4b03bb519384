//! A channel with no network.

use std::sync::Arc;

use flipsieve_protected::transport::{BadRequest, Channel, ChannelError, Service, Traffic};

/// Calls a service directly.
pub struct InProcess {
    service: Arc<dyn Service + Send>,
    traffic: Traffic,
}

impl InProcess {
    /// Several channels may share one service.
    pub fn new(service: Arc<dyn Service + Send>) -> Self {
        Self { service, traffic: Traffic::default() }
    }
}

impl Channel for InProcess {
    fn ask(&mut self, route: &str, body: &[u8]) -> Result<Vec<u8>, ChannelError> {
        let answer = self.service.cost(route, body).and_then(|_| self.service.answer(route, body));
        let answer = answer.map_err(|BadRequest(reason)| ChannelError::Refused {
            url: "the core".to_owned(),
            reason,
            help: "report this as a bug",
        })?;
        self.traffic.count(body, &answer);
        Ok(answer)
    }

    fn traffic(&self) -> Traffic {
        self.traffic
    }
}
