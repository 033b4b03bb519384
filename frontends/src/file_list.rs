//! File lists, as simulators take them with `-f`.

use std::path::{Path, PathBuf};

use flipsieve_diagnostics::{Result, Source, grouped, quoted};
use flipsieve_netlist::ReadOptions;

const DEEPEST_NESTING: usize = 32;
const MOST_LISTS: usize = 10_000;
/// Simulators' options that do not change what the design is. Any other is refused, since it might.
const IDLE: [&str; 14] = [
    "-sv",
    "--sv",
    "-sverilog",
    "+v2k",
    "-full64",
    "-64bit",
    "-mfcu",
    "--cc",
    "--exe",
    "--binary",
    "--lint-only",
    "--assert",
    "--timing",
    "--no-timing",
];
const IDLE_STARTS: [&str; 11] = [
    "-W",
    "-O",
    "--trace",
    "-timescale=",
    "-debug",
    "+lint=",
    "+warn=",
    "+notimingcheck",
    "+nospecify",
    "+systemverilogext+",
    "+librescan",
];
const IDLE_WITH_A_VALUE: [&str; 9] = [
    "-timescale",
    "--timescale",
    "--Mdir",
    "-CFLAGS",
    "-LDFLAGS",
    "--unroll-count",
    "--default-language",
    "-suppress",
    "-access",
];

/// The options with the contents of their file lists added. What the options say themselves wins.
pub fn expand(options: &ReadOptions) -> Result<ReadOptions> {
    let mut lists = Lists { options: ReadOptions::default(), count: 0, library: None };
    for path in &options.file_lists {
        lists.read(&Source::read(path, "a list of design files")?, 0)?;
    }
    let (listed, mut options) = (lists.options, options.clone());
    options.file_lists.clear();
    options.top = options.top.or(listed.top);
    options.library_folders.extend(listed.library_folders);
    options.include_folders.extend(listed.include_folders.into_iter().chain(options.library_folders.clone()));
    let is_free = |(name, _): &(String, String)| options.parameters.iter().all(|(given, _)| given != name);
    let parameters: Vec<_> = listed.parameters.into_iter().filter(is_free).collect();
    options.parameters.extend(parameters);
    options.library_extensions.extend(listed.library_extensions);
    options.vhdl_libraries.extend(listed.vhdl_libraries);
    options.library_files.extend(listed.library_files);
    options.defines.splice(..0, listed.defines);
    // Lists that share a part name its files twice.
    let identity = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
    let mut seen: foldhash::HashSet<PathBuf> = options.files.iter().map(identity).collect();
    options.files.splice(..0, listed.files.into_iter().filter(|path| seen.insert(identity(path))));
    options.library_files.retain(|path| seen.insert(identity(path)));
    options.files.extend_from_slice(&options.library_files);
    Ok(options)
}

struct Lists {
    options: ReadOptions,
    count: usize,
    /// The library of the VHDL files that follow.
    library: Option<String>,
}

impl Lists {
    fn read(&mut self, list: &Source, depth: usize) -> Result<()> {
        let mut words = words(list)?.into_iter();
        while let Some(word) = words.next() {
            let mut argument = |attached| match attached {
                "" => words.next().ok_or_else(|| {
                    list.error(word, format!("nothing follows {}", quoted(word))).help("give it its value")
                }),
                _ => Ok(attached),
            };
            if let Some(folders) = word.strip_prefix("+incdir+") {
                for folder in folders.split('+').filter(|folder| !folder.is_empty()) {
                    self.options.include_folders.push(path(list, folder)?);
                }
            } else if let Some(defines) = word.strip_prefix("+define+") {
                self.options
                    .defines
                    .extend(defines.split('+').filter(|define| !define.is_empty()).map(String::from));
            } else if let Some(extensions) = word.strip_prefix("+libext+") {
                self.options
                    .library_extensions
                    .extend(extensions.split('+').filter(|end| !end.is_empty()).map(String::from));
            } else if let Some((name, value)) = word
                .strip_prefix("-G")
                .or(word.strip_prefix("-pvalue+"))
                .and_then(|pair| pair.split_once('='))
            {
                self.options.parameters.push((name.to_owned(), value.replace("\\\"", "\"")));
            } else if let Some(name) = word.strip_prefix("--work=") {
                self.library = Some(name.to_owned());
            } else if let Some(folder) = word.strip_prefix("-I") {
                self.options.include_folders.push(path(list, argument(folder)?)?);
            } else if let Some(define) = word.strip_prefix("-D") {
                self.options.defines.push(argument(define)?.to_owned());
            } else {
                match word {
                    "-f" | "-F" => self.nested(list, argument("")?, depth + 1)?,
                    "-v" => self.options.library_files.push(path(list, argument("")?)?),
                    "-y" => self.options.library_folders.push(path(list, argument("")?)?),
                    "-incdir" => self.options.include_folders.push(path(list, argument("")?)?),
                    "-work" => self.library = Some(argument("")?.to_owned()),
                    "-define" => self.options.defines.push(argument("")?.to_owned()),
                    "-top" | "--top" | "--top-module" => self.options.top = Some(argument("")?.to_owned()),
                    _ if IDLE_WITH_A_VALUE.contains(&word) => drop(argument("")?),
                    _ if IDLE.contains(&word) || IDLE_STARTS.iter().any(|start| word.starts_with(start)) => {}
                    // Verilator's settings and testbenches.
                    _ if [".vlt", ".c", ".cc", ".cpp"].iter().any(|end| word.ends_with(end)) => {}
                    _ if word.starts_with(['-', '+']) => {
                        let error = list.error(word, format!("a file list cannot have {}", quoted(word)));
                        return Err(
                            error.help("it takes files, +incdir+, +define+, +libext+, -I, -D, -G, -y, -v, -f, -F, -work and --top")
                        );
                    }
                    _ => {
                        let file = path(list, word)?;
                        let is_vhdl = file.to_string_lossy().to_lowercase().contains(".vhd");
                        self.options.vhdl_libraries.extend(
                            self.library.clone().filter(|_| is_vhdl).map(|name| (name, file.clone())),
                        );
                        self.options.files.push(file);
                    }
                }
            }
        }
        Ok(())
    }

    fn nested(&mut self, list: &Source, word: &str, depth: usize) -> Result<()> {
        self.count += 1;
        if depth > DEEPEST_NESTING || self.count > MOST_LISTS {
            let message = format!(
                "file lists nest over {DEEPEST_NESTING} deep, or number over {}",
                grouped(MOST_LISTS)
            );
            return Err(list.error(word, message).help("check that no list names itself"));
        }
        self.read(&Source::read(&path(list, word)?, "a list of design files")?, depth)
    }
}

/// The words of a list, without its comments. Double quotes keep spaces in a word.
fn words(list: &Source) -> Result<Vec<&str>> {
    let (mut words, mut rest) = (Vec::new(), list.text().trim_start());
    while !rest.is_empty() {
        let unclosed = |what| list.error(&rest[..0], format!("this {what} never ends")).help("close it");
        let length = if rest.starts_with("//") || rest.starts_with('#') {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").ok_or_else(|| unclosed("comment"))? + "/**/".len()
        } else {
            let mut is_quoted = false;
            let end = rest.find(|c: char| {
                is_quoted ^= c == '"';
                c == '\n' || c.is_whitespace() && !is_quoted
            });
            if is_quoted {
                return Err(unclosed("quotation"));
            }
            let word = &rest[..end.unwrap_or(rest.len())];
            words.push(word);
            word.len()
        };
        rest = rest[length..].trim_start();
    }
    Ok(words)
}

/// The file or folder that `word` names: beside the list or, failing that, in the working directory.
fn path(list: &Source, word: &str) -> Result<PathBuf> {
    let mut parts = word.split('$');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let bracketed = |(open, close)| part.strip_prefix(open)?.split_once(close);
        let (name, rest) = [('{', '}'), ('(', ')')].into_iter().find_map(bracketed).unwrap_or_else(|| {
            part.split_at(part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(part.len()))
        });
        text += &std::env::var(name).map_err(|_| {
            list.error(word, format!("the environment variable {} is not set", quoted(name)))
                .help("export it")
        })?;
        text += rest;
    }
    let text = text.replace('"', "");
    let beside = list.path().parent().unwrap_or(Path::new("")).join(&text);
    [beside, PathBuf::from(&text)].into_iter().find(|path| path.exists()).ok_or_else(|| {
        list.error(word, format!("{} does not exist", quoted(&text)))
            .help("give its path from the list's folder")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fuzz() {
        let text =
            "// a\n+incdir+.+src +define+A=1+B /* b */ -I \"src\" -DC -v ${PWD} # c\n--top t Cargo.toml\n";
        crate::fuzz::run_with(&[("files.f", text)], |sources| {
            if let Err(error) =
                (Lists { options: ReadOptions::default(), count: 0, library: None }).read(&sources[0], 0)
            {
                assert!(error.to_string().contains("help:"), "{error}");
            }
        });
    }
}
