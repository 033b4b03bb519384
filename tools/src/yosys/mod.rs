//! Finding a Yosys that has `read_slang`, and installing the pinned one.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::tool::{Output, on_path};
use crate::{Cache, Scratch, Tool, ToolError, write_file};

const REQUIREMENTS: &str = include_str!("requirements.txt");
const LAUNCHER: &str = include_str!("launcher.py");
const OLDEST: (u32, u32) = (0, 69);

/// One that is recent enough.
#[derive(Debug, Clone)]
pub struct Yosys {
    /// Its command.
    pub path: PathBuf,
    /// Such as `0.71`.
    pub version: String,
}

impl Yosys {
    /// The variable that names one.
    pub const VARIABLE: &str = "FLIPSIEVE_YOSYS";
    /// The version that [`Self::install`] gets.
    pub const PINNED: &str = "0.71";

    /// The one that the variable names, else the pinned one in `cache`, else the one on the `PATH`.
    pub fn find(cache: &Cache) -> Result<Self, ToolError> {
        let pinned = Self::pinned(cache);
        match std::env::var_os(Self::VARIABLE).filter(|name| !name.is_empty()) {
            Some(name) => Self::at(on_path(&name).unwrap_or_else(|| name.into())),
            None if pinned.path.is_file() => Ok(pinned),
            None => on_path("yosys".as_ref())
                .map_or(Err(ToolError::NoYosys { found: "there is none".into() }), Self::at),
        }
    }

    fn pinned(cache: &Cache) -> Self {
        let path = cache.entry(&format!("yosys-{}", Self::PINNED), [REQUIREMENTS, LAUNCHER]).join("yosys");
        Self { path: std::path::absolute(&path).unwrap_or(path), version: Self::PINNED.to_owned() }
    }

    fn at(path: PathBuf) -> Result<Self, ToolError> {
        let path = std::path::absolute(&path).unwrap_or(path);
        let unfit = |why: &str| ToolError::NoYosys { found: format!("`{}` {why}", path.display()) };
        let printed = match Tool::YOSYS.output(path.as_os_str(), Path::new("."), ["-V"], &[]) {
            Ok(Output { printed, failure: None, .. }) => printed,
            Err(error @ ToolError::Interrupted { .. }) => return Err(error),
            _ => return Err(unfit("does not run")),
        };
        let version =
            printed.split_whitespace().skip_while(|&word| word != "Yosys").nth(1).unwrap_or_default();
        let mut numbers = version.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().ok());
        match numbers.next().flatten().zip(numbers.next().flatten()) {
            Some(found) if found >= OLDEST => Ok(Self { version: version.to_owned(), path }),
            Some(_) => Err(unfit(&format!("is {version}"))),
            None => Err(unfit("is no Yosys")),
        }
    }

    /// Puts the pinned one in `cache`, unless it is there and runs. `on_download` hears if that takes a while.
    pub fn install(cache: &Cache, on_download: impl FnOnce()) -> Result<Self, ToolError> {
        let pinned = Self::pinned(cache);
        if Self::at(pinned.path.clone()).is_ok() {
            return Ok(pinned);
        }
        // The package fits one version of Python, so the command is bound to this very one.
        let python = Tool::PYTHON
            .run(Path::new("."), ["-c", "import sys; sys.version_info < (3, 10) or print(sys.executable)"])?;
        if python.trim().is_empty() {
            return Err(ToolError::Install {
                program: "yosys",
                log: "`python3` is older than 3.10".to_owned(),
            });
        }
        on_download();
        cache.keep_folder(pinned.path.parent().expect("it is in a folder"), |folder| {
            let temporary = Scratch::new()?;
            write_file(&temporary.path().join("requirements.txt"), REQUIREMENTS)?;
            let pip = "-m pip install --quiet --require-hashes --only-binary :all: --no-deps --no-compile -r requirements.txt --target";
            Tool::PYTHON.run(temporary.path(), pip.split(' ').map(OsStr::new).chain([folder.as_os_str()])).map_err(|error| match error {
                ToolError::Failed { log, .. } => ToolError::Install { program: "yosys", log },
                other => other,
            })?;
            let command = format!("#!/bin/sh\nexec '{}' -I -S \"${{0%/*}}/launcher.py\" \"$@\"\n", python.trim().replace('\'', r"'\''"));
            write_file(&folder.join("launcher.py"), LAUNCHER).and_then(|()| write_file(&folder.join("yosys"), command))?;
            // If this fails, so does the check below.
            let _ = fs::set_permissions(folder.join("yosys"), Permissions::from_mode(0o755));
            Ok(())
        })?;
        Self::at(pinned.path)
    }

    /// Runs it in `folder`. Returns what it printed, also where it failed, and the failure.
    pub fn attempt(
        &self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<(String, Option<ToolError>), ToolError> {
        let Output { printed, failure, .. } =
            Tool::YOSYS.output(self.path.as_os_str(), folder, arguments, &[])?;
        Ok((printed, failure))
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
