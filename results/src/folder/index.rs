//! What a folder's index says of its files, and whether each is still as flipsieve wrote it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use flipsieve_diagnostics::sha256;
use flipsieve_tools::{checksum, file_checksum};
use serde_json::Value;

use super::{FolderError, FolderKind, is_inside};

/// The key under which an index has its own checksum, and those of the files that it has no SHA-256 of.
const CHECKSUMS: &str = "checksums";

/// The index of an earlier run, or of none.
#[derive(Debug)]
pub struct Index {
    kind: FolderKind,
    folder: PathBuf,
    pub json: Value,
    /// The folder's files, the index among them, with their SHA-256 where it is known.
    members: BTreeMap<String, Option<String>>,
}

impl Index {
    pub fn read(kind: FolderKind, folder: &Path) -> Self {
        let text = fs::read(folder.join(kind.index)).unwrap_or_default();
        let mut this = Self::new(kind, folder, serde_json::from_slice(&text).unwrap_or_default());
        let sums = kind.sums.and_then(|name| fs::read_to_string(folder.join(name)).ok()).unwrap_or_default();
        for (hash, name) in sums.lines().filter_map(|line| line.split_once("  ")) {
            if let Some(known @ None) = this.members.get_mut(name).filter(|_| name != kind.index) {
                *known = Some(hash.to_owned());
            }
        }
        this
    }

    pub fn new(kind: FolderKind, folder: &Path, json: Value) -> Self {
        let members =
            (kind.members)(&json).into_iter().flat_map(|all| all.into_iter().chain([(kind.index, None)]));
        // The index is the user's file by now, so it must not reach outside the folder.
        let members = members.filter(|(name, _)| is_inside(name));
        let members = members.map(|(name, hash)| (name.to_owned(), hash.map(str::to_owned))).collect();
        Self { kind, folder: folder.to_owned(), json, members }
    }

    /// The files that it lists and that are there, itself first.
    pub fn files(&self) -> Vec<&str> {
        let is_file =
            |name: &&str| self.folder.join(name).symlink_metadata().is_ok_and(|found| !found.is_dir());
        let mut files: Vec<&str> = self.members.keys().map(String::as_str).filter(is_file).collect();
        files.sort_by_key(|&name| name != self.kind.index);
        files
    }

    /// Whether it lists `name`, which has not been edited.
    pub fn owns(&self, name: &str) -> bool {
        let path = self.folder.join(name);
        match (self.members.get(name), self.json[CHECKSUMS][name].as_str()) {
            (None, _) => false,
            (Some(Some(hash)), _) => {
                path.is_file() && fs::read(path).is_ok_and(|bytes| sha256(&bytes) == *hash)
            }
            (Some(None), None) => !path.is_dir() && !self.seems_edited(name),
            (Some(None), Some(sum)) if name == self.kind.index => self.own_checksum() == sum,
            (Some(None), Some(sum)) => file_checksum(&path).is_some_and(|found| found == sum),
        }
    }

    /// For a file with no checksum. A build's script notes that of its bitstream, and the index of a run is written last.
    fn seems_edited(&self, name: &str) -> bool {
        if self.kind.sums.is_some() {
            return self.json["board"]["bitstream"] == name;
        }
        let changed =
            |name: &str| fs::metadata(self.folder.join(name)).and_then(|found| found.modified()).ok();
        changed(name)
            .zip(changed(self.kind.index))
            .is_some_and(|(file, index)| file > index + Duration::from_secs(2))
    }

    /// Refuses to write `name` over the user's work. With `force`, only a folder is in the way of a file,
    /// or a file in that of a folder.
    pub fn check_way(&self, name: &str, force: bool) -> Result<(), FolderError> {
        let path = self.folder.join(name);
        let mut parents = path.ancestors().skip(1).take_while(|parent| *parent != self.folder);
        if let Some(parent) = parents.find(|parent| parent.exists() && !parent.is_dir()) {
            return Err(FolderError::Blocked { path: parent.to_owned() });
        }
        match path.symlink_metadata() {
            Ok(found) if found.is_dir() => Err(FolderError::Blocked { path }),
            Ok(_) if !force && !self.owns(name) => Err(FolderError::InTheWay { path }),
            _ => Ok(()),
        }
    }

    /// The text of a new index, with these checksums of its files.
    pub fn sealed(self, mut checksums: Vec<(String, String)>) -> String {
        checksums.retain(|(name, _)| self.members.get(name) == Some(&None));
        self.text(checksums, true)
    }

    /// The text of a summary, once reports with these checksums are written. An edited one stays edited.
    pub fn with_reports(mut self, checksums: Vec<(String, String)>) -> String {
        let is_untouched = self.owns(self.kind.index);
        let mut reports = self.json["reports"].as_array().cloned().unwrap_or_default();
        for name in checksums.iter().map(|(name, _)| Value::from(name.as_str())) {
            if !reports.contains(&name) {
                reports.push(name);
            }
        }
        self.json["reports"] = reports.into();
        self.text(checksums, is_untouched)
    }

    fn text(mut self, checksums: Vec<(String, String)>, is_untouched: bool) -> String {
        if !self.json[CHECKSUMS].is_object() {
            self.json[CHECKSUMS] = serde_json::Map::new().into();
        }
        for (name, sum) in checksums {
            self.json[CHECKSUMS][name] = sum.into();
        }
        if is_untouched {
            self.json[CHECKSUMS][self.kind.index] = self.own_checksum().into();
        }
        format!("{:#}\n", self.json)
    }

    /// The checksum of all its other values, however they are laid out.
    fn own_checksum(&self) -> String {
        let mut rest = self.json.clone();
        rest[CHECKSUMS].as_object_mut().map(|sums| sums.shift_remove(self.kind.index));
        checksum(rest.to_string().as_bytes()).unwrap_or_default()
    }
}
