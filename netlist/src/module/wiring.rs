//! What a module says of nets that are more than one driver and its readers: buses, and the pins of clock blocks.

use flipsieve_diagnostics::Span;
use serde::{Deserialize, Serialize};

use super::{Direction, Module};
use crate::Net;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Wiring {
    pub drivers: Vec<BusDriver>,
    pub pulls: Vec<(Net, Pull)>,
    /// The nets that stand for a `z` in the source.
    pub floating: Vec<Net>,
    pub clock_pins: Vec<(Net, ClockPin)>,
}

/// It drives `net` with `data` while `enable` is high, unless that floats itself.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct BusDriver {
    pub net: Net,
    pub data: Net,
    pub enable: Net,
    pub span: Span,
}

/// What a net is while nothing drives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pull {
    Down,
    Up,
    /// It keeps its value.
    Keep,
}

/// A pin of a block that makes or receives clocks.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum ClockPin {
    /// An output, such as a PLL's, that the workload drives as a clock.
    Source,
    /// An input that is a clock, though nothing here is clocked by it.
    Reference,
    /// An input that is the inverse of this one, and is not read.
    ComplementOf(Net),
}

impl Wiring {
    pub fn can_float(&self) -> bool {
        !self.floating.is_empty()
            || !self.pulls.is_empty()
            || self.drivers.iter().any(|driver| driver.enable != Net::ONE)
    }

    /// Whether `net` has a driver here that other drivers may join.
    pub fn shares(&self, net: Net) -> bool {
        self.drivers.iter().any(|driver| driver.net == net)
            || self.pulls.iter().any(|&(pulled, _)| pulled == net)
    }
}

impl Module {
    /// Adds a driver of `net` that lets go while `enable` is low.
    pub fn tri_state(&mut self, net: Net, data: Net, enable: Net, span: Span) {
        self.net_spans[net.index()] = span;
        self.wiring.drivers.push(BusDriver { net, data, enable, span });
    }

    /// A new net that stands for `z`. Assignments and multiplexers pass that on.
    pub fn floating(&mut self, span: Span) -> Net {
        let net = self.net("", span);
        self.wiring.floating.push(net);
        net
    }

    /// Makes one port of the input and the output that are `net`.
    pub fn make_inout(&mut self, net: Net) {
        self.ports.retain(|(direction, port)| *direction != Direction::Output || port.nets != [net]);
        self.ports
            .iter_mut()
            .filter(|(_, port)| port.nets == [net])
            .for_each(|(direction, _)| *direction = Direction::Inout);
    }

    pub fn pull(&mut self, net: Net, pull: Pull) {
        self.wiring.pulls.push((net, pull));
    }

    pub fn clock_pin(&mut self, net: Net, pin: ClockPin) {
        self.wiring.clock_pins.push((net, pin));
    }
}
