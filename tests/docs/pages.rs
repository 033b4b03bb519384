//! The pages of the manual, and the commands in them.

use std::path::{Path, PathBuf};

/// How the README runs the command before it is installed.
const THROUGH_CARGO: &str = "cargo run --release -- ";

pub struct Page {
    pub path: PathBuf,
    pub text: String,
}

/// The two READMEs and all of `docs/`.
pub fn pages() -> Vec<Page> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.chain(["README.md", "examples/README.md"].map(|name| root.join(name)));
    paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .map(|path| Page { text: std::fs::read_to_string(&path).unwrap(), path })
        .collect()
}

impl Page {
    /// The language and the text of each fenced block, with one line for each command.
    pub fn blocks(&self) -> impl Iterator<Item = (&str, String)> {
        self.text.split("\n```").skip(1).step_by(2).map(|block| {
            let (language, text) = block.split_once('\n').unwrap();
            (language, format!("{text}\n").replace("\\\n", "").replace(THROUGH_CARGO, "flipsieve "))
        })
    }
}
