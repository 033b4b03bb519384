//! Programming a board through openFPGALoader.

use std::path::{Path, PathBuf};

use flipsieve_diagnostics::{Diagnostic, diagnostic, quoted, sha256};
use flipsieve_hdl_templates::board_templates::{CHECKSUMS, SCRIPT};
use flipsieve_hdl_templates::{Bridge, LoadInto, Loader, Manifest, ManifestBoard};
use flipsieve_tools::{Tool, ToolError};

use super::BitstreamError;
use crate::BoardError;
use crate::links::{UsbDevice, usb_devices};

/// A bitstream that is known to belong to its manifest, on its way into a board.
#[derive(Debug)]
pub struct Loading<'a> {
    /// The board.
    pub board: &'a ManifestBoard,
    /// Where the bitstream will go.
    pub memory: LoadInto,
    folder: PathBuf,
    bitstream: &'a str,
    loader: &'a Loader,
    device: Option<UsbDevice>,
}

impl<'a> Loading<'a> {
    /// Checks the build in `folder`, whose manifest is `manifest`.
    pub fn of(folder: &Path, manifest: &'a Manifest) -> Result<Self, Diagnostic> {
        let shown = |name: &str| quoted(&folder.join(name).display().to_string());
        let Some(board) = &manifest.board else {
            return Err(diagnostic!("{} describes HDL for no board", shown(Manifest::FILE))
                .help("make a bitstream with `flipsieve build DESIGN --board NAME`"));
        };
        let Some(bitstream) = board.bitstream.as_deref() else {
            return Err(diagnostic!("{} is a core, and has no bitstream", quoted(&board.name))
                .help(format!("add it to your project with {}, and load that", shown("add_core.tcl"))));
        };
        let rebuild = format!("run {}, or `flipsieve build` again", shown(SCRIPT));
        if !folder.join(bitstream).is_file() {
            return Err(diagnostic!("there is no {}", shown(bitstream)).help(rebuild));
        }
        let sums = std::fs::read_to_string(folder.join(CHECKSUMS)).unwrap_or_default();
        let is_listed = |name: &&str| {
            let hash = std::fs::read(folder.join(name)).map(|bytes| sha256(&bytes));
            hash.is_ok_and(|hash| sums.lines().any(|line| line.starts_with(&hash) && line.ends_with(name)))
        };
        if let Some(name) = [bitstream, Manifest::FILE].iter().find(|name| !is_listed(name)) {
            let message = format!("{} is not as a finished build left it, says {CHECKSUMS}", shown(name));
            return Err(Diagnostic::new(message).help(rebuild));
        }
        let Some(loader) = &board.loader else {
            return Err(diagnostic!("the board file of {} has no `[load]`", quoted(&board.name)).help(
                format!("add one and build again, or load {} with the board's own tool", shown(bitstream)),
            ));
        };
        Ok(Self { board, memory: loader.memory, folder: folder.to_owned(), bitstream, loader, device: None })
    }

    /// Picks the attached board that has `serial_number`, or else the only one. openFPGALoader would
    /// take the first, and ignores its own option for serial numbers on an iCE40.
    pub fn choose(&mut self, serial_number: Option<&str>) -> Result<(), BoardError> {
        let port = match self.board.bridge {
            Bridge::Uart { usb, .. } if self.loader.cable.is_none() => usb,
            _ => None,
        };
        if port.is_none() && serial_number.is_none() {
            return Ok(());
        }
        match usb_devices::find(port, serial_number) {
            Ok(found) => self.device = Some(found.about),
            Err(error @ BoardError::SeveralUsbBoards { .. }) => return Err(error),
            Err(error) if serial_number.is_some() => return Err(error),
            // openFPGALoader may know the board under other ids, and says so if it does not.
            Err(_) => {}
        }
        Ok(())
    }

    /// Programs the board.
    pub fn run(&self) -> Result<(), BitstreamError> {
        let names = [("--board", &self.loader.board), ("--cable", &self.loader.cable)];
        let named = names.into_iter().filter_map(|(option, name)| Some([option.to_owned(), name.clone()?]));
        let place =
            |device: &UsbDevice| ["--busdev-num".to_owned(), format!("{}:{}", device.bus, device.address)];
        let mut arguments: Vec<String> = named.chain(self.device.as_ref().map(place)).flatten().collect();
        // Always stated: for some boards the default is flash.
        let memory: &[&str] = match self.memory {
            LoadInto::Sram => &["--write-sram"],
            LoadInto::Flash => &["--write-flash", "--verify"],
        };
        arguments.extend(memory.iter().map(|&option| option.to_owned()));
        arguments.push(format!("./{}", self.bitstream));
        match Tool::OPEN_FPGA_LOADER.run_with_errors(&self.folder, arguments) {
            // It exits with 0 even if an iCE40 does not start, or its flash reads back wrong.
            Ok((printed, errors)) if errors.to_lowercase().contains("fail") => {
                Err(BitstreamError::Load { log: printed + &errors })
            }
            Ok(_) => Ok(()),
            Err(ToolError::Failed { log, .. }) => Err(BitstreamError::Load { log }),
            Err(error) => Err(error.into()),
        }
    }
}
