//! Running a program. Arguments are always a list: no shell ever sees them.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::ToolError;

/// An outside program, found on the `PATH`.
#[derive(Debug, Clone, Copy)]
pub struct Tool {
    program: &'static str,
    /// The Debian packages that it takes to use it.
    packages: &'static str,
}

impl Tool {
    /// The Verilog compiler, which builds with make and a C++ compiler.
    pub const VERILATOR: Self = Self { program: "verilator", packages: "verilator make g++" };
    /// The synthesis suite that reads RTL.
    pub const YOSYS: Self = Self { program: "yosys", packages: "yosys" };
    /// The VHDL compiler.
    pub const GHDL: Self = Self { program: "ghdl", packages: "ghdl" };

    /// Runs the program in `folder`, and returns what it printed on standard output.
    pub fn run(
        self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<String, ToolError> {
        let Self { program, packages } = self;
        let output = Command::new(program).args(arguments).current_dir(folder).stdin(Stdio::null()).output();
        let output = output.map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => ToolError::Missing { program, packages },
            _ => ToolError::Start { program, cause },
        })?;
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        if !output.status.success() {
            let log = printed + &String::from_utf8_lossy(&output.stderr);
            return Err(ToolError::Failed { program, packages, status: output.status, log });
        }
        Ok(printed)
    }
}

/// A private folder for a tool to work in, removed when it is dropped.
pub fn scratch_folder() -> Result<TempDir, ToolError> {
    let made = tempfile::Builder::new().prefix("flipsieve-").tempdir();
    made.map_err(|cause| ToolError::Folder { path: std::env::temp_dir(), variable: "TMPDIR", cause })
}

/// A [`scratch_folder`] whose path needs no quoting, for a tool whose scripts have none.
pub fn plain_scratch_folder() -> Result<TempDir, ToolError> {
    let is_plain = |path: &str| path.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if std::env::temp_dir().to_str().is_some_and(is_plain) {
        return scratch_folder();
    }
    let made = tempfile::Builder::new().prefix("flipsieve-").tempdir_in("/tmp");
    made.map_err(|cause| ToolError::Folder { path: "/tmp".into(), variable: "TMPDIR", cause })
}

/// Makes `path`, in a scratch folder, another name for `target`.
pub fn link(target: &Path, path: &Path) -> Result<(), ToolError> {
    let linked = std::path::absolute(target).and_then(|target| std::os::unix::fs::symlink(target, path));
    linked.map_err(|cause| ToolError::Folder { path: path.to_owned(), variable: "TMPDIR", cause })
}

/// Writes a file in a scratch folder.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), ToolError> {
    std::fs::write(path, contents).map_err(|cause| ToolError::Folder {
        path: path.to_owned(),
        variable: "TMPDIR",
        cause,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_tool_says_how_to_install_it() {
        let tool = Tool { program: "flipsieve-no-such-tool", packages: "such-tool" };
        assert!(
            tool.run(Path::new("."), ["x"]).unwrap_err().to_string().contains("apt-get install such-tool")
        );
    }

    #[test]
    fn arguments_stay_data_and_a_failure_shows_the_log() {
        let cat = Tool { program: "cat", packages: "coreutils" };
        let error = cat.run(Path::new("."), ["a; echo $HOME"]).unwrap_err().to_string();
        assert!(error.contains("`cat` failed") && error.contains("a; echo $HOME"), "{error}");
    }
}
