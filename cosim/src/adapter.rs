//! The seam between a transaction and the core's pins.

use flipsieve_campaign::Bits;
use flipsieve_diagnostics::{counted, quoted};

use crate::lifting::Answer;
use crate::ports::Ports;
use crate::{Command, Error, Pin, Response, Transaction};

/// All that an adapter may remember of a request. It is 0 when the request begins.
pub type State = [u64; 8];

/// A bus protocol, a cycle at a time.
///
/// In each cycle `drive` sets the inputs, the logic settles, and `sample` reads the outputs. Both run for
/// the fault-free machine, and for each faulty one that differs in an output that `sample` has read.
/// So an output that the protocol ignores should not be read, and both must depend only on their arguments.
pub trait Adapter {
    /// Sets inputs. The others are 0, or as they are held.
    fn drive(&self, request: &Transaction, state: &State, inputs: &mut Inputs<'_>);
    /// Reads outputs, and builds the reply.
    fn sample(&self, request: &Transaction, state: &mut State, outputs: &mut Outputs<'_>);
}

/// The inputs of one machine in one cycle. A pin of the wrong side or core makes the transport fail.
pub struct Inputs<'a> {
    pub(crate) ports: &'a Ports,
    pub(crate) vector: &'a mut Bits,
    pub(crate) misuse: &'a mut Option<Error>,
}

impl Inputs<'_> {
    /// Gives `pin` the low bits of `value`.
    pub fn set(&mut self, pin: Pin, value: u64) {
        self.set_bytes(pin, &value.to_le_bytes());
    }

    /// Gives `pin` the low bits of a little-endian value of any length.
    pub fn set_bytes(&mut self, pin: Pin, bytes: &[u8]) {
        match self.ports.get(pin, false) {
            Ok(found) => {
                for (place, &bit) in found.bits.iter().enumerate() {
                    self.vector
                        .set(bit, bytes.get(place / 8).is_some_and(|byte| byte >> (place % 8) & 1 == 1));
                }
            }
            Err(error) => _ = self.misuse.get_or_insert(error),
        }
    }
}

/// The outputs of one machine in one cycle, and its reply so far.
pub struct Outputs<'a> {
    pub(crate) ports: &'a Ports,
    pub(crate) read: &'a mut dyn FnMut(usize) -> bool,
    pub(crate) answer: &'a mut Answer,
    pub(crate) misuse: &'a mut Option<Error>,
}

impl Outputs<'_> {
    /// The value of a pin of at most 64 bits.
    pub fn get(&mut self, pin: Pin) -> u64 {
        let mut bytes = [0; 8];
        self.get_bytes(pin, &mut bytes);
        u64::from_le_bytes(bytes)
    }

    /// Puts the value of `pin` into `bytes`, little-endian. If it does not fit, the transport fails.
    pub fn get_bytes(&mut self, pin: Pin, bytes: &mut [u8]) {
        bytes.fill(0);
        let error = match self.ports.get(pin, true) {
            Ok(found) if pin.bytes() <= bytes.len() => {
                for (place, &bit) in found.bits.iter().enumerate() {
                    bytes[place / 8] |= u8::from((self.read)(bit)) << (place % 8);
                }
                return;
            }
            Ok(found) => Error::bad_input(format!(
                "the adapter reads the {} of {} into {}",
                counted(pin.width(), "bit"),
                quoted(&found.name),
                counted(bytes.len(), "byte")
            )),
            Err(error) => error,
        };
        self.misuse.get_or_insert(error);
    }

    /// Adds to the data of a read. What is beyond its length is left out.
    pub fn receive(&mut self, bytes: &[u8]) {
        self.answer.data.extend_from_slice(bytes);
    }

    /// Passes on a read or write of the core's own. The system gets it when the request has ended, so
    /// complete an idle at once for a read.
    pub fn issue(&mut self, transaction: &Transaction) {
        match transaction.command() {
            Command::Read | Command::Write => self.answer.issue(transaction),
            _ => _ = self.misuse.get_or_insert(Error::bad_input("a core can issue only reads and writes")),
        }
    }

    /// Ends the request with this cycle.
    pub fn complete(&mut self, response: Response) {
        self.answer.response = Some(response);
    }
}
