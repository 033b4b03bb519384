//! Finding a Yosys that has `read_slang`, and installing the pinned one.

use std::ffi::OsStr;
use std::path::Path;

use crate::program::{Program, Wanted, write_command};
use crate::{Cache, Scratch, Tool, ToolError, write_file};

const REQUIREMENTS: &str = include_str!("requirements.txt");
const LAUNCHER: &str = include_str!("launcher.py");
const WANTED: Wanted = Wanted {
    tool: Tool::YOSYS,
    name: "Yosys",
    variable: Yosys::VARIABLE,
    version_option: "-V",
    oldest: (0, 69),
    need: "reading Verilog RTL takes Yosys 0.69 or later",
};

/// One that is recent enough.
#[derive(Debug, Clone)]
pub struct Yosys(pub Program);

impl Yosys {
    /// The variable that names one.
    pub const VARIABLE: &str = "FLIPSIEVE_YOSYS";
    /// The version that [`Self::install`] gets.
    pub const PINNED: &str = "0.71";

    /// The one that the variable names, else the pinned one in `cache`, else the one on the `PATH`.
    pub fn find(cache: &Cache) -> Result<Self, ToolError> {
        WANTED.find(|| Self::installed(cache)).map(Self)
    }

    /// The same, however old it is, for a job that any can do.
    pub fn of_any_version(cache: &Cache) -> Result<Program, ToolError> {
        let wanted = Wanted { oldest: (0, 0), need: "synthesis takes Yosys", ..WANTED };
        wanted.find(|| Self::installed(cache))
    }

    fn installed(cache: &Cache) -> Option<Result<Program, ToolError>> {
        Some(Self::pinned(cache)).filter(|pinned| pinned.path.is_file()).map(Ok)
    }

    fn pinned(cache: &Cache) -> Program {
        let path = cache.entry(&format!("yosys-{}", Self::PINNED), [REQUIREMENTS, LAUNCHER]).join("yosys");
        let path = std::path::absolute(&path).unwrap_or(path);
        Program { tool: Tool::YOSYS, path, version: Self::PINNED.to_owned() }
    }

    /// Puts the pinned one in `cache`, unless it is there and runs. `on_download` hears if that takes a while.
    pub fn install(cache: &Cache, on_download: impl FnOnce()) -> Result<Self, ToolError> {
        let pinned = Self::pinned(cache);
        if let Ok(found) = WANTED.at(pinned.path.clone()) {
            return Ok(Self(found));
        }
        let help = "it takes Python 3.10 or later with pip, and PyPI or a mirror of it";
        let failed = |log| ToolError::Install { program: "yosys", log, help };
        // The package fits one version of Python, so the command is bound to this very one.
        let python = Tool::PYTHON
            .run(Path::new("."), ["-c", "import sys; sys.version_info < (3, 10) or print(sys.executable)"])?;
        if python.trim().is_empty() {
            return Err(failed("`python3` is older than 3.10".to_owned()));
        }
        on_download();
        cache.keep_folder(pinned.path.parent().expect("it is in a folder"), |folder| {
            let temporary = Scratch::new()?;
            write_file(&temporary.path().join("requirements.txt"), REQUIREMENTS)?;
            let pip = "-m pip install --quiet --require-hashes --only-binary :all: --no-deps --no-compile -r requirements.txt --target";
            Tool::PYTHON.run(temporary.path(), pip.split(' ').map(OsStr::new).chain([folder.as_os_str()])).map_err(|error| match error {
                ToolError::Failed { log, .. } => failed(log),
                other => other,
            })?;
            write_file(&folder.join("launcher.py"), LAUNCHER)?;
            let python = python.trim().replace('\'', r"'\''");
            write_command(&folder.join("yosys"), &format!(r#"exec '{python}' -I -S "${{0%/*}}/launcher.py" "$@""#))
        })?;
        WANTED.at(pinned.path).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pinned_version_is_the_one_that_is_required() {
        assert!(REQUIREMENTS.contains(&format!("\npyosys=={} ", Yosys::PINNED)));
    }
}
