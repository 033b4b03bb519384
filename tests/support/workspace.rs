//! A scratch folder in which to run the command.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

pub struct Workspace(TempDir);

/// A run of the command.
#[derive(Debug)]
pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap_or_else(|| panic!("killed: {stderr}")), stdout, stderr }
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    /// Checks for `status`, no result, and a message with all of `phrases`.
    #[track_caller]
    pub fn failed(self, status: i32, phrases: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (status, ""), "{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no `{phrase}` in:\n{}", self.stderr);
        }
    }
}

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A workspace with the example as `design.bench`.
    pub fn with_framer() -> Self {
        let workspace = Self::new();
        std::fs::copy(super::framer(), workspace.join("design.bench")).unwrap();
        workspace
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.join(name).parent().unwrap()).unwrap();
        std::fs::write(self.join(name), contents).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.join(name)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.join(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Another program, set to run here.
    pub fn tool(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path())
            .env("FLIPSIEVE_CACHE", concat!(env!("CARGO_TARGET_TMPDIR"), "/cache"));
        command
    }

    /// The Yosys that flipsieve uses. Plain `yosys` is Debian's.
    pub fn pinned_yosys(&self) -> Command {
        self.tool(
            flipsieve_tools::Yosys::find(&flipsieve_tools::Cache::of_user())
                .unwrap()
                .0
                .path
                .to_str()
                .unwrap(),
        )
    }

    /// `flipsieve` with the words of `arguments`.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.tool(env!("CARGO_BIN_EXE_flipsieve"));
        command
            .args(arguments.split_whitespace())
            // What a run leaves behind must not depend on how busy the machine is.
            .env("FLIPSIEVE_SAVE_SECONDS", "3600");
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Each case under `folder` must give the outputs in its vectors.
    pub fn run_field_cases(&self, folder: &Path) {
        let cases: Vec<_> = std::fs::read_dir(folder).unwrap().map(|case| case.unwrap().path()).collect();
        assert!(cases.len() > 10);
        for case in cases {
            let mut files = ["top.v", "top.sv", "top.vhd", "top.edf"].into_iter();
            let file = files.find(|name| case.join(name).exists()).unwrap();
            let facts: serde_json::Value =
                serde_json::from_slice(&std::fs::read(case.join("case.json")).unwrap()).unwrap();
            let flags = facts["flags"].as_array().into_iter().flatten().map(|flag| flag.as_str().unwrap());
            let mut command =
                self.command(&format!("run {file} --top top --vectors vectors.csv --sample 9 --out"));
            let finished = Finished::of(command.arg(self.join("out")).args(flags).current_dir(&case));
            if facts["may_refuse"] == true && finished.status == 2 && !finished.stderr.contains("differs") {
                continue;
            }
            assert_eq!(finished.status, 0, "{case:?}: {}", finished.stderr);
            assert!(self.json("out/summary.json")["inputs"]["checked"]["cycles"].as_u64() > Some(0));
        }
    }

    /// Runs a campaign into `out`, and returns its `results.csv`.
    #[track_caller]
    pub fn results(&self, arguments: &str) -> String {
        self.run(&format!("run {arguments} --out out")).succeeded();
        self.read("out/results.csv")
    }
}
