//! What one fault does, cycle by cycle: in words, and as a waveform.
//!
//! This crate is internal to flipsieve and has no stable API.

mod cause;
mod pair;
mod row;
mod signals;
mod story;
mod waveform;
mod words;

pub use pair::{Deviation, Permanent, Temporary};
pub use row::{as_fault_list, find_rows};
pub use story::Story;
pub use waveform::write_vcd;
pub use words::sighting_in_words;
