//! The independent programs and the public data that results are held against.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The repository.
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()
}

/// The folder of public data and reference programs, if it is there.
pub fn find_shared() -> Option<PathBuf> {
    let folder = root().join(std::env::var_os("FLIPSIEVE_SHARED").unwrap_or("../shared".into()));
    folder.join("reference").is_dir().then_some(folder)
}

/// Runs `command`, which must be installed and must succeed, and returns its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; `tests/run` installs it"));
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{command:?} failed:\n{text}\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    text
}

/// The plain simulator, set to run the case in `folder`. Outputs that start with `alarm` are alarms.
pub fn plain(folder: &Path) -> Command {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    let mut command = Command::new(PROGRAM.get_or_init(|| compile("plain")));
    command.current_dir(folder).args(["design.bench", "vectors.txt", "faults.csv", "alarm"]);
    command
}

/// The plain stuck-at simulator, set to run the case in `folder`. A further argument is a fault list.
pub fn plain_stuck(folder: &Path) -> Command {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    let mut command = Command::new(PROGRAM.get_or_init(|| compile("plain-stuck")));
    command.current_dir(folder).args(["design.bench", "vectors.txt"]);
    command
}

fn compile(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (built, program) = (folder.join(format!("{name}-{}", std::process::id())), folder.join(name));
    let source = root().join(format!("tests/reference/{name}.c"));
    succeed(Command::new("cc").args(["-O2", "-o"]).arg(&built).arg(source));
    std::fs::rename(built, &program).unwrap();
    program
}

/// Writes `design.bench`, `vectors.txt` and `faults.csv` into `folder`.
pub fn make_case(shared: &Path, design: &str, options: &str, folder: &Path) {
    let mut command = Command::new("python3");
    command.arg(shared.join("reference/make-case")).arg(shared.join("data").join(design)).arg(folder);
    succeed(command.args(options.split_whitespace()));
}
