//! File lists.

use crate::{ReadOptions, Result};

/// The options with the contents of their file lists added.
pub fn expand(options: &ReadOptions) -> Result<ReadOptions> {
    Ok(options.clone())
}
