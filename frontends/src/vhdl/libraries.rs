//! Which entity is the top, which files it needs, and into which libraries they go.

use std::collections::{BTreeMap, BTreeSet};

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, did_you_mean, listed, quoted};
use flipsieve_netlist::ReadOptions;
use foldhash::{HashMap, HashSet};

use super::file::{Edit, File};
use super::units::{DesignUnit, Kind, libraries, units};

const WORK: &str = "work";

/// What GHDL is given.
pub struct Project<'a> {
    pub units: Vec<DesignUnit<'a>>,
    /// Each library's files, in the order in which they were given. The top's library is the last.
    pub libraries: Vec<(String, Vec<&'a File>)>,
    /// The numbers of the top, which can be a configuration, and of its entity.
    pub top: usize,
    pub entity: usize,
    /// The top's architecture, if the user has named one.
    pub architecture: Option<String>,
    pub warnings: Vec<String>,
}

struct Finder<'a, 'b> {
    sources: &'b [Source],
    units: &'b [DesignUnit<'a>],
    by_name: HashMap<&'a str, Vec<usize>>,
    /// For each file, the units that it selects from a library, and the components that it has instances of.
    selected: BTreeMap<u32, BTreeSet<(&'a str, &'a str)>>,
    components: BTreeMap<u32, BTreeSet<&'a str>>,
    /// The first file that declares each component.
    declared: HashMap<&'a str, u32>,
    /// The library of each file, as far as the user or another file says so.
    homes: HashMap<u32, String>,
}

impl<'a> Project<'a> {
    /// `top` is `[LIBRARY.]UNIT[(ARCHITECTURE)]`.
    pub fn new(
        files: &'a [File],
        top: Option<&str>,
        sources: &[Source],
        options: &ReadOptions,
    ) -> Result<Self> {
        let units: Vec<DesignUnit<'a>> = files.iter().flat_map(units).collect();
        let mut finder = Finder::new(files, &units, sources, options);
        finder.find_homes();
        let wanted = top.map(str::to_lowercase);
        let (name, architecture) =
            match wanted.as_ref().and_then(|top| top.strip_suffix(')')?.split_once('(')) {
                Some((name, architecture)) => (Some(name), Some(architecture.to_owned())),
                None => (wanted.as_deref(), None),
            };
        let (named_library, name) = name
            .and_then(|name| name.split_once('.'))
            .map_or((None, name), |(library, name)| (Some(library), Some(name)));
        let top = finder.top(named_library.unwrap_or(WORK), name, files[0].number)?;
        let library = finder.home(units[top].file.number).or(named_library).unwrap_or(WORK).to_owned();
        let Some(entity) = finder.primary(&library, units[top].of, units[top].file.number)? else {
            return Err(finder
                .error(top, format!("no file has the entity {}", quoted(units[top].of)))
                .help("give its file"));
        };
        let is_named = |unit: &DesignUnit<'_>| {
            unit.of == units[entity].name && Some(unit.name) == architecture.as_deref()
        };
        if let Some(name) = architecture.as_ref().filter(|_| !units.iter().any(is_named)) {
            return Err(finder
                .error(entity, format!("this entity has no architecture {}", quoted(name)))
                .help("check --top"));
        }

        let needed = finder.needed(&library, top)?;
        let is_needed = |file: &File, name: &str| needed.contains(&(name.to_owned(), file.number));
        let used = files.iter().filter(|file| needed.iter().any(|(_, number)| *number == file.number));
        let mut names: Vec<&str> =
            used.flat_map(libraries).chain(needed.iter().map(|(name, _)| &**name)).collect();
        names.sort_by_key(|&name| (name == library, name));
        names.dedup();
        let with_files =
            |name: &str| (name.to_owned(), files.iter().filter(|file| is_needed(file, name)).collect());
        let libraries: Vec<_> = names.into_iter().map(with_files).collect();
        let warnings = finder.rival_architectures(&libraries, architecture.as_deref())?;
        Ok(Self { units, libraries, top, entity, architecture, warnings })
    }

    pub fn files(&self) -> Vec<&'a File> {
        let mut files: Vec<&File> = self.libraries.iter().flat_map(|(_, files)| files).copied().collect();
        files.sort_by_key(|file| file.number);
        files.dedup_by_key(|file| file.number);
        files
    }

    /// Edits that take out each architecture that is not its entity's last, and that nothing names. GHDL would take the first.
    pub fn without_unused_architectures(&self, file: &File) -> Vec<Edit> {
        let is_given = |unit: &&DesignUnit<'_>| {
            self.libraries.iter().flat_map(|(_, files)| files).any(|file| file.number == unit.file.number)
        };
        let is_used = |(at, unit): &(usize, &DesignUnit<'_>)| {
            unit.kind != Kind::Configuration
                || *at == self.top
                || self.units.iter().flat_map(DesignUnit::instances).any(|(name, _)| name == unit.name)
        };
        let is_named = |architecture: &DesignUnit<'_>| {
            let names = |unit: &DesignUnit<'_>, at: usize| {
                unit.file.has(at, &[architecture.of, "(", architecture.name, ")"])
                    || unit.kind == Kind::Configuration && unit.file.has(at, &["for", architecture.name])
            };
            self.architecture.as_deref() == Some(architecture.name)
                || self
                    .units
                    .iter()
                    .enumerate()
                    .filter(is_used)
                    .any(|(_, unit)| unit.words.clone().any(|at| names(unit, at)))
        };
        let mut edits = Vec::new();
        for (at, unit) in self
            .units
            .iter()
            .enumerate()
            .filter(|(_, unit)| unit.file.number == file.number && unit.kind == Kind::Architecture)
        {
            let is_rival = |later: &DesignUnit<'_>| {
                later.kind == Kind::Architecture && later.of == unit.of && later.name != unit.name
            };
            let is_one_entity =
                || self.units.iter().filter(|other| other.is_primary() && other.name == unit.of).count() == 1;
            if self.units[at + 1..].iter().filter(is_given).any(is_rival)
                && is_one_entity()
                && !is_named(unit)
            {
                let next = self.units.get(at + 1).filter(|next| next.file.number == file.number);
                let words = unit.words.start..next.map_or(unit.words.end, |next| next.context().start);
                edits.push(file.replace(words, &format!("package flipsieve_unused_{at} is end;")));
            }
        }
        edits
    }

    pub fn units_of(&self, file: &File) -> impl Iterator<Item = &DesignUnit<'a>> {
        self.units.iter().filter(move |unit| unit.file.number == file.number)
    }
}

impl<'a, 'b> Finder<'a, 'b> {
    fn new(
        files: &'a [File],
        units: &'b [DesignUnit<'a>],
        sources: &'b [Source],
        options: &ReadOptions,
    ) -> Self {
        let (by_name, selected, components, declared, homes) = Default::default();
        let mut this = Self { sources, units, by_name, selected, components, declared, homes };
        for (index, unit) in units.iter().enumerate() {
            this.by_name.entry(if unit.is_primary() { unit.name } else { unit.of }).or_default().push(index);
            let components = unit.instances().filter_map(|(name, is_component)| is_component.then_some(name));
            this.components.entry(unit.file.number).or_default().extend(components);
        }
        // A context clause or an entity can name a library for other files.
        let known: HashSet<&str> = files.iter().flat_map(libraries).chain([WORK]).collect();
        for file in files {
            let starts =
                file.find(&["", "."]).filter(|&at| known.contains(file.word(at)) && file.before(at) != ".");
            this.selected.insert(file.number, starts.map(|at| (file.word(at), file.word(at + 2))).collect());
            for at in file.find(&["component"]).filter(|&at| matches!(file.before(at), ";" | "is")) {
                this.declared.entry(file.word(at + 1)).or_insert(file.number);
            }
            let named = options.library_of(sources[file.number as usize].path());
            this.homes.extend(named.map(|name| (file.number, name.to_lowercase())));
        }
        this
    }

    fn home(&self, file: u32) -> Option<&str> {
        self.homes.get(&file).map(String::as_str)
    }

    fn named(&self, name: &str) -> impl Iterator<Item = usize> {
        self.by_name.get(name).into_iter().flatten().copied()
    }

    fn error(&self, unit: usize, message: String) -> Diagnostic {
        let DesignUnit { file, words, .. } = &self.units[unit];
        Diagnostic::new(message)
            .at(&self.sources[file.number as usize], file.bytes(words.start..words.start + 2))
    }

    /// The `candidates` that best fit `library`, for a unit in the file `user`.
    fn fittest(&self, candidates: impl Iterator<Item = usize>, library: &str, user: u32) -> Vec<usize> {
        let folder = |file: u32| self.sources[file as usize].path().parent();
        let fit = |&unit: &usize| {
            let file = self.units[unit].file.number;
            let is_below = folder(file)
                .is_some_and(|folder| folder.iter().any(|part| part.eq_ignore_ascii_case(library)));
            let is_near = self.home(user).unwrap_or(WORK) == library;
            let home = self.home(file);
            (home == Some(library), home.is_none(), is_below, is_near && folder(file) == folder(user))
        };
        let mut candidates: Vec<usize> = candidates.collect();
        let best = candidates.iter().map(fit).max();
        candidates.retain(|unit| Some(fit(unit)) == best);
        candidates
    }

    /// The primary unit that `library.name` stands for in the file `user`.
    fn primary(&self, library: &str, name: &str, user: u32) -> Result<Option<usize>> {
        match self.fittest(self.named(name).filter(|&unit| self.units[unit].is_primary()), library, user)[..]
        {
            [first, second, ..] => Err(self.twice(first, second)),
            ref only => Ok(only.first().copied()),
        }
    }

    fn twice(&self, first: usize, second: usize) -> Diagnostic {
        let other = self.sources[self.units[first].file.number as usize].path().display();
        self.error(second, format!("{} is also declared in `{other}`", quoted(self.units[first].name)))
            .help("give only one of the two, or say where each belongs with `--library NAME=PATH`")
    }

    /// The files of a primary unit and of its architectures or its body.
    fn files_of(&self, unit: usize, library: &str) -> Vec<u32> {
        let DesignUnit { file, name, .. } = self.units[unit];
        let (primary, secondary): (Vec<_>, Vec<_>) =
            self.named(name).partition(|&unit| self.units[unit].is_primary());
        // Where two libraries have a unit of this name, each has its own.
        let has_rival =
            |other: u32| primary.iter().any(|&rival| rival != unit && self.units[rival].file.number == other);
        let own = secondary.into_iter().filter(|&unit| !has_rival(self.units[unit].file.number));
        let own: Vec<usize> =
            if primary.len() > 1 { self.fittest(own, library, file.number) } else { own.collect() };
        own.into_iter().map(|unit| self.units[unit].file.number).chain([file.number]).collect()
    }

    /// `lib.unit` puts a file into `lib`, and `work.unit` puts two files into one library.
    fn find_homes(&mut self) {
        loop {
            let mut found = BTreeMap::new();
            for (&user, names) in &self.selected {
                for &(prefix, name) in names {
                    let library = if prefix == WORK { self.home(user) } else { Some(prefix) };
                    let Ok(Some(unit)) = self.primary(library.unwrap_or(WORK), name, user) else { continue };
                    let (files, library) = match library {
                        Some(library) => (self.files_of(unit, library), Some(library)),
                        None => (vec![user], self.home(self.units[unit].file.number)),
                    };
                    for file in files.into_iter().filter(|file| !self.homes.contains_key(file)) {
                        found.extend(library.map(|library| ((prefix == WORK, file), library.to_owned())));
                    }
                }
            }
            let known = self.homes.len();
            found.into_iter().for_each(|((_, file), library)| _ = self.homes.entry(file).or_insert(library));
            if self.homes.len() == known {
                return;
            }
        }
    }

    fn top(&self, library: &str, name: Option<&str>, first_file: u32) -> Result<usize> {
        let is_entity = |unit: &&DesignUnit<'_>| unit.kind == Kind::Entity;
        // One with no ports is a testbench.
        let designs: Vec<&DesignUnit<'_>> =
            self.units.iter().filter(is_entity).filter(|unit| !unit.interface("port").is_empty()).collect();
        let of_designs = self.units.iter().filter(|unit| designs.iter().any(|design| design.name == unit.of));
        let used: HashSet<&str> = of_designs
            .flat_map(|unit| unit.instances().map(|(name, _)| name).filter(|&name| name != unit.of))
            .collect();
        let is_root = |name: &&str| {
            !used.contains(name)
                && !self.units.iter().any(|unit| {
                    unit.kind == Kind::Configuration && unit.of == *name && used.contains(unit.name)
                })
        };
        let configured = |entity: &'a str| {
            let configurations =
                self.units.iter().filter(|unit| unit.kind == Kind::Configuration && unit.of == entity);
            Some(configurations.map(|unit| unit.name).collect::<Vec<_>>())
                .filter(|all| !all.is_empty())
                .unwrap_or(vec![entity])
        };
        let roots: BTreeSet<&str> =
            designs.iter().map(|unit| unit.name).filter(is_root).flat_map(configured).collect();
        let error = |message: String| Diagnostic::new(message).at(&self.sources[first_file as usize], 0..0);
        let name = match name.or(roots.first().copied()) {
            None => {
                return Err(error("the design has no entity with ports".to_owned())
                    .help("give the file that defines its top"));
            }
            Some(_) if name.is_none() && roots.len() > 1 => {
                return Err(error(format!("any of {} could be the top entity", listed(&roots)))
                    .help("name one with --top"));
            }
            Some(name) => name,
        };
        let found = self.primary(library, name, first_file)?;
        found.filter(|&unit| matches!(self.units[unit].kind, Kind::Entity | Kind::Configuration)).ok_or_else(
            || {
                let guess = did_you_mean(name, self.units.iter().filter(is_entity).map(|unit| unit.name));
                diagnostic!("--top {} names no entity", quoted(name))
                    .help(format!("{guess}the top could be {}", listed(&roots)))
            },
        )
    }

    /// The files that `top` needs, each with a library that needs it. GHDL tells of what is missing.
    fn needed(&self, library: &str, top: usize) -> Result<BTreeSet<(String, u32)>> {
        let (mut needed, mut pending) = (BTreeSet::new(), vec![(library, top)]);
        while let Some((library, unit)) = pending.pop() {
            for file in self
                .files_of(unit, library)
                .into_iter()
                .filter(|&file| needed.insert((library.to_owned(), file)))
            {
                let selected = self.selected[&file]
                    .iter()
                    .map(|&(prefix, name)| (if prefix == WORK { library } else { prefix }, name));
                // A component is bound in the library in which it is declared.
                let bound = self.components[&file].iter().map(|&name| {
                    let own = self.named(name).find_map(|unit| self.home(self.units[unit].file.number));
                    let declared = self
                        .declared
                        .get(name)
                        .filter(|&&other| other != file)
                        .and_then(|&other| self.home(other));
                    let is_used_whole = |own: &&str| self.selected[&file].contains(&(own, "all"));
                    (own.filter(is_used_whole).or(declared).unwrap_or(library), name)
                });
                for (library, name) in selected.chain(bound).chain([(library, self.units[unit].of)]) {
                    pending.extend(self.primary(library, name, file)?.map(|unit| (library, unit)));
                }
            }
        }
        Ok(needed)
    }

    /// Where no architecture is named the last one counts, so the order of their files matters.
    fn rival_architectures(
        &self,
        libraries: &[(String, Vec<&File>)],
        chosen: Option<&str>,
    ) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (_, files) in libraries {
            let mut by_entity = BTreeMap::<&str, Vec<usize>>::new();
            for (index, unit) in
                self.units.iter().enumerate().filter(|(_, unit)| unit.kind == Kind::Architecture)
            {
                if files.iter().any(|file| file.number == unit.file.number) {
                    let all = by_entity.entry(unit.of).or_default();
                    if let Some(&twin) = all.iter().find(|&&other| self.units[other].name == unit.name) {
                        return Err(self.twice(twin, index));
                    }
                    all.push(index);
                }
            }
            for (entity, all) in by_entity {
                let [first, last] = [all[0], all[all.len() - 1]].map(|unit| &self.units[unit]);
                let is_named =
                    |unit: &DesignUnit<'_>| unit.file.find(&[entity, "(", unit.name, ")"]).next().is_some();
                let is_in_doubt = first.file.number != last.file.number
                    || all.len() > 1 && all.iter().any(|&unit| is_named(&self.units[unit]));
                if is_in_doubt && all.iter().all(|&unit| Some(self.units[unit].name) != chosen) {
                    warnings.push(format!(
                        "{} has the architectures {}; an instance that names none gets the one that is analysed last",
                        quoted(entity),
                        listed(all.iter().map(|&unit| self.units[unit].name))
                    ));
                }
            }
        }
        Ok(warnings)
    }
}
