//! The Ibex example.

use std::path::Path;
use std::process::Command;
use std::sync::Once;

use super::yardsticks::{root, succeed};

/// What Verilator needs to build it.
pub const VERILATOR_OPTIONS: &str =
    "-Wno-fatal -Wno-lint -Wno-style -Wno-BLKANDNBLK -Wno-ENUMVALUE -DSYNTHESIS --x-assign 0";

/// Puts the example into `folder`, with a link to its core.
pub fn install(folder: &Path) {
    static INSTALL: Once = Once::new();
    let (example, cache) = (root().join("examples/ibex"), Path::new(env!("CARGO_TARGET_TMPDIR")));
    INSTALL.call_once(|| drop(succeed(Command::new(example.join("install")).arg(cache))));
    for name in ["campaign.toml", "ibex.f", "ibex_soc.sv", "soc_mem.sv", "prog.hex"] {
        std::fs::copy(example.join(name), folder.join(name)).unwrap();
    }
    std::os::unix::fs::symlink(cache.join("core"), folder.join("core")).unwrap();
}
