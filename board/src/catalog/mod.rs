//! Boards as data: the files that are built in, and the user's own.

mod file;

use std::path::{Path, PathBuf};

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, did_you_mean, listed, quoted};
use flipsieve_hdl_templates::board_templates::Part;
use flipsieve_hdl_templates::{Loader, UsbPort};
use serde::Deserialize;

const FOLDER_VARIABLE: &str = "FLIPSIEVE_BOARDS";

macro_rules! built_in {
    ($($name:literal),+) => { [$(($name, include_str!(concat!("../../boards/", $name, ".toml")))),+] };
}

/// From small to large within each family.
const BUILT_IN: [(&str, &str); 9] = built_in!(
    "icebreaker",
    "hx8k",
    "ulx3s-12f",
    "ulx3s-25f",
    "ulx3s-45f",
    "ulx3s-85f",
    "arty-a7-35t",
    "arty-a7-100t",
    "axi"
);

/// A board, as its file describes it.
#[derive(Debug, Clone)]
pub struct BoardSpec {
    /// What `--board` calls it.
    pub name: String,
    /// Other names for it.
    pub aliases: Vec<String>,
    /// What it is, in a few words.
    pub description: String,
    /// The kind of FPGA.
    pub family: Family,
    /// The block RAMs that a build may take.
    pub block_rams: u64,
    /// The rate of the board's clock.
    pub oscillator_hz: u64,
    /// The fastest clock for a build that names none.
    pub default_hz: u64,
    /// All that a bitstream needs. An AXI4-Lite core has none of it.
    pub standalone: Option<Standalone>,
}

/// A board that flipsieve has to itself, and reaches through a UART.
#[derive(Debug, Clone)]
pub struct Standalone {
    /// The FPGA.
    pub part: Part,
    /// Its look-up tables.
    pub logic_cells: u64,
    /// Its pins.
    pub pins: Pins,
    /// The line's highest rate.
    pub baud: u32,
    /// The board's own FTDI chip.
    pub usb: Option<UsbPort>,
    /// How to program it.
    pub loader: Option<Loader>,
}

/// The pins of the top module's ports, as `Wiring` describes them.
#[derive(Debug, Clone)]
pub struct Pins {
    pub(crate) clock: String,
    pub(crate) rx: String,
    pub(crate) tx: String,
    pub(crate) hold_high: Vec<String>,
    pub(crate) io_standard: String,
}

/// The FPGA families that there is a flow for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// Lattice iCE40, with Yosys and nextpnr.
    Ice40,
    /// Lattice ECP5, with Yosys and nextpnr.
    Ecp5,
    /// Xilinx 7 series, with Vivado.
    Xilinx7,
}

/// The boards that `--board` knows by name.
#[derive(Debug, Clone)]
pub struct Catalog(Vec<BoardSpec>);

impl Catalog {
    /// The built-in boards and those in [`Self::user_folder`], which replace any of the same name.
    pub fn of_user() -> Result<Self> {
        let built_in = BUILT_IN.iter().map(|(name, text)| file::parse(&Source::from_text(name, text)));
        let mut boards = built_in.collect::<Result<Vec<_>>>()?;
        let mut own: Vec<(PathBuf, BoardSpec)> = Vec::new();
        for path in files_in(&Self::user_folder())? {
            let board = read(&path)?;
            if let Some((other, _)) = own.iter().find(|(_, other)| key(&other.name) == key(&board.name)) {
                let [first, second] = [other, &path].map(|path| quoted(&path.display().to_string()));
                let message = format!("{first} and {second} both describe {}", quoted(&board.name));
                return Err(Diagnostic::new(message).help("change `name` in one of them"));
            }
            boards.retain(|other| key(&other.name) != key(&board.name));
            own.push((path, board));
        }
        boards.extend(own.into_iter().map(|(_, board)| board));
        Ok(Self(boards))
    }

    /// `$FLIPSIEVE_BOARDS`, else `flipsieve/boards` in `$XDG_CONFIG_HOME` or in `~/.config`.
    pub fn user_folder() -> PathBuf {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let settings = || {
            variable("XDG_CONFIG_HOME")
                .unwrap_or_else(|| std::env::home_dir().unwrap_or_default().join(".config"))
        };
        variable(FOLDER_VARIABLE).unwrap_or_else(|| settings().join("flipsieve/boards"))
    }

    /// Every board.
    pub fn boards(&self) -> &[BoardSpec] {
        &self.0
    }

    /// The board with this name or alias, or the one in this file.
    pub fn find(&self, wanted: &Path) -> Result<BoardSpec> {
        if is_board_file(wanted) || wanted.is_file() && wanted.components().count() > 1 {
            return read(wanted);
        }
        // A config file puts its folder in front of what may be a path.
        let name = wanted.file_name().unwrap_or_default().to_string_lossy();
        let wanted = key(&name);
        let by_name = self.0.iter().find(|board| key(&board.name) == wanted);
        let by_alias = || self.0.iter().rfind(|board| board.aliases.iter().any(|alias| key(alias) == wanted));
        if let Some(board) = by_name.or_else(by_alias) {
            return Ok(board.clone());
        }
        let names = || self.0.iter().map(|board| &board.name);
        let sizes: Vec<_> = names().filter(|name| key(name).starts_with(&wanted)).collect();
        if sizes.len() > 1 && wanted.len() > 2 {
            return Err(diagnostic!("several boards are called {}", quoted(&name))
                .help(format!("choose from {}", listed(sizes))));
        }
        let guess = did_you_mean(&name, names().chain(self.0.iter().flat_map(|board| &board.aliases)));
        Err(diagnostic!("no board is called {}", quoted(&name))
            .help(format!("{guess}`flipsieve boards` lists them, and `--board FILE.toml` takes your own")))
    }
}

/// Names match whatever their case and punctuation.
fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn is_board_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

fn read(path: &Path) -> Result<BoardSpec> {
    file::parse(&Source::read(path, "a board file")?)
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match std::fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(_) if !folder.exists() => return Ok(Vec::new()),
        Err(cause) => {
            let message =
                format!("cannot list the boards in {}: {cause}", quoted(&folder.display().to_string()));
            return Err(
                Diagnostic::new(message).help(format!("point {FOLDER_VARIABLE} at a folder of board files"))
            );
        }
    };
    // Editors and macOS leave hidden files with the same ending.
    let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> =
        shown.map(|entry| entry.path()).filter(|path| is_board_file(path)).collect();
    paths.sort();
    Ok(paths)
}
