//! A program that must be recent, and so is not simply taken from the `PATH`.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::tool::{Output, on_path};
use crate::{Tool, ToolError, write_file};

/// One that has been found.
#[derive(Debug, Clone)]
pub struct Program {
    pub(crate) tool: Tool,
    /// Its command.
    pub path: PathBuf,
    /// Such as `0.71`.
    pub version: String,
}

impl Program {
    /// Runs it in `folder`, and returns what it printed also where it failed.
    pub fn attempt(
        &self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<Output, ToolError> {
        self.tool.output(self.path.as_os_str(), folder, arguments, &[])
    }
}

pub struct Wanted {
    pub tool: Tool,
    /// The word before its version.
    pub name: &'static str,
    /// The variable that names one.
    pub variable: &'static str,
    pub version_option: &'static str,
    pub oldest: (u32, u32),
    /// How the error starts if there is none.
    pub need: &'static str,
}

impl Wanted {
    /// The one that the variable names, else the `installed` one, else the one on the `PATH`.
    pub fn find(
        &self,
        installed: impl FnOnce() -> Option<Result<Program, ToolError>>,
    ) -> Result<Program, ToolError> {
        match std::env::var_os(self.variable).filter(|name| !name.is_empty()) {
            Some(name) => self.at(on_path(&name).unwrap_or_else(|| name.into())),
            None => (installed().or_else(|| on_path(self.tool.program().as_ref()).map(|path| self.at(path))))
                .unwrap_or_else(|| Err(self.lacking("there is none".to_owned()))),
        }
    }

    fn lacking(&self, found: String) -> ToolError {
        ToolError::NotRecent { need: self.need, found, variable: self.variable }
    }

    pub fn at(&self, path: PathBuf) -> Result<Program, ToolError> {
        let path = std::path::absolute(&path).unwrap_or(path);
        let unfit = |why: &str| self.lacking(format!("`{}` {why}", path.display()));
        let printed = match self.tool.output(path.as_os_str(), Path::new("."), [self.version_option], &[]) {
            Ok(Output { printed, failure: None, .. }) => printed,
            Err(error @ ToolError::Interrupted { .. }) => return Err(error),
            _ => return Err(unfit("does not run")),
        };
        let version =
            printed.split_whitespace().skip_while(|&word| word != self.name).nth(1).unwrap_or_default();
        let mut numbers = version.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().ok());
        match numbers.next().flatten().zip(numbers.next().flatten()) {
            Some(found) if found < self.oldest => Err(unfit(&format!("is {version}"))),
            // GHDL's other back ends lose the names of signals.
            Some(_) if printed.contains("code generator") && !printed.contains("mcode") => {
                Err(unfit("lacks the mcode back end"))
            }
            Some(_) => Ok(Program { tool: self.tool, version: version.to_owned(), path }),
            None => Err(unfit(&format!("is no {}", self.name))),
        }
    }
}

/// Writes a shell script that can be run.
pub fn write_command(path: &Path, script: &str) -> Result<(), ToolError> {
    write_file(path, format!("#!/bin/sh\n{script}\n"))?;
    // If this fails, so does its first run.
    let _ = fs::set_permissions(path, Permissions::from_mode(0o755));
    Ok(())
}
