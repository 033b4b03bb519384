//! Outcomes on disk: the progress of a campaign that has not finished, and the shards of one.
//!
//! All of it goes by ordinal. A fault model shows through [`Ordinals`](flipsieve_campaign::Ordinals)
//! and through the terms of its [`Identity`].

mod batch;
mod error;
mod identity;
mod progress;
mod records;
mod saver;
mod shard;
#[cfg(test)]
mod tests;

pub use error::StoreError;
pub use identity::Identity;
pub use progress::{ELABORATED_FILE, PROGRESS_FOLDER, Progress};
pub use saver::{Saver, Saving};
pub use shard::{Shard, ShardIndex, ShardSet, write_shard_outcomes};

/// The name of the file of outcomes, in a shard's folder and in a folder of progress.
pub const OUTCOMES_FILE: &str = "outcomes.bin";
