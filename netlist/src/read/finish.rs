//! What is done to a circuit whatever its format.

use crate::{Circuit, ReadOptions, Result};

pub fn finish(circuit: Circuit, _options: &ReadOptions, _infers_clock: bool) -> Result<Circuit> {
    Ok(circuit)
}
