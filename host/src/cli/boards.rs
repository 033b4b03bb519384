//! `flipsieve boards`.

use std::fmt::Write;

use anyhow::Result;
use clap::Args;
use flipsieve_board::bitstream::megahertz;
use flipsieve_board::catalog::{BoardSpec, Catalog};
use flipsieve_board::links::{UsbDevice, attached_ftdi_devices};
use flipsieve_diagnostics::{grouped, listed, printable};

use super::terminal;

/// List the boards that `build` knows, and those that are attached
#[derive(Args)]
#[command(after_help = "Example:\n  flipsieve boards")]
pub struct Boards {}

impl Boards {
    pub fn execute(self) -> Result<()> {
        let catalog = Catalog::of_user()?;
        let mut text = known(catalog.boards());
        writeln!(text, "\nadd your own as files in {}\n", Catalog::user_folder().display())?;
        match attached_ftdi_devices() {
            Ok(devices) if devices.is_empty() => text += "attached: no FTDI device on USB\n",
            Ok(devices) => {
                text += "attached:\n";
                text.extend(devices.iter().map(|device| attached(device, catalog.boards())));
            }
            Err(error) => {
                writeln!(text, "attached: unknown, since {}", error.to_string().lines().next().unwrap_or(""))?
            }
        }
        terminal::print(&printable(&text))
    }
}

fn known(boards: &[BoardSpec]) -> String {
    let width = boards.iter().map(|board| board.name.len()).max().unwrap_or(0);
    let line = |[name, cells, rams, clock, about]: [&str; 5]| {
        format!("{name:<width$}  {cells:>11}  {rams:>10}  {clock:>5}  {about}").trim_end().to_owned() + "\n"
    };
    let row = |board: &BoardSpec| {
        let cells = board.standalone.as_ref().map(|board| grouped(board.logic_cells)).unwrap_or_default();
        let clock = megahertz(board.oscillator_hz).to_string();
        line([&board.name, &cells, &grouped(board.block_rams), &clock, &board.description])
    };
    line(["board", "logic cells", "block RAMs", "MHz", ""]) + &boards.iter().map(row).collect::<String>()
}

/// Many boards share a chip, so its ids only narrow down which one this is.
fn attached(device: &UsbDevice, boards: &[BoardSpec]) -> String {
    let has_chip = |board: &&BoardSpec| {
        let port = board.standalone.as_ref().and_then(|board| board.usb);
        port.is_some_and(|port| (port.vendor, port.product) == (device.vendor, device.product))
    };
    match listed(boards.iter().filter(has_chip).map(|board| &board.name)) {
        names if names.is_empty() => format!("  {device}\n"),
        names => format!("  {device}, with the chip of {names}\n"),
    }
}
