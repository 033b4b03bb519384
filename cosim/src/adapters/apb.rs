//! An APB register bus, with the core as its completer.

use super::{Prefixed, value_of};
use crate::error::Result;
use crate::ports::Ports;
use crate::{Adapter, Command, Error, Inputs, Outputs, Pin, Response, State, Transaction};

/// How many bytes have been transferred.
const DONE: usize = 0;
/// Whether the setup phase is over.
const IS_ACCESS: usize = 1;

pub struct Apb {
    select: Pin,
    enable: Pin,
    write: Pin,
    address: Pin,
    write_data: Pin,
    strobe: Option<Pin>,
    read_data: Pin,
    ready: Option<Pin>,
    error: Option<Pin>,
}

impl Apb {
    pub fn new(ports: &mut Ports, prefix: &str) -> Result<Self> {
        let mut ports = Prefixed { ports, prefix };
        let (select, write_data) = (ports.input("psel", Some(1))?, ports.input("pwdata", None)?);
        if ![8, 16, 32, 64].contains(&write_data.width()) {
            return Err(Error::with_help(
                format!("an APB word has 8, 16, 32 or 64 bits, and this one has {}", write_data.width()),
                "write an adapter for this bus",
            ));
        }
        Ok(Self {
            select,
            enable: ports.input("penable", Some(1))?,
            write: ports.input("pwrite", Some(1))?,
            address: ports.input("paddr", None)?,
            write_data,
            strobe: ports.optional("pstrb", false, Some(write_data.bytes()))?,
            read_data: ports.output("prdata", Some(write_data.width()))?,
            ready: ports.optional("pready", true, Some(1))?,
            error: ports.optional("pslverr", true, Some(1))?,
        })
    }

    /// Without strobes, only whole words can be written.
    fn can_carry(&self, request: &Transaction) -> bool {
        let is_whole = (request.address() | request.length()).is_multiple_of(self.write_data.bytes() as u64);
        match request.command() {
            Command::Read => true,
            Command::Write => is_whole || self.strobe.is_some(),
            Command::Answer | Command::Idle => false,
        }
    }

    /// The address of the word at hand, and which of its bytes the request has.
    fn word(&self, request: &Transaction, state: &State) -> (u64, std::ops::Range<usize>) {
        let (address, size) = (request.address().wrapping_add(state[DONE]), self.write_data.bytes() as u64);
        let first = address % size;
        (address - first, first as usize..size.min(first + request.length() - state[DONE]) as usize)
    }
}

impl Adapter for Apb {
    fn drive(&self, request: &Transaction, state: &State, inputs: &mut Inputs<'_>) {
        if !self.can_carry(request) {
            return;
        }
        let (address, bytes) = self.word(request, state);
        inputs.set(self.select, 1);
        inputs.set(self.enable, state[IS_ACCESS]);
        inputs.set(self.address, address);
        if request.command() == Command::Write {
            let mut word = [0; 8];
            word[bytes.clone()].copy_from_slice(&request.data()[state[DONE] as usize..][..bytes.len()]);
            inputs.set(self.write, 1);
            inputs.set_bytes(self.write_data, &word);
            if let Some(strobe) = self.strobe {
                inputs.set(strobe, (1 << bytes.end) - (1 << bytes.start));
            }
        }
    }

    fn sample(&self, request: &Transaction, state: &mut State, outputs: &mut Outputs<'_>) {
        if request.command() == Command::Idle {
            return;
        }
        if !self.can_carry(request) {
            return outputs.complete(Response::Error);
        }
        if state[IS_ACCESS] == 0 || self.ready.is_some_and(|ready| outputs.get(ready) == 0) {
            state[IS_ACCESS] = 1;
            return;
        }
        if self.error.is_some_and(|error| outputs.get(error) == 1) {
            return outputs.complete(Response::Error);
        }
        let (_, bytes) = self.word(request, state);
        (state[DONE], state[IS_ACCESS]) = (state[DONE] + bytes.len() as u64, 0);
        if request.command() == Command::Read {
            let word = value_of(self.read_data, outputs);
            outputs.receive(&word[bytes]);
        }
        if state[DONE] == request.length() {
            outputs.complete(Response::Ok);
        }
    }
}
