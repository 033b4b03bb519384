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
        Self::for_tools(&std::env::temp_dir())
    }

    /// One whose path needs no quoting, for a tool whose scripts have none.
    pub fn plain() -> Result<Self, ToolError> {
        let is_plain = |path: &str| path.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
        match std::env::temp_dir().to_str().is_some_and(is_plain) {
            true => Self::new(),
            false => Self::for_tools(Path::new("/tmp")),
        }
    }

    fn for_tools(parent: &Path) -> Result<Self, ToolError> {
        Self::within(parent, "flipsieve-").map_err(|cause| unwritable(parent, cause))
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

/// Makes `path`, in a scratch folder, another name for `target`.
pub fn link(target: &Path, path: &Path) -> Result<(), ToolError> {
    let linked = std::path::absolute(target).and_then(|target| std::os::unix::fs::symlink(target, path));
    linked.map_err(|cause| unwritable(path, cause))
}

/// Writes a file in a scratch folder.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), ToolError> {
    std::fs::write(path, contents).map_err(|cause| unwritable(path, cause))
}
