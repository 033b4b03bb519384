//! What one fault does, cycle by cycle: in words, and as a waveform.

mod cause;
mod pair;
mod row;
mod signals;
mod story;
mod stuck;
mod waveform;
mod words;

pub use pair::Deviation;
pub use row::{Verdict, find_in_results, parse_row};
pub use story::Story;
pub use stuck::StuckFault;
pub use waveform::write_vcd;
