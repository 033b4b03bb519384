//! Outcomes on disk: the progress of a campaign that has not finished, and the shards of one.
//!
//! All of it goes by ordinal. A fault model shows through [`Faults`](flipsieve_campaign::Faults)
//! and through the terms of its [`Identity`].

mod batch;
mod error;
mod identity;
mod numbers;
mod progress;
mod records;
mod saver;
mod shard;
mod sheet;
#[cfg(test)]
mod tests;

pub use crate::folder::OUTCOMES_FILE;
pub use error::StoreError;
pub use identity::Identity;
pub use progress::{ELABORATED_FILE, PROGRESS_FOLDER, Progress};
pub use saver::{Saver, Saving};
pub use shard::{ShardIndex, ShardSet, write_shard_outcomes};
