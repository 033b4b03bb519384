//! What upsets supply: their rows, their figures and their words.

mod charts;
mod figures;
mod heat_map;
mod scope;
mod table;

pub use figures::UpsetFigures;
pub use scope::UpsetScope;
pub(crate) use scope::{LIST_NOTE, Tally};
pub use table::UpsetTable;
