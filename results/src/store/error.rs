//! Why progress or shards cannot be used.

use std::io;
use std::path::PathBuf;

use crate::FolderError;

/// Progress or shards could not be saved or used.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum StoreError {
    #[error(transparent)]
    Folder(#[from] FolderError),
    #[error("another run is at work in `{}`\nhelp: wait for it, or name another folder with --out", folder.display())]
    InUse { folder: PathBuf },
    #[error(
        "`{0}` holds a campaign that has not finished\nhelp: go on with it by adding --resume, name another folder with --out, or delete `{0}/progress` to start again",
        folder.display()
    )]
    Unfinished { folder: PathBuf },
    #[error(
        "cannot resume the campaign in `{0}`: {differences}\nhelp: run it as it was started, name another folder with --out, or delete `{0}/progress` to start again",
        folder.display()
    )]
    Changed { folder: PathBuf, differences: String },
    #[error("cannot use `{}`: {cause}\nhelp: restore it, or delete its folder and run that again", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("cannot save the progress in `{}`: {cause}\nhelp: free some space, and run again with --resume", path.display())]
    Save { path: PathBuf, cause: io::Error },
    #[error(
        "these shards do not make up one campaign:\n  {}\nhelp: give each shard of the campaign once. Its own command, with --resume, finishes or runs one",
        .0.join("\n  ")
    )]
    Shards(Vec<String>),
}

impl StoreError {
    /// Whether the disk is at fault, and not what the user asked for.
    pub fn is_of_the_disk(&self) -> bool {
        matches!(self, Self::Save { .. }) || matches!(self, Self::Folder(error) if error.is_of_the_disk())
    }
}

/// The error for a file whose contents are wrong.
pub fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}
