//! Files that are slow to build, kept under the hash of all that went into them.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::{Scratch, ToolError};

const VARIABLE: &str = "FLIPSIEVE_CACHE";

/// A folder of built files. Anything in it may be deleted at any time between runs.
#[derive(Debug, Clone)]
pub struct Cache(PathBuf);

impl Cache {
    /// The cache in `folder`.
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        Self(folder.into())
    }

    /// `$FLIPSIEVE_CACHE`, else `flipsieve` in `$XDG_CACHE_HOME` or in `~/.cache`.
    pub fn of_user() -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let caches = || {
            variable("XDG_CACHE_HOME")
                .unwrap_or_else(|| std::env::home_dir().unwrap_or_default().join(".cache"))
        };
        Self(variable(VARIABLE).unwrap_or_else(|| caches().join("flipsieve")))
    }

    /// Where the `kind` of file that is made from `ingredients` is kept. It may not be there yet.
    pub fn entry<'a>(&self, kind: &str, ingredients: impl IntoIterator<Item = &'a str>) -> PathBuf {
        let mut hash = Sha256::new();
        for ingredient in ingredients {
            hash.update((ingredient.len() as u64).to_le_bytes());
            hash.update(ingredient);
        }
        let key = u128::from_be_bytes(*hash.finalize().first_chunk().expect("a SHA-256 has 32 bytes"));
        self.0.join(format!("{kind}-{key:032x}"))
    }

    /// Has `fill` make the folder `entry` anew. Another run sees all of it or nothing.
    pub fn keep_folder(
        &self,
        entry: &Path,
        fill: impl FnOnce(&Path) -> Result<(), ToolError>,
    ) -> Result<(), ToolError> {
        let unwritable = |cause| ToolError::Folder { path: entry.to_owned(), variable: VARIABLE, cause };
        let staging = fs::create_dir_all(&self.0)
            .and_then(|()| Scratch::within(&self.0, ".new-"))
            .map_err(unwritable)?;
        let partial = staging.path().join("partial");
        fs::create_dir(&partial).map_err(unwritable)?;
        fill(&partial)?;
        // There may be none. One that another run puts there meanwhile is as good.
        let _ = fs::rename(entry, staging.path().join("old"));
        fs::rename(partial, entry)
            .or_else(|error| if entry.is_dir() { Ok(()) } else { Err(unwritable(error)) })
    }

    /// Copies `built` to `entry`. Another run sees all of it or nothing.
    pub fn keep(&self, built: &Path, entry: &Path) -> Result<(), ToolError> {
        let copy = || {
            fs::create_dir_all(&self.0)?;
            let staging = Scratch::within(&self.0, ".new-")?;
            let partial = staging.path().join("partial");
            fs::copy(built, &partial)?;
            fs::File::open(&partial)?.sync_all()?;
            fs::rename(partial, entry)
        };
        copy().map_err(|cause| ToolError::Folder { path: entry.to_owned(), variable: VARIABLE, cause })
    }
}
