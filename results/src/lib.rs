//! What a campaign leaves behind: its folder, its saved progress, its figures and its report.
//!
//! This crate is internal to flipsieve and has no stable API.

pub mod alarms;
pub mod analysis;
mod census;
mod comparison;
mod figures;
mod fit;
mod folder;
mod interval;
mod page;
mod ranking;
pub mod store;
pub mod stuck;
mod summary;
pub mod system;
mod table;
pub mod terminal;
pub mod upgrade;
mod upsets;

pub use comparison::{Compared, Comparison, Incomparable};
pub use fit::RawRates;
pub use folder::{Destination, FolderError, FolderKind, Staging, is_inside, numbered_folders, replace_files};
pub use page::{Check, Page};
pub use summary::{Checked, InputFile, Inputs, Reading, Role, Summary};
pub use table::{Chosen, Table, write_csv};
pub use upsets::{UpsetFigures, UpsetScope, UpsetTable};
