//! What upsets supply: their rows, their figures and their words.

mod charts;
mod figures;
mod heat_map;
mod scope;
mod table;

pub use figures::UpsetFigures;
pub(crate) use scope::Tally;
pub use scope::UpsetScope;
pub use table::UpsetTable;
