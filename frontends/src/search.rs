//! Finding the files that a design names.

use std::path::{Path, PathBuf};

use flipsieve_diagnostics::{Diagnostic, Source};
use flipsieve_netlist::ReadOptions;

/// The number among `sources` of the file at `path`, which may be blank.
pub fn add_source(sources: &mut Vec<Source>, path: &Path) -> Result<u32, Diagnostic> {
    if let Some(known) = sources.iter().position(|source| source.path() == path) {
        return Ok(known as u32);
    }
    sources.push(match std::fs::read_to_string(path) {
        Ok(blank) if blank.trim().is_empty() => Source::from_text(path, &blank),
        _ => Source::read(path, "an included file or a memory's contents")?,
    });
    Ok(sources.len() as u32 - 1)
}

/// The file that `user` calls `name`: in the working directory, beside `user`, or in an include folder.
pub fn find(name: &str, user: &Path, options: &ReadOptions) -> Option<PathBuf> {
    let name = options.moved.iter().find(|(from, _)| from == name).map_or(name, |(_, to)| to);
    let near = [&options.working_folder, user.parent().unwrap_or(Path::new(""))];
    let folders = near.into_iter().chain(options.include_folders.iter().map(PathBuf::as_path));
    folders.map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// The file in a library folder, or else in an include folder, that is named after a module.
pub fn library_file(module: &str, options: &ReadOptions) -> Option<PathBuf> {
    let extensions = || options.library_extensions.iter().map(String::as_str).chain(EXTENSIONS);
    let in_folder = |folder: &PathBuf| {
        extensions().map(|end| folder.join(format!("{module}{end}"))).find(|path| path.is_file())
    };
    options
        .library_folders
        .iter()
        .chain(&options.include_folders)
        .filter(|_| module.chars().all(|c| c.is_ascii_alphanumeric() || "_$".contains(c)))
        .find_map(in_folder)
}

pub const EXTENSIONS: [&str; 2] = [".v", ".sv"];
