//! One run of `read_slang`, which parses, elaborates and checks the design, and prints it with all types resolved.

use flipsieve_diagnostics::{Diagnostic, Source, Span, diagnostic};
use flipsieve_tools::{Output, ToolError, Yosys};
use serde::Deserialize;

use super::stage::{INCLUDE_FOLDER, Role, Stage};
use super::tree::Node;

/// `vcs` takes what simulators take beyond the standard, such as a use before its declaration.
const OPTIONS: &str = "--dump-ast --ast-compilation-only -j1 --single-unit --libraries-inherit-macros --compat vcs \
    --allow-toplevel-iface-ports --allow-genblk-reference --allow-macro-trailing-space --timescale 1ns/1ps \
    --max-generate-steps 1000000 --max-constexpr-steps 20000000 --max-parse-depth 5000 --max-hierarchy-depth 200 \
    --error-limit 0 --diag-json diagnostics.json --diag-column-unit byte --show-parsed-files -I .";
/// Parts of the names of the errors that slang can pass over, and that leave no doubt what the design is.
const HARMLESS: [&str; 9] = [
    "unknown-sys-name",
    "-oob",
    "-assigns",
    "format",
    "nonstandard",
    "dpi",
    "specify",
    "split-distweight",
    "trailing-separator",
];
/// The warnings that leave doubt what the design is.
const GRAVE: [&str; 3] = ["redefinition", "undefined-param-override", "duplicate-definition"];
const TREE_START: &str = "{\n  \"name\": \"$root\"";

pub struct Run {
    printed: String,
    pub errors: Vec<Complaint>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Complaint {
    severity: String,
    pub message: String,
    pub code: String,
    /// Only an error that slang can pass over has one.
    option_name: String,
    location: String,
}

impl Run {
    /// Reads the files of `stage`, with the `added` ones that flipsieve has written there.
    pub fn new(
        yosys: &Yosys,
        stage: &Stage<'_>,
        added: &[&str],
        top: Option<&str>,
    ) -> Result<Self, ToolError> {
        let mut words = vec![OPTIONS.to_owned(), format!("-I {INCLUDE_FOLDER} macros.sv")];
        for (number, file) in stage.files.iter().enumerate() {
            match file.role {
                Role::Unit => words.push(Stage::name(number)),
                Role::Library => words.push(format!("-v {}", Stage::name(number))),
                Role::Included => {}
            }
        }
        words
            .extend(added.iter().map(|name| (*name).to_owned()).chain(top.map(|top| format!("--top {top}"))));
        stage.write("arguments", &words.join("\n"))?;
        stage.write("diagnostics.json", "")?;
        // It fails on errors that do not matter here too, and has printed the tree by then.
        let Output { printed, failure, .. } =
            yosys.0.attempt(stage.path(), ["-p", "read_slang -f arguments"])?;
        let diagnostics = std::fs::read(stage.path().join("diagnostics.json")).unwrap_or_default();
        let Ok(mut errors) = serde_json::from_str::<Vec<Complaint>>(&String::from_utf8_lossy(&diagnostics))
        else {
            return Err(failure.unwrap_or(ToolError::OutOfSpace { program: "yosys" }));
        };
        let is_grave = |error: &Complaint| GRAVE.iter().any(|start| error.option_name.starts_with(start));
        errors.retain(|error| matches!(&*error.severity, "error" | "fatal") || is_grave(error));
        match failure {
            Some(failure) if errors.is_empty() => Err(failure),
            _ => Ok(Self { printed, errors }),
        }
    }

    /// What it has made of the design, if it got that far.
    pub fn tree(&self) -> Result<Node<'_>, Diagnostic> {
        let Some(start) = self.printed.find(TREE_START) else { return Ok(Node::Absent) };
        Node::parse(&self.printed[start..]).map_err(|error| {
            diagnostic!("slang's tree of this design cannot be read: {error}")
                .help("use the Yosys of `flipsieve tools install`, or give a synthesized netlist")
        })
    }

    /// The numbers of the copies that it has read.
    pub fn files(&self) -> impl Iterator<Item = usize> {
        let log = self.printed.split(TREE_START).next().unwrap_or_default();
        log.lines().filter_map(|line| Stage::number(line.strip_prefix("Parsing ")?.strip_suffix("'.")?))
    }
}

impl Complaint {
    /// Whether the design is whole in spite of it, as with an unknown system task or a bad format in `$display`.
    pub fn is_harmless(&self) -> bool {
        HARMLESS.iter().any(|word| self.option_name.contains(word)) || self.code.contains("Format")
    }

    /// The parts of the message that stand in quotes.
    pub fn names(&self) -> Vec<&str> {
        self.message.split('\'').skip(1).step_by(2).collect()
    }

    pub fn file(&self) -> &str {
        self.location.split(':').next().unwrap_or_default()
    }

    pub fn span(&self, stage: &Stage<'_>, sources: &[Source]) -> Option<Span> {
        let [path, line, column] = self.location.split(':').collect::<Vec<_>>()[..] else { return None };
        let mut span = stage.locate(sources, path, line.parse().ok()?, column.parse().ok()?)?;
        let rest = sources[span.file as usize].text().get(span.start as usize..).unwrap_or_default();
        span.end +=
            super::tokens::tokens(rest).next().filter(|token| rest.starts_with(token)).map_or(0, str::len)
                as u32;
        Some(span)
    }

    pub fn explain(&self, stage: &Stage<'_>, sources: &[Source]) -> Diagnostic {
        let help = match &*self.code {
            "CouldNotOpenIncludeFile" => "give its folder with -I",
            "UnknownDirective" => "define it with -D, or give the file that defines it first",
            "DuplicateDefinition" => {
                "give only one of the files that define it; DESIGN adds to a file list, and does not replace it"
            }
            "UnknownPackage" | "UnknownClassOrPackage" | "UnknownInterface" => {
                "add the file that defines it, or its folder with -y"
            }
            "FatalTask" | "ErrorTask" | "StaticAssert" => {
                "the design refuses these parameters: set others with -G or -D"
            }
            _ if self.file() == "macros.sv" => "check the macros that -D and file lists define",
            _ => "correct the RTL; if only a simulator needs this part, put it under `ifndef SYNTHESIS",
        };
        let message = format!("slang: {}", self.message);
        match self.span(stage, sources) {
            Some(span) => span.error(sources, message).help(help),
            None => Diagnostic::new(message).help(help),
        }
    }
}
