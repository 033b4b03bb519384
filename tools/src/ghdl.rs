//! Finding a recent GHDL, and unpacking Debian 13's on a system that has none.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::program::{Program, Wanted, write_command};
use crate::{Cache, Scratch, Tool, ToolError, write_file};

const WANTED: Wanted = Wanted {
    tool: Tool::GHDL,
    name: "GHDL",
    variable: "FLIPSIEVE_GHDL",
    version_option: "--version",
    oldest: (5, 0),
    need: "reading VHDL takes GHDL 5 or later",
};
/// It runs on the C library of its own release.
const PACKAGES: [&str; 5] = ["ghdl-mcode", "ghdl-common", "libc6", "libgcc-s1", "zlib1g"];
const KEYRING: &str = "/usr/share/keyrings/debian-archive-keyring.gpg";
const COMMAND: &str = r#"root=${0%/*}/usr
GHDL_PREFIX=$root/lib/ghdl/mcode/vhdl exec "$root/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2" \
    --library-path "$root/lib/x86_64-linux-gnu" "$root/bin/ghdl-mcode" "$@""#;
const ELSEWHERE: &str = "it is unpacked only on Debian for x86-64, from its mirror; elsewhere, get GHDL 5 or later with \
    the mcode back end from your package manager or https://github.com/ghdl/ghdl/releases, and put it on the PATH or in FLIPSIEVE_GHDL";

/// One that is recent enough.
#[derive(Debug, Clone)]
pub struct Ghdl(pub Program);

impl Ghdl {
    /// The one that `FLIPSIEVE_GHDL` names, else the one in `cache`, else the one on the `PATH`.
    pub fn find(cache: &Cache) -> Result<Self, ToolError> {
        let unpacked = Self::unpacked(cache);
        WANTED.find(|| unpacked.is_file().then(|| WANTED.at(unpacked))).map(Self)
    }

    fn unpacked(cache: &Cache) -> PathBuf {
        cache.entry("ghdl", [COMMAND]).join("ghdl")
    }

    /// Puts one in `cache`, unless one is found. `on_download` hears if that takes a while.
    pub fn install(cache: &Cache, on_download: impl FnOnce()) -> Result<Self, ToolError> {
        if let Ok(found) = Self::find(cache) {
            return Ok(found);
        }
        let failed = |log| ToolError::Install { program: "ghdl", log, help: ELSEWHERE };
        let listed = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Architecture: amd64"];
        let mirrors = Tool::APT_GET.run(Path::new("."), listed).unwrap_or_default();
        let Some(mirror) = mirrors.lines().next().filter(|_| cfg!(target_arch = "x86_64")) else {
            return Err(failed("apt knows no mirror of Debian here".to_owned()));
        };
        on_download();
        let path = Self::unpacked(cache);
        cache.keep_folder(path.parent().expect("it is in a folder"), |folder| {
            unpack(mirror, folder).map_err(|error| match error {
                ToolError::Failed { log, .. } => failed(log),
                other => other,
            })
        })?;
        WANTED.at(path).map(Self)
    }
}

/// apt checks the packages against Debian's keys, and keeps all its state in a temporary folder.
fn unpack(mirror: &str, folder: &Path) -> Result<(), ToolError> {
    let temporary = Scratch::new()?;
    let here = temporary.path();
    for name in ["lists/partial", "parts"] {
        // If this fails, so does apt.
        let _ = std::fs::create_dir_all(here.join(name));
    }
    let places = [
        ("Etc::SourceList", "sources.list"),
        ("Etc::SourceParts", "parts"),
        ("State::Lists", "lists"),
        ("State::Status", "status"),
        ("Cache", "."),
    ];
    let settings =
        places.map(|(key, name)| format!("Dir::{key} \"{}\";\n", here.join(name).display())).concat();
    // The system's hooks would run after an update, and would write outside the folder.
    let quiet =
        "#clear APT::Update;\n#clear Acquire::IndexTargets::deb::DEP-11;\nAcquire::Languages \"none\";\n";
    write_file(&here.join("apt.conf"), settings + quiet)?;
    write_file(&here.join("status"), "")?;
    write_file(&here.join("sources.list"), format!("deb [signed-by={KEYRING}] {mirror} trixie main\n"))?;
    Tool::APT_GET.run(here, ["-c", "apt.conf", "--error-on=any", "update"])?;
    Tool::APT_GET.run(here, ["-c", "apt.conf", "download"].iter().chain(&PACKAGES))?;
    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.to_owned());
    let files = std::fs::read_dir(here).into_iter().flatten().flatten().map(|entry| entry.path());
    for package in files.filter(|path| path.extension().is_some_and(|ending| ending == "deb")) {
        Tool::DPKG_DEB.run(here, [OsStr::new("-x"), package.as_os_str(), folder.as_os_str()])?;
    }
    write_command(&folder.join("ghdl"), COMMAND)
}
