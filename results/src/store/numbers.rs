//! The numbers by which an effect is stored.

use flipsieve_campaign::{Class, Effect, FlatOutcome, Outcome, Sighting};

/// In the column of failures, 0 and 1 say whether a fault without one lingers.
const FIRST_CYCLE: u32 = 2;

#[inline]
pub fn failure_number(effect: Effect) -> u32 {
    let FlatOutcome { class, failure, .. } = effect.flat(None);
    failure + u32::from(failure != 0) * (FIRST_CYCLE - 1) + u32::from(class == Class::Latent)
}

#[inline]
pub fn output_number(effect: Effect) -> u32 {
    effect.first_wrong_output().map_or(0, |at| at as u32 + 1)
}

/// The effect with these three stored numbers.
#[inline]
pub fn effect_of([failure, alarm, output]: [u32; 3]) -> Effect {
    let seen =
        Sighting { failure_cycle: failure.checked_sub(FIRST_CYCLE), alarm_cycle: alarm.checked_sub(1) };
    Effect::new(Outcome::new(seen, failure == 1), (output as usize).checked_sub(1))
}
