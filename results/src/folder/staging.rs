//! Files on their way into a folder, and the renames that put them in place.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flipsieve_tools::{Hold, Scratch, Tally};

use super::{Destination, FolderError, FolderKind, Index, hidden_folder, leftovers, lock};

#[derive(Debug)]
struct RemoveIfEmpty(Option<PathBuf>);

impl Drop for RemoveIfEmpty {
    fn drop(&mut self) {
        if let Some(folder) = &self.0 {
            // This fails, as it should, once the results are in it.
            let _ = fs::remove_dir(folder);
        }
    }
}

/// Files on their way into a folder. Dropping it leaves the folder as it was.
#[derive(Debug)]
pub struct Staging {
    kind: FolderKind,
    folder: PathBuf,
    earlier: Index,
    force: bool,
    files: Vec<String>,
    checksums: Vec<(String, String)>,
    // Dropped in this order.
    pub(super) hidden: Scratch,
    _in_use: Option<File>,
    _created: RemoveIfEmpty,
    _hold: Hold,
}

impl Staging {
    pub(super) fn start(destination: &Destination) -> Result<Self, FolderError> {
        let (&Destination { kind, force, .. }, _hold) = (destination, Hold::begin());
        let (folder, created) = destination.create();
        let unusable = |cause| FolderError::unusable(&folder, cause);
        let _created = RemoveIfEmpty(created.map_err(unusable)?.then(|| folder.clone()));
        leftovers::clear(&folder);
        let _turn = lock(&folder);
        let hidden = hidden_folder(&folder).map_err(unusable)?;
        let (_in_use, files, checksums) = (lock(hidden.path()), Vec::new(), Vec::new());
        let earlier = Index::read(kind, &folder);
        Ok(Self { kind, folder, earlier, force, files, checksums, hidden, _in_use, _created, _hold })
    }

    /// Whether `name` can be added with nothing in its way.
    pub fn is_free(&self, name: &str) -> bool {
        !self.files.iter().any(|file| file == name) && self.earlier.check_way(name, false).is_ok()
    }

    /// Adds the file `name`, which `fill` writes.
    pub fn add(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut Tally<&mut File>) -> io::Result<()>,
    ) -> Result<(), FolderError> {
        let checksum = self.add_unsummed(name, |file| {
            let mut tally = Tally::new(file);
            fill(&mut tally).map(|()| tally.checksum())
        })?;
        self.checksums.push((name.to_owned(), checksum));
        Ok(())
    }

    /// Adds a file that has its checksum elsewhere.
    pub fn add_unsummed<T>(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut File) -> io::Result<T>,
    ) -> Result<T, FolderError> {
        let written = File::create(self.staged(self.files.len())).and_then(|mut file| fill(&mut file));
        self.files.push(name.to_owned());
        written.map_err(|cause| FolderError::Write { path: self.folder.join(name), cause })
    }

    /// Adds the file `name` with these contents.
    pub fn add_bytes(&mut self, name: &str, bytes: &[u8]) -> Result<(), FolderError> {
        self.add(name, |file| file.write_all(bytes))
    }

    fn staged(&self, number: usize) -> PathBuf {
        self.hidden.path().join(format!("new-{number}"))
    }

    /// The renames that replace an earlier run's files, which the next run makes if this one is killed.
    pub(super) fn moves(&self) -> Result<Vec<(PathBuf, PathBuf)>, FolderError> {
        let index = Index::read(self.kind, &self.folder);
        self.files.iter().try_for_each(|name| index.check_way(name, self.force))?;
        let is_new = |name: &str| self.files.iter().any(|file| file == name);
        let mut earlier = index.files();
        earlier.retain(|name| is_new(name) || index.owns(name));
        for name in &self.files {
            if !earlier.contains(&name.as_str()) && self.folder.join(name).symlink_metadata().is_ok() {
                earlier.push(name);
            }
        }

        let out = earlier
            .iter()
            .enumerate()
            .map(|(number, name)| (self.folder.join(name), self.hidden.path().join(format!("old-{number}"))));
        let into =
            self.files.iter().enumerate().map(|(number, name)| (self.staged(number), self.folder.join(name)));
        let moves: Vec<(PathBuf, PathBuf)> = out.chain(into).collect();
        leftovers::announce(&self.folder, self.hidden.path(), &moves)
            .map_err(|cause| FolderError::Write { path: self.folder.join(self.kind.index), cause })?;
        Ok(moves)
    }

    /// Adds the index and replaces an earlier run's files. Returns the folder.
    pub fn commit(self, index: &str) -> Result<PathBuf, FolderError> {
        self.commit_if(index, |_| Ok(()))
    }

    /// Commits if `check` finds nothing wrong with the folder once no other run can change it.
    pub fn commit_if<E: From<FolderError>>(
        mut self,
        index: &str,
        check: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<PathBuf, E> {
        let index =
            Index::new(self.kind, &self.folder, serde_json::from_str(index).expect("an index is JSON"));
        let index = index.sealed(std::mem::take(&mut self.checksums));
        self.add_bytes(self.kind.index, index.as_bytes())?;
        let _turn = lock(&self.folder);
        check(&self.folder)?;
        let moves = self.moves()?;
        for (done, (from, to)) in moves.iter().enumerate() {
            if let Err(cause) =
                to.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::rename(from, to))
            {
                let undone = moves[..done].iter().rev().all(|(from, to)| fs::rename(to, from).is_ok());
                // If the earlier files cannot be put back, they must at least not be deleted.
                if !undone {
                    self.hidden.keep();
                }
                return Err(FolderError::Write { path: to.clone(), cause }.into());
            }
        }
        Ok(self.folder)
    }
}
