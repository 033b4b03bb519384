//! The supplied adapters.

mod apb;
mod stream;

pub use apb::Apb;
pub use stream::Stream;

use crate::error::Result;
use crate::ports::Ports;
use crate::{Outputs, Pin};

/// The ports whose names begin alike.
struct Prefixed<'a> {
    ports: &'a mut Ports,
    prefix: &'a str,
}

impl Prefixed<'_> {
    fn input(&mut self, name: &str, width: Option<usize>) -> Result<Pin> {
        self.ports.find(&format!("{}{name}", self.prefix), false, width)
    }

    fn output(&mut self, name: &str, width: Option<usize>) -> Result<Pin> {
        self.ports.find(&format!("{}{name}", self.prefix), true, width)
    }

    fn optional(&mut self, name: &str, is_output: bool, width: Option<usize>) -> Result<Option<Pin>> {
        let name = format!("{}{name}", self.prefix);
        self.ports.has(&name).then(|| self.ports.find(&name, is_output, width)).transpose()
    }
}

fn value_of(pin: Pin, outputs: &mut Outputs<'_>) -> Vec<u8> {
    let mut bytes = vec![0; pin.bytes()];
    outputs.get_bytes(pin, &mut bytes);
    bytes
}
