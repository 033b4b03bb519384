//! The copies of its inputs that a campaign's folder holds.
//!
//! They lie side by side, unless the design includes or loads files. Then the design's files keep
//! their places relative to each other and to the working directory, since RTL names them by those.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use flipsieve_campaign::VectorFile;
use flipsieve_diagnostics::{Source, hex, sha256};
use flipsieve_netlist::{Circuit, Design, ReadOptions};

use crate::folder::Staging;
use crate::inputs::{Checked, InputFile, Inputs, Reading, Role};
use crate::store::ELABORATED_FILE;

/// The folder that holds them.
pub const COPIES: &str = "inputs";
const MOST_COPIES_OF_A_NAME: u32 = 10_000;
/// An empty file, which keeps a folder that paths only pass through.
const PLACEHOLDER: &str = ".keep";

/// What a campaign has read.
#[derive(Clone, Copy)]
pub struct Originals<'a> {
    /// The design, which knows its files.
    pub design: &'a Design,
    /// Gives what Yosys or GHDL has made of a circuit.
    pub elaborated: fn(&Circuit) -> Option<Vec<u8>>,
    /// The file of vectors.
    pub vectors: Option<&'a VectorFile>,
    /// How much of the fault-free run that holds.
    pub checked: Option<Checked>,
    /// The fault list.
    pub faults: Option<&'a Source>,
    /// Whether the list gets a copy. It needs none where `results.csv` is one.
    pub keeps_list: bool,
}

/// The `originals`, as yet without copies.
pub fn describe(originals: Originals<'_>) -> Inputs {
    let file = |source: &Source, role| InputFile {
        path: source.path().display().to_string(),
        sha256: source.sha256(),
        role,
        ..InputFile::default()
    };
    let circuit = &originals.design.circuit;
    let ReadOptions { files, library_files, liberty, .. } = circuit.read_with();
    let role = |index: usize| match index.checked_sub(files.len()) {
        None if library_files.contains(&files[index]) => Role::Library,
        None => Role::Source,
        Some(rest) if rest < liberty.len() => Role::Liberty,
        Some(_) => Role::Included,
    };
    let design = circuit.sources().iter().enumerate();
    Inputs {
        design: design.map(|(index, source)| file(source, Some(role(index)))).collect(),
        vectors: originals.vectors.map(|vectors| InputFile {
            path: vectors.path.display().to_string(),
            sha256: vectors.sha256.clone(),
            copy_sha256: vectors.is_sampled.then(|| sha256(&vectors.copy)),
            ..InputFile::default()
        }),
        faults: originals.faults.map(|source| file(source, None)),
        design_hash: hex(&originals.design.hash()),
        reading: Reading::default(),
        elaborated: None,
        tools: circuit.elaborations().iter().map(|made| made.tool.clone()).collect(),
        checked: originals.checked,
        import_check: circuit.elaborations().iter().find_map(|made| made.check.get().cloned()),
    }
}

/// Adds the copies, and notes in `inputs` where they are and how to read them. Returns their names.
pub fn add(staging: &mut Staging, originals: Originals<'_>, inputs: &mut Inputs) -> Result<Vec<String>> {
    let circuit = &originals.design.circuit;
    let options = circuit.read_with();
    let mut reading = Reading {
        folder: COPIES.to_owned(),
        include: Vec::new(),
        libext: options.library_extensions.clone(),
        libraries: Vec::new(),
        define: options.defines.clone(),
        top: options.top.clone(),
    };
    let mut copies = Copies { staging, added: Vec::new() };
    let mut files: Vec<_> = circuit.sources().iter().zip(&mut inputs.design).collect();
    if files.iter().any(|(_, file)| file.role == Some(Role::Included)) {
        copies.add_tree(&mut files, options, &mut reading)?;
    }
    // The name stays as it is, since it can decide the format and the top module.
    let name = |source: &Source| source.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
    let vectors = originals.vectors.zip(inputs.vectors.as_mut());
    let list = originals.faults.zip(inputs.faults.as_mut()).filter(|_| originals.keeps_list);
    let loose = (files.into_iter().map(|(source, file)| (name(source), source.bytes(), file)))
        .chain(vectors.map(|(vectors, file)| (vectors.copy_name(), &vectors.copy[..], file)))
        .chain(list.map(|(source, file)| (name(source), source.bytes(), file)));
    for (name, bytes, file) in loose.filter(|(.., file)| file.copy.is_none()) {
        let root = copies.free_root(std::slice::from_ref(&name));
        copies.add(file.copy.insert(format!("{root}/{name}")), bytes)?;
    }
    for (source, file) in circuit.sources().iter().zip(&inputs.design) {
        reading.libraries.extend(options.library_of(source.path()).map(String::from).zip(file.copy.clone()));
    }
    inputs.reading = reading;
    inputs.elaborated = copies.add_elaborated(originals)?;
    Ok(copies.added)
}

/// Adds what Yosys or GHDL has made of the design to copies that lack it.
pub fn add_elaborated(staging: &mut Staging, originals: Originals<'_>, inputs: &mut Inputs) -> Result<()> {
    inputs.elaborated =
        Copies { staging, added: inputs.copies().cloned().collect() }.add_elaborated(originals)?;
    Inputs { tools: inputs.tools, design_hash: inputs.design_hash, .. } = describe(originals);
    Ok(())
}

struct Copies<'a> {
    staging: &'a mut Staging,
    added: Vec<String>,
}

impl Copies<'_> {
    fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.added.push(name.to_owned());
        Ok(self.staging.add_bytes(name, bytes)?)
    }

    fn add_elaborated(&mut self, originals: Originals<'_>) -> Result<Option<InputFile>> {
        let Some(bytes) = (originals.elaborated)(&originals.design.circuit) else { return Ok(None) };
        let copy = format!("{}/{ELABORATED_FILE}", self.free_root(&[ELABORATED_FILE.to_owned()]));
        self.add(&copy, &bytes)?;
        let (path, sha256) = (ELABORATED_FILE.to_owned(), sha256(&bytes));
        Ok(Some(InputFile { path, sha256, copy: Some(copy), ..InputFile::default() }))
    }

    /// `inputs`, or else the first numbered folder in it, where nothing is in the way of `names`.
    fn free_root(&self, names: &[String]) -> String {
        let is_free = |name: String| {
            let overlaps =
                |other: &String| Path::new(other).starts_with(&name) || Path::new(&name).starts_with(other);
            self.staging.is_free(&name) && !self.added.iter().any(overlaps)
        };
        let numbered = (2..MOST_COPIES_OF_A_NAME).map(|number| format!("{COPIES}/{number}"));
        let mut roots = [COPIES.to_owned()].into_iter().chain(numbered);
        let free = roots.find(|root| names.iter().all(|name| is_free(format!("{root}/{name}"))));
        free.unwrap_or_else(|| COPIES.to_owned())
    }

    /// Copies the `files` that are no libraries, each to its place below the folder that holds them all.
    fn add_tree(
        &mut self,
        files: &mut [(&Source, &mut InputFile)],
        options: &ReadOptions,
        reading: &mut Reading,
    ) -> Result<()> {
        let included = files.iter().filter(|(_, file)| file.role == Some(Role::Included));
        let included: Vec<&Path> = included.map(|(source, _)| source.path()).collect();
        let here = std::env::current_dir().context("cannot find the working directory")?;
        let mut walk = Walk { here, folders: BTreeSet::new() };
        let was_searched = included.iter().any(|path| {
            path.is_relative()
                || path.starts_with(&options.working_folder) && options.working_folder.is_absolute()
        });
        let working = was_searched.then(|| walk.folder(&options.working_folder));
        let is_used = |folder: &&PathBuf| included.iter().any(|path| path.starts_with(folder));
        let include: Vec<_> =
            options.include_folders.iter().filter(is_used).map(|path| walk.folder(path)).collect();
        let mut files: Vec<_> =
            files.iter_mut().filter(|(_, file)| file.role != Some(Role::Liberty)).collect();
        let places: Vec<PathBuf> = files.iter().map(|(source, _)| walk.file(source.path())).collect();

        let top = walk.common_folder();
        let below = |path: &PathBuf| path.strip_prefix(top).unwrap_or(path).to_string_lossy().into_owned();
        let root = self.free_root(&places.iter().map(below).collect::<Vec<_>>());
        let copy_of = |path: &PathBuf| format!("{root}/{}", below(path)).trim_end_matches('/').to_owned();
        for ((source, file), place) in files.iter_mut().zip(&places) {
            let copy = file.copy.insert(copy_of(place));
            if !self.added.contains(copy) {
                self.add(copy, source.bytes())?;
            }
        }
        for empty in
            walk.folders.iter().filter(|folder| !places.iter().any(|place| place.starts_with(folder)))
        {
            let placeholder = copy_of(&empty.join(PLACEHOLDER));
            if self.staging.is_free(&placeholder) {
                self.add(&placeholder, &[])?;
            }
        }
        reading.include = include.iter().map(copy_of).collect();
        reading.folder = working.as_ref().map_or_else(|| root.clone(), copy_of);
        Ok(())
    }
}

/// Follows paths by their words alone, as they will be followed among the copies, which have no links.
struct Walk {
    here: PathBuf,
    /// The folders in which a path has ended or turned.
    folders: BTreeSet<PathBuf>,
}

impl Walk {
    fn folder(&mut self, path: &Path) -> PathBuf {
        let mut place = PathBuf::new();
        for part in self.here.join(path).components() {
            if part == Component::ParentDir {
                self.folders.insert(place.clone());
                place.pop();
                self.folders.insert(place.clone());
            } else {
                place.push(part);
            }
        }
        self.folders.insert(place.clone());
        place
    }

    fn file(&mut self, path: &Path) -> PathBuf {
        self.folder(path.parent().unwrap_or(path)).join(path.file_name().unwrap_or_default())
    }

    fn common_folder(&self) -> &Path {
        let mut candidates = self.folders.first().into_iter().flat_map(|first| first.ancestors());
        candidates
            .find(|top| self.folders.iter().all(|folder| folder.starts_with(top)))
            .unwrap_or(Path::new("/"))
    }
}
