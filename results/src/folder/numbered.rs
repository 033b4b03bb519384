//! `campaign-001` and so on, for runs that name no folder.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::{fs, io};

/// The numbered folders in the working directory, by rising number.
pub fn numbered_folders() -> BTreeSet<(u32, PathBuf)> {
    let names = fs::read_dir(".").into_iter().flatten().flatten().map(|entry| entry.file_name());
    names
        .filter_map(|name| Some((name.to_str()?.strip_prefix("campaign-")?.parse().ok()?, name.into())))
        .collect()
}

/// Creates `campaign-001`, or the one after the highest that is there.
pub fn fresh_folder() -> (PathBuf, io::Result<bool>) {
    let mut number = numbered_folders().last().map_or(0, |&(number, _)| u64::from(number));
    loop {
        number += 1;
        let folder = PathBuf::from(format!("campaign-{number:03}"));
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return (folder, created.map(|()| true)),
        }
    }
}
