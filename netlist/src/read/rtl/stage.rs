//! The scratch folder from which Yosys reads.
//!
//! Yosys's scripts cannot quote, so no text of the user's goes into one. Files get plain names here,
//! beside links to their folders, and macros, the top module and its parameters are written as Verilog.

use std::path::{Path, PathBuf};

use flipsieve_tools::{Scratch, Tool, ToolError, link, write_file};

use crate::read::yosys_json::{Place, REGISTER_ATTRIBUTE};
use crate::wording::quoted;
use crate::{Diagnostic, ReadError, ReadOptions, Source};

/// The module that holds the one instance of the top.
pub const WRAPPER: &str = "flipsieve_wrapper";

pub struct Stage {
    _folder: Scratch,
    root: String,
    /// For each of the design's files: its number among the sources, and whether it is SystemVerilog.
    files: Vec<(u32, bool)>,
    /// The user's folders. The link to each is named after its place here.
    folders: Vec<PathBuf>,
    working_folder: PathBuf,
    /// Whether `.v` files are read as SystemVerilog too.
    pub is_all_system_verilog: bool,
}

impl Stage {
    pub fn new(sources: &[Source], files: &[u32], options: &ReadOptions) -> Result<Self, ReadError> {
        let folder = Scratch::plain()?;
        let root = folder.path().display().to_string();
        let mut stage = Self {
            _folder: folder,
            root,
            files: vec![],
            folders: vec![],
            working_folder: options.working_folder.clone(),
            is_all_system_verilog: false,
        };
        for (index, &file) in files.iter().enumerate() {
            let source = &sources[file as usize];
            let text = options.moved.iter().fold(source.text().to_owned(), |text, (from, to)| {
                text.replace(&format!("\"{from}\""), &format!("\"{to}\""))
            });
            // Under this name, Yosys looks for includes and memory contents beside the original.
            let text = format!("`file_push \"{}\"\n{text}\n`file_pop\n", stage.alias(index));
            stage.write(&format!("{index}.v"), &text)?;
            let name = source.path().to_string_lossy().to_lowercase();
            stage
                .files
                .push((file, [".sv", ".svh"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end))));
            stage.folders.push(source.path().parent().unwrap_or(Path::new("")).to_owned());
        }
        if let Some(missing) = options.include_folders.iter().find(|folder| !folder.is_dir()) {
            let error = Diagnostic::new(format!("-I {} is not a folder", quoted(&missing.to_string_lossy())));
            return Err(error.help("give the folder that holds the included files").into());
        }
        stage.folders.extend(options.include_folders.iter().cloned());
        for (index, folder) in stage.folders.iter().enumerate() {
            link(&Path::new(".").join(folder), Path::new(&format!("{}/{index}", stage.root)))?;
        }
        let macros: Result<String, _> = options.defines.iter().map(|define| definition(define)).collect();
        stage.write("macros.v", &macros?)?;
        Ok(stage)
    }

    fn alias(&self, index: usize) -> String {
        format!("{}/{index}/flipsieve-source", self.root)
    }

    fn write(&self, name: &str, text: &str) -> Result<(), ToolError> {
        write_file(&Path::new(&self.root).join(name), text)
    }

    fn read(&self, name: &str) -> Result<String, ToolError> {
        let path = Path::new(&self.root).join(name);
        let bytes =
            std::fs::read(&path).map_err(|cause| ToolError::Folder { path, variable: "TMPDIR", cause })?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn reading(&self, flags: &str) -> String {
        let root = &self.root;
        let includes: String =
            (self.files.len()..self.folders.len()).map(|index| format!(" -I{root}/{index}")).collect();
        let read = |(index, &(_, is_system_verilog)): (usize, &(u32, bool))| {
            let dialect = if is_system_verilog || self.is_all_system_verilog { "-sv" } else { "" };
            format!("read_verilog -defer {flags} {dialect}{includes} {root}/{index}.v\n")
        };
        format!(
            "read_verilog {root}/macros.v\n{}",
            self.files.iter().enumerate().map(read).collect::<String>()
        )
    }

    /// Runs in the user's folder, which is where a relative path in the RTL is tried first.
    fn run(&self, script: &str, flags: &[&str]) -> Result<String, ToolError> {
        self.write("script.ys", script)?;
        Tool::YOSYS.run(
            &Path::new(".").join(&self.working_folder),
            flags.iter().chain(&["-Q", "-T", "-s", &format!("{}/script.ys", self.root)]),
        )
    }

    /// The syntax trees of all modules.
    pub fn parse(&self) -> Result<String, ToolError> {
        self.run(&self.reading("-dump_ast1 -no_dump_ptr"), &[])
    }

    /// The JSON of `wrapper` and all below it, with nothing optimised, and the files that were read.
    /// In the modules `folded`, whose names are plain, branches that parameters rule out are removed.
    pub fn elaborate(&self, wrapper: &str, folded: &[&str]) -> Result<(String, Vec<String>), ToolError> {
        self.write("wrapper.v", wrapper)?;
        let (root, mut script) = (&self.root, self.reading("-noopt"));
        if !folded.is_empty() {
            let copies: String = folded.iter().map(|name| format!(" $abstract\\{name}")).collect();
            script = format!(
                "{}design -stash folded\n{script}design -copy-from folded{copies}\n",
                self.reading("")
            );
        }
        // Only cells that no signal reaches are evaluated, which initial values need. Without
        // `parallel_case` the first matching arm wins. The buffers keep a register that is partly a
        // copy of another from lending that one its name.
        script += &format!(
            "read_verilog -defer {root}/wrapper.v
             hierarchy -top {WRAPPER}
             opt_expr -keepdc c:* w:* w:$*_Y %d %co* %d
             attrmap -remove parallel_case
             proc -norom -noopt
             setattr -set {REGISTER_ATTRIBUTE} 1 t:$*dff* t:$*latch* %u %co:+[Q] w:* %i
             insbuf a:{REGISTER_ATTRIBUTE}
             write_json {root}/design.json\n"
        );
        self.run(&script, &["-q", "-E", &format!("{root}/files.d")])?;
        let (json, rule) = (self.read("design.json")?, self.read("files.d")?.replace("\\ ", "\0"));
        // Yosys does not check that its writes succeed.
        if !json.ends_with("\n}\n") || !rule.ends_with('\n') {
            return Err(ToolError::OutOfSpace { program: "yosys" });
        }
        let read = rule
            .trim_end()
            .split_once(": ")
            .unwrap_or_default()
            .1
            .split(' ')
            .map(|name| name.replace('\0', " "));
        let is_own = |name: &str| name.strip_prefix(root).is_some_and(|rest| rest.rfind('/') == Some(0));
        Ok((json, read.filter(|name| !name.is_empty() && !is_own(name)).collect()))
    }

    /// The number among the sources of the design file that Yosys calls `name`.
    pub fn source_number(&self, name: &str) -> Option<u32> {
        let index: usize =
            name.strip_prefix(&self.root)?.strip_suffix("/flipsieve-source")?.get(1..)?.parse().ok()?;
        Some(self.files.get(index)?.0)
    }

    /// The user's path for another file that Yosys calls `name`.
    pub fn path(&self, name: &str) -> PathBuf {
        let linked = || {
            let (index, rest) = name.strip_prefix(&self.root)?.get(1..)?.split_once('/')?;
            Some(self.folders.get(index.parse::<usize>().ok()?)?.join(rest))
        };
        linked().unwrap_or_else(|| self.working_folder.join(name))
    }

    /// `text` with the user's paths for those of this folder.
    pub fn restore_paths(&self, text: &str, sources: &[Source]) -> String {
        self.files.iter().enumerate().fold(text.to_owned(), |text, (index, &(file, _))| {
            text.replace(&self.alias(index), &sources[file as usize].path().to_string_lossy())
        })
    }
}

/// Yosys's complaint in `log`: its file and line if it gives them, and its words.
pub fn complaint(log: &str) -> Option<(Option<Place<'_>>, &str, &str)> {
    let (before, message) = log.lines().rev().find_map(|line| line.split_once("ERROR: "))?;
    let before = before.trim_end().trim_end_matches(':');
    Some((Place::parse(before), before.rsplit_once(':').unwrap_or_default().0, message))
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn definition(define: &str) -> Result<String, Diagnostic> {
    let (name, value) = define.split_once('=').unwrap_or((define, "1"));
    if !is_identifier(name) || value.contains(['\n', '\r']) || value.ends_with('\\') {
        let error = Diagnostic::new(format!("-D {} does not define a macro", quoted(define)));
        return Err(error.help("write `-D NAME` or `-D NAME=VALUE`, on one line"));
    }
    Ok(format!("`define {name} {value}\n"))
}

/// A module with one instance of `top`. A value that is no Verilog number is a string.
pub fn wrapper(top: &str, parameters: &[(String, String)]) -> String {
    let setting = |(name, value): &(String, String)| format!(".\\{name} ({})", literal(value));
    let settings = parameters.iter().map(setting).collect::<Vec<_>>().join(", ");
    let settings = if settings.is_empty() { settings } else { format!("#({settings})") };
    format!("module {WRAPPER};\n  \\{top} {settings} top ();\nendmodule\n")
}

fn literal(value: &str) -> String {
    if let Some(digits) = value.strip_prefix("0x").filter(|digits| is_number(&format!("'h{digits}"))) {
        return format!("{}'h{digits}", (4 * digits.len()).max(32));
    }
    if is_number(value.strip_prefix('-').unwrap_or(value)) {
        return value.to_owned();
    }
    let text = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value);
    format!("\"{}\"", text.bytes().map(|byte| format!("\\{byte:03o}")).collect::<String>())
}

/// Whether `value` starts like a number, and would silently be taken for a string.
pub fn is_mistyped_number(value: &str) -> bool {
    let starts_like_one = value.starts_with(|c: char| c.is_ascii_digit() || "-+'".contains(c));
    (starts_like_one || ["true", "false"].contains(&value)) && literal(value).starts_with('"')
}

/// Whether `text` is such as `12`, `1.5` or `8'hff`.
fn is_number(text: &str) -> bool {
    let are_digits = |text: &str, radix| {
        text.starts_with(|c: char| c.is_digit(radix)) && text.chars().all(|c| c.is_digit(radix) || c == '_')
    };
    let Some((width, based)) = text.split_once('\'') else {
        return text.splitn(2, '.').all(|part| are_digits(part, 10));
    };
    let based = based.to_ascii_lowercase();
    let based = based.strip_prefix('s').unwrap_or(&based);
    let fits = |(base, radix)| based.strip_prefix(base).is_some_and(|digits| are_digits(digits, radix));
    (width.is_empty() || are_digits(width, 10))
        && [('b', 2), ('o', 8), ('d', 10), ('h', 16)].into_iter().any(fits)
}
