//! The core's ports, by name.

use flipsieve_campaign::Pins;
use flipsieve_diagnostics::{counted, quoted};
use flipsieve_netlist::Design;

use crate::error::{Error, Result};

/// An input or output of the core, or a slice of one, from [`crate::Core::input`] or [`crate::Core::output`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pin {
    pub(crate) index: u32,
    pub(crate) width: u32,
    pub(crate) is_output: bool,
}

impl Pin {
    /// In bits.
    pub fn width(self) -> usize {
        self.width as usize
    }

    pub(crate) fn bytes(self) -> usize {
        self.width().div_ceil(8)
    }
}

pub struct Found {
    pin: Pin,
    pub name: String,
    /// Its places among the inputs or the outputs, the least significant first.
    pub bits: Vec<usize>,
}

pub struct Ports {
    /// The inputs, and the outputs.
    sides: [Pins; 2],
    clocks: Vec<String>,
    found: Vec<Found>,
}

fn noun(is_output: bool) -> &'static str {
    if is_output { "output" } else { "input" }
}

impl Ports {
    pub fn new(design: &Design) -> Self {
        Self {
            sides: [Pins::new(&design.lowered.inputs), Pins::new(design.circuit.outputs())],
            clocks: design.clock_names().into_iter().map(str::to_owned).collect(),
            found: Vec::new(),
        }
    }

    /// Whether there is a port `name` on either side.
    pub fn has(&self, name: &str) -> bool {
        self.sides.iter().any(|side| side.find(name, true).is_some())
    }

    pub fn find(&mut self, name: &str, is_output: bool, width: Option<usize>) -> Result<Pin> {
        let side = &self.sides[usize::from(is_output)];
        let Some(mut bits) = side.find(name, true) else {
            let help = if self.has(name) {
                format!("that is an {}", noun(!is_output))
            } else if self.clocks.iter().any(|clock| clock == name) {
                "that is a clock, which ticks in every cycle".to_owned()
            } else {
                format!("{}`flipsieve inspect` lists the ports", side.suggest(name))
            };
            return Err(Error::with_help(
                format!("the core has no {} {}", noun(is_output), quoted(name)),
                help,
            ));
        };
        if let Some(width) = width.filter(|&width| width != bits.len()) {
            return Err(Error::with_help(
                format!("{} has {}, not {width}", quoted(name), counted(bits.len(), "bit")),
                "`flipsieve inspect` lists the ports",
            ));
        }
        bits.reverse();
        if let Some(found) =
            self.found.iter().find(|found| found.bits == bits && found.pin.is_output == is_output)
        {
            return Ok(found.pin);
        }
        let pin = Pin { index: self.found.len() as u32, width: bits.len() as u32, is_output };
        self.found.push(Found { pin, name: name.to_owned(), bits });
        Ok(pin)
    }

    /// What `pin` stands for, if it is on the side that the adapter takes it to be on.
    #[inline]
    pub fn get(&self, pin: Pin, is_output: bool) -> Result<&Found> {
        match self.found.get(pin.index as usize).filter(|found| found.pin == pin) {
            Some(found) if pin.is_output == is_output => Ok(found),
            Some(found) => Err(Error::bad_input(format!(
                "the adapter uses the {} {} as an {}",
                noun(!is_output),
                quoted(&found.name),
                noun(is_output)
            ))),
            None => Err(Error::bad_input("the adapter uses a pin that is not this core's")),
        }
    }

    pub fn output_name(&self, bit: usize) -> &str {
        &self.sides[1].names[bit]
    }
}
