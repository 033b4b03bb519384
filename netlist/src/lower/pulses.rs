//! The inputs that reach asynchronous sets and resets, and so matter between clock edges too.

use super::{Events, order};
use crate::{Circuit, Driver, GateKind, Net, Port};

/// What one level of a net can do to the asynchronous pins behind it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Effect {
    /// It can assert one.
    pub asserts: bool,
    /// It can change a flip-flop: by that, or by ending a reset that has overridden a set.
    pub acts: bool,
    /// Whether it does so can depend on the state, so that it may begin to act after a clock edge.
    pub is_gated: bool,
}

impl Effect {
    const ASSERTS: Self = Self { asserts: true, acts: true, is_gated: false };

    fn gated_if(self, is_gated: bool) -> Self {
        Self { is_gated: self.is_gated || self.acts && is_gated, ..self }
    }

    fn add(&mut self, other: Self) {
        self.asserts |= other.asserts;
        self.acts |= other.acts;
        self.is_gated |= other.is_gated;
    }
}

/// An input bit that an asynchronous set or reset follows, through gates or through other flip-flops.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ResetInput {
    /// Its place in a vector.
    pub input: usize,
    /// What a 0 and what a 1 on it can do.
    pub effects: [Effect; 2],
}

/// The nets that the asynchronous pins follow, each after those that it reads.
pub fn cone(circuit: &Circuit) -> Vec<Net> {
    order::behind(circuit, circuit.flip_flops().iter().flat_map(|bit| [bit.set, bit.reset]))
}

/// Those bits of `inputs` that are in the [`cone`] or, with `events`, that reach a latch or a clock.
pub fn reset_inputs(circuit: &Circuit, inputs: &[Port], events: Option<&Events>) -> Vec<ResetInput> {
    let (logic, cone) = (circuit.logic(), cone(circuit));
    let pins = |net| (0..).map_while(move |index| order::pin(circuit, net, index));
    let mut reads_state = vec![false; logic.net_count()];
    for &net in &cone {
        reads_state[net.index()] = matches!(logic.driver(net), Driver::State(_) | Driver::Read(_))
            || pins(net).any(|pin| reads_state[pin.index()]);
    }

    let mut effects = vec![[Effect::default(); 2]; logic.net_count()];
    for bit in circuit.flip_flops() {
        effects[bit.set.index()][1].add(Effect::ASSERTS);
        effects[bit.reset.index()][1].add(Effect::ASSERTS);
        effects[bit.reset.index()][0].acts |= bit.set != Net::ZERO;
    }
    for &net in cone.iter().rev() {
        let stateful_pins = pins(net).filter(|pin| reads_state[pin.index()]).count();
        for (level, effect) in [false, true].into_iter().zip(effects[net.index()]) {
            for (position, pin) in pins(net).enumerate() {
                let is_beside_state = stateful_pins > usize::from(reads_state[pin.index()]);
                let mut give = |level: bool, effect| effects[pin.index()][usize::from(level)].add(effect);
                match logic.driver(net) {
                    // The pins are the set and the reset. While neither is asserted, the stored value shows.
                    Driver::State(_) if level == (position == 0) => give(true, effect),
                    Driver::State(_) => give(false, Effect { asserts: false, ..effect.gated_if(true) }),
                    Driver::Gate(GateKind::Mux, [select, ..]) if position > 0 => {
                        give(level, effect.gated_if(reads_state[select.index()]));
                    }
                    Driver::Gate(GateKind::Mux | GateKind::Xor | GateKind::Xnor, _) => {
                        [false, true]
                            .into_iter()
                            .for_each(|level| give(level, effect.gated_if(is_beside_state)));
                    }
                    Driver::Gate(kind, _) => {
                        let level = level != kind.inverts();
                        let decides_alone = level == matches!(kind, GateKind::Or | GateKind::Nor);
                        give(level, effect.gated_if(is_beside_state && !decides_alone));
                    }
                    _ => [false, true].into_iter().for_each(|level| give(level, effect.gated_if(true))),
                }
            }
        }
    }
    let bits = inputs.iter().flat_map(|port| &port.nets).enumerate();
    let all: Vec<_> = bits.map(|(input, net)| ResetInput { input, effects: effects[net.index()] }).collect();
    let Some(events) = events else {
        return all.into_iter().filter(|reset| reset.effects.iter().any(|effect| effect.acts)).collect();
    };
    // Each change is followed then, and what an edge sets off settles in its own cycle.
    let any_change = |effect: Effect| Effect { acts: true, is_gated: false, ..effect };
    events
        .sensitive
        .iter()
        .map(|&input| ResetInput { input, effects: all[input].effects.map(any_change) })
        .collect()
}
