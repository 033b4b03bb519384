//! A netlist as far as one side can simulate it, and its nets at the cores' pins.

use flipsieve_netlist::{Driver, Net, Netlist};

/// `netlist` with the same numbers for its nets, but with these `outputs`, and with the nets `given` as
/// further inputs. Gates that no output then depends on are gone.
pub fn cut(netlist: &Netlist, given: impl Iterator<Item = Net>, outputs: Vec<Net>) -> Netlist {
    let logic = &netlist.logic;
    let [mut is_given, mut is_needed] = [(); 2].map(|()| vec![false; logic.net_count()]);
    given.for_each(|net| is_given[net.index()] = true);
    outputs.iter().for_each(|net| is_needed[net.index()] = true);
    for net in logic.nets().rev() {
        is_needed[net.index()] &= !is_given[net.index()];
        if let (Driver::Gate(_, pins), true) = (logic.driver(net), is_needed[net.index()]) {
            pins.iter().for_each(|pin| is_needed[pin.index()] = true);
        }
    }
    let mut cut = Netlist { inputs: netlist.inputs.clone(), outputs, ..Netlist::default() };
    for net in logic.nets().skip(2) {
        cut.logic.add(if is_needed[net.index()] { logic.driver(net) } else { Driver::Input });
    }
    cut
}

/// Finds the pins that a net is connected to.
#[derive(Debug)]
pub struct PinsByNet {
    /// Linked lists, in which 0 is the end and each pin is one more than its number.
    first: Vec<u32>,
    next: Vec<u32>,
}

impl PinsByNet {
    /// `pins` are among this many `nets`.
    pub fn new(pins: &[Option<Net>], nets: usize) -> Self {
        let mut first = vec![0; nets];
        let link = |(net, pin): (&Option<Net>, u32)| {
            net.map_or(0, |net| std::mem::replace(&mut first[net.index()], pin))
        };
        let next = pins.iter().zip(1..).map(link).collect();
        Self { first, next }
    }

    #[inline(always)]
    pub fn of(&self, net: Net) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first[net.index()].checked_sub(1), |&pin| {
            self.next[pin as usize].checked_sub(1)
        })
    }
}
