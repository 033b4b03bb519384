//! Running a program. Arguments are always a list: no shell ever sees them.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;

use crate::{Hold, INTERRUPTED, Scratch, ToolError};

/// What the C library says of a full disk.
const OUT_OF_SPACE: [&str; 2] = ["No space left on device", "Disk quota exceeded"];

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
    /// What installs and runs the pinned Yosys.
    pub const PYTHON: Self = Self { program: "python3", packages: "python3 python3-pip" };
    /// The synthesis suite, of any version. RTL takes a recent one: see [`crate::Yosys`].
    pub const YOSYS: Self = Self { program: "yosys", packages: "yosys" };
    /// What fetches Debian's packages.
    pub const APT_GET: Self = Self { program: "apt-get", packages: "apt" };
    /// What unpacks them.
    pub const DPKG_DEB: Self = Self { program: "dpkg-deb", packages: "dpkg" };
    /// The VHDL compiler, of any version. Designs take a recent one: see [`crate::Ghdl`].
    pub const GHDL: Self = Self { program: "ghdl", packages: "ghdl" };
    /// Place and route for the iCE40.
    pub const NEXTPNR_ICE40: Self = Self { program: "nextpnr-ice40", packages: "nextpnr-ice40" };
    /// The iCE40's bitstream packer.
    pub const ICEPACK: Self = Self { program: "icepack", packages: "fpga-icestorm" };
    /// The programmer of boards.
    pub const OPEN_FPGA_LOADER: Self = Self { program: "openFPGALoader", packages: "openfpgaloader" };
    /// What submits a job to Slurm.
    pub const SBATCH: Self = Self { program: "sbatch", packages: "slurm-client" };
    /// What lists Slurm's jobs.
    pub const SQUEUE: Self = Self { program: "squeue", packages: "slurm-client" };
    /// What runs a build's script.
    pub const SH: Self = Self { program: "sh", packages: "dash" };

    /// Its command.
    pub fn program(self) -> &'static str {
        self.program
    }

    /// Checks that the program is there, ahead of work that would be wasted without it.
    pub fn require(self) -> Result<(), ToolError> {
        let Self { program, packages } = self;
        if is_installed(program) { Ok(()) } else { Err(ToolError::Missing { program, packages }) }
    }

    /// Runs the program in `folder`, and returns what it printed on standard output.
    pub fn run(
        self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<String, ToolError> {
        self.run_with_errors(folder, arguments).map(|(printed, _)| printed)
    }

    /// Like [`Self::run`], and returns what it printed on standard error too.
    pub fn run_with_errors(
        self,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<(String, String), ToolError> {
        let Output { printed, errors, failure } =
            self.output(self.program.as_ref(), folder, arguments, &[])?;
        failure.map_or(Ok((printed, errors)), Err)
    }

    /// Like [`Self::run`], with these `variables` set.
    pub fn run_with(
        self,
        folder: &Path,
        arguments: &[&str],
        variables: &[(&str, &Path)],
    ) -> Result<String, ToolError> {
        let Output { printed, failure, .. } =
            self.output(self.program.as_ref(), folder, arguments, variables)?;
        failure.map_or(Ok(printed), Err)
    }

    /// Runs the program at `path`.
    pub(crate) fn output(
        self,
        path: &OsStr,
        folder: &Path,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
        variables: &[(&str, &Path)],
    ) -> Result<Output, ToolError> {
        let Self { program, packages } = self;
        let (hold, mut command) = (Hold::begin(), Command::new(path));
        command.args(arguments).current_dir(folder).envs(variables.iter().copied());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Compilers and synthesis leave their temporary files behind when they are killed.
        let builds = [Self::VERILATOR, Self::SH, Self::PYTHON, Self::APT_GET]
            .iter()
            .any(|tool| tool.program == program);
        let temporary = builds.then(Scratch::new).transpose()?;
        command.envs(temporary.iter().map(|folder| ("TMPDIR", folder.path())));
        let output = hold.spawn(&mut command).and_then(|child| child.wait_with_output());
        if INTERRUPTED.load(SeqCst) {
            return Err(ToolError::Interrupted { program });
        }
        let output = output.map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => ToolError::Missing { program, packages },
            _ => ToolError::Start { program, cause },
        })?;
        let text = |bytes| {
            String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
        };
        let (status, [printed, errors]) = (output.status, [output.stdout, output.stderr].map(text));
        let failure = (!status.success()).then(|| {
            let log = format!("{printed}{errors}");
            match OUT_OF_SPACE.iter().any(|words| log.contains(words)) {
                true => ToolError::OutOfSpace { program },
                false => ToolError::Failed { program, packages, status, log },
            }
        });
        Ok(Output { printed, errors, failure })
    }
}

/// What a program has done.
pub struct Output {
    /// Its standard output.
    pub printed: String,
    /// Its standard error.
    pub errors: String,
    /// Its failure, if it ended in one.
    pub failure: Option<ToolError>,
}

/// Where the `PATH` has `program`.
pub fn on_path(program: &OsStr) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).map(|folder| folder.join(program)).find(|path| path.is_file())
}

/// Whether `program` is on the `PATH`.
pub fn is_installed(program: &str) -> bool {
    on_path(program.as_ref()).is_some()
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
