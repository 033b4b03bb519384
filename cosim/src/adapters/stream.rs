//! A valid/ready stream into the core, and one out of it.

use super::{Prefixed, value_of};
use crate::error::Result;
use crate::ports::Ports;
use crate::{Adapter, Command, Inputs, Outputs, Pin, Response, State, Transaction};

/// How many bytes have been transferred.
const DONE: usize = 0;

pub struct Stream {
    in_valid: Pin,
    in_data: Pin,
    in_ready: Option<Pin>,
    in_last: Option<Pin>,
    out_valid: Pin,
    out_data: Pin,
    /// Without it the core cannot be held up, and each of its beats is a write of its own.
    out_ready: Option<Pin>,
    out_address: Option<Pin>,
}

impl Stream {
    pub fn new(ports: &mut Ports, in_prefix: &str, out_prefix: &str) -> Result<Self> {
        let mut ports = Prefixed { ports, prefix: in_prefix };
        let (in_valid, in_data) = (ports.input("valid", Some(1))?, ports.input("data", None)?);
        let (in_ready, in_last) =
            (ports.optional("ready", true, Some(1))?, ports.optional("last", false, Some(1))?);
        ports.prefix = out_prefix;
        Ok(Self {
            in_valid,
            in_data,
            in_ready,
            in_last,
            out_valid: ports.output("valid", Some(1))?,
            out_data: ports.output("data", None)?,
            out_ready: ports.optional("ready", false, Some(1))?,
            out_address: ports.optional("address", true, None)?,
        })
    }

    /// The pin on which `request` travels, if it is in whole beats.
    fn carrier(&self, request: &Transaction) -> Option<Pin> {
        let pin = match request.command() {
            Command::Write => Some(self.in_data),
            Command::Read => self.out_ready.and(Some(self.out_data)),
            Command::Answer | Command::Idle => None,
        };
        pin.filter(|pin| request.length().is_multiple_of(pin.bytes() as u64))
    }
}

impl Adapter for Stream {
    fn drive(&self, request: &Transaction, state: &State, inputs: &mut Inputs<'_>) {
        match (self.carrier(request), self.out_ready) {
            (Some(pin), _) if pin == self.in_data => {
                let rest = &request.data()[state[DONE] as usize..];
                inputs.set(self.in_valid, 1);
                inputs.set_bytes(pin, rest);
                if let Some(last) = self.in_last {
                    inputs.set(last, u64::from(rest.len() == pin.bytes()));
                }
            }
            (Some(_), Some(ready)) => inputs.set(ready, 1),
            _ => {}
        }
    }

    fn sample(&self, request: &Transaction, state: &mut State, outputs: &mut Outputs<'_>) {
        if self.out_ready.is_none() && outputs.get(self.out_valid) == 1 {
            let address = self.out_address.map_or(0, |address| outputs.get(address));
            let beat = value_of(self.out_data, outputs);
            outputs.issue(&Transaction::write(address, &beat));
        }
        let Some(pin) = self.carrier(request) else {
            if request.command() != Command::Idle {
                outputs.complete(Response::Error);
            }
            return;
        };
        let handshake = if pin == self.in_data { self.in_ready } else { Some(self.out_valid) };
        if handshake.is_some_and(|handshake| outputs.get(handshake) == 0) {
            return;
        }
        if pin == self.out_data {
            let beat = value_of(pin, outputs);
            outputs.receive(&beat);
        }
        state[DONE] += pin.bytes() as u64;
        if state[DONE] == request.length() {
            outputs.complete(Response::Ok);
        }
    }
}
