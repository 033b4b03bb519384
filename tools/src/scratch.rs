//! Temporary folders, which a signal does not leave behind.

use std::io;
use std::path::Path;

use tempfile::TempDir;

use crate::{Hold, ToolError};

/// A private folder, removed when it is dropped.
#[derive(Debug)]
pub struct Scratch {
    // Dropped in this order.
    folder: TempDir,
    _hold: Hold,
}

impl Scratch {
    /// A folder for a tool to work in.
    pub fn new() -> Result<Self, ToolError> {
        let parent = std::env::temp_dir();
        Self::within(&parent, "flipsieve-").map_err(|cause| unwritable(&parent, cause))
    }

    /// One in `parent`, whose name starts with `prefix`.
    pub fn within(parent: &Path, prefix: &str) -> io::Result<Self> {
        let _hold = Hold::begin();
        // The library's error would name the temporary path, which means nothing to the user.
        parent.join(".").metadata()?;
        Ok(Self { folder: tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?, _hold })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Leaves it there when it is dropped.
    pub fn keep(&mut self) {
        self.folder.disable_cleanup(true);
    }
}

fn unwritable(path: &Path, cause: io::Error) -> ToolError {
    ToolError::Folder { path: path.to_owned(), variable: "TMPDIR", cause }
}

/// Writes a file in a scratch folder.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), ToolError> {
    std::fs::write(path, contents).map_err(|cause| unwritable(path, cause))
}
