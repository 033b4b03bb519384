//! Writing a folder of results so that it is whole or as it was.
//!
//! Files are written in a hidden folder inside the destination and then renamed into place. One of
//! them, the index, says which others belong to it: it is taken away first and put in place last.
//! Files that flipsieve did not write, or that the user has edited, are replaced only by force.

mod index;
mod kind;
mod leftovers;
mod numbered;
mod staging;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use flipsieve_tools::{Scratch, checksum, is_of_the_disk};

use self::index::Index;
pub use self::kind::{FolderKind, OUTCOMES_FILE};
use self::numbered::fresh_folder;
pub use self::numbered::numbered_folders;
pub use self::staging::Staging;

/// A folder could not be written.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum FolderError {
    #[error("cannot use `{}` for the results: {cause}\nhelp: name a folder that can be written, with --out", path.display())]
    Unusable { path: PathBuf, cause: io::Error },
    #[error("`{}` is in the way, and flipsieve did not write it as it is now\nhelp: move it, or add --force to replace it", path.display())]
    InTheWay { path: PathBuf },
    #[error("`{}` is in the way, and a file and a folder never replace each other\nhelp: move it, or name another folder with --out", path.display())]
    Blocked { path: PathBuf },
    #[error("cannot write `{}`: {cause}\nhelp: free some space and run again; what the folder held before is still there", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

impl FolderError {
    /// Whether the disk is at fault, and not the place that the user named.
    pub fn is_of_the_disk(&self) -> bool {
        matches!(self, Self::Write { .. })
    }

    /// For a folder that cannot be made, or written in.
    pub fn unusable(path: &Path, cause: io::Error) -> Self {
        let path = path.to_owned();
        if is_of_the_disk(&cause) { Self::Write { path, cause } } else { Self::Unusable { path, cause } }
    }
}

const HIDDEN_PREFIX: &str = ".flipsieve-";

/// Where results will go. Nothing is there until they are complete.
#[derive(Debug, Clone)]
pub struct Destination {
    kind: FolderKind,
    force: bool,
    /// Empty for a fresh numbered folder, until one is claimed.
    folder: OnceLock<PathBuf>,
}

impl Destination {
    /// Checks now, before a long run, that `files` and the index can be written in `folder`.
    /// With `force` they replace any file.
    pub fn check<'a>(
        kind: FolderKind,
        folder: Option<&Path>,
        files: impl IntoIterator<Item = &'a str>,
        force: bool,
    ) -> Result<Self, FolderError> {
        let path = folder.unwrap_or(Path::new("."));
        let existing =
            path.ancestors().find(|path| path.symlink_metadata().is_ok()).unwrap_or(Path::new("."));
        hidden_folder(existing).map_err(|cause| FolderError::unusable(path, cause))?;
        if let Some(folder) = folder {
            leftovers::clear(folder);
            let earlier = Index::read(kind, folder);
            files.into_iter().chain([kind.index]).try_for_each(|name| earlier.check_way(name, force))?;
        }
        Ok(Self { kind, force, folder: folder.map_or_else(OnceLock::new, |folder| folder.to_owned().into()) })
    }

    /// The folder, if it was named or has been claimed.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.get().map(PathBuf::as_path)
    }

    /// Creates the folder ahead of the results.
    pub fn claim(&self) -> Result<&Path, FolderError> {
        let (folder, created) = self.create();
        created.map_err(|cause| FolderError::unusable(&folder, cause))?;
        Ok(self.folder.get_or_init(|| folder))
    }

    /// Waits until the results in a claimed folder would outlive a power cut.
    pub fn sync(&self) -> Result<(), FolderError> {
        let Some(folder) = self.folder() else { return Ok(()) };
        for path in Index::read(self.kind, folder).files().iter().map(|name| folder.join(name)) {
            File::open(&path)
                .and_then(|file| file.sync_all())
                .map_err(|cause| FolderError::Write { path, cause })?;
        }
        // Not every file system can do this for a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// The folder, and whether it is new.
    fn create(&self) -> (PathBuf, io::Result<bool>) {
        match self.folder.get() {
            Some(folder) if folder.is_dir() => (folder.clone(), Ok(false)),
            Some(folder) => (folder.clone(), fs::create_dir_all(folder).map(|()| true)),
            None => fresh_folder(),
        }
    }

    /// Starts writing.
    pub fn stage(&self) -> Result<Staging, FolderError> {
        Staging::start(self)
    }
}

/// Writes reports into a finished campaign's folder, whose summary learns of them. All are complete
/// before the first is renamed into place.
pub fn replace_files(
    folder: &Path,
    mut files: Vec<(String, String)>,
    force: bool,
) -> Result<(), FolderError> {
    let _turn = lock(folder);
    let index = Index::read(FolderKind::CAMPAIGN, folder);
    files.iter().try_for_each(|(name, _)| index.check_way(name, force))?;
    if index.json.is_object() {
        let checksums =
            files.iter().filter_map(|(name, text)| Some((name.clone(), checksum(text.as_bytes())?)));
        let summary = index.with_reports(checksums.collect());
        files.insert(0, (FolderKind::CAMPAIGN.index.to_owned(), summary));
    }
    let hidden =
        hidden_folder(folder).map_err(|cause| FolderError::Write { path: folder.to_owned(), cause })?;
    let each_file = |step: &dyn Fn(PathBuf, &Path, &str) -> io::Result<()>| {
        files.iter().enumerate().try_for_each(|(number, (name, text))| {
            let path = folder.join(name);
            step(hidden.path().join(format!("new-{number}")), &path, text)
                .map_err(|cause| FolderError::Write { path, cause })
        })
    };
    each_file(&|staged, _, text| fs::write(staged, text))?;
    each_file(&|staged, path, _| fs::rename(staged, path))
}

/// Holds `folder` against other runs. Some network file systems have no locks.
fn lock(folder: &Path) -> Option<File> {
    File::open(folder).ok().filter(|folder| folder.lock().is_ok())
}

/// Whether a name that a file in a folder gives stays within that folder.
pub fn is_inside(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

fn hidden_folder(parent: &Path) -> io::Result<Scratch> {
    if parent.exists() && !parent.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    Scratch::within(parent, HIDDEN_PREFIX)
}
