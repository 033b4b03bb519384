//! How a mapped device or file fails.

use std::io;
use std::path::PathBuf;

use flipsieve_hdl_templates::registers::WINDOW_BYTES;

/// Why a path does not lead to a board, or no longer does.
#[derive(Debug, thiserror::Error)]
pub enum MapError {
    #[error(
        "{0}\nhelp: check that the card is listed and its driver loaded; the path is like `/sys/bus/pci/devices/0000:01:00.0/resource0`, `/dev/xdma0_user` or `/dev/uio0`"
    )]
    Open(io::Error),
    #[error("{0}\nhelp: as root, give your user read and write permission on it, for good with a udev rule")]
    Permission(io::Error),
    #[error("another program is using it\nhelp: wait for that one to end; `lslocks` names it")]
    InUse,
    #[error("it cannot be locked: {0}\nhelp: put the file on a local file system")]
    Lock(io::Error),
    #[error(
        "it has {bytes} bytes, and the registers take {WINDOW_BYTES}\nhelp: give the BAR, the device or the file of the flipsieve core, and make it 64 KiB or more"
    )]
    TooShort { bytes: u64 },
    #[error("it combines and reorders writes\nhelp: give the same path without `_wc`")]
    WriteCombining,
    #[error("the PCI device is disabled\nhelp: as root, write 1 to `{}`", enable.display())]
    Disabled { enable: PathBuf },
    #[error("it belongs to the XDMA engine, and not to the design\nhelp: give `{user}`, in the same folder")]
    XdmaEngineNode { user: String },
    #[error(
        "it is the XDMA engine's own BAR\nhelp: enable the engine's AXI4-Lite master, and give that BAR, which comes first"
    )]
    XdmaEngineBar,
    #[error(
        "`{}` does not describe a map: {cause}\nhelp: give the device a 64 KiB `reg` in the device tree; reach a PCIe card by its `resourceN`",
        attribute.display()
    )]
    UioMap { attribute: PathBuf, cause: io::Error },
    #[error(
        "the kernel refuses to map it: {0}\nhelp: if `/sys/kernel/security/lockdown` shows lockdown, as under Secure Boot, reach the card through XDMA or UIO"
    )]
    Forbidden(io::Error),
    #[error(
        "it cannot be mapped: {0}\nhelp: give a memory BAR of 64 KiB or more that no driver holds for itself; a serial port is `serial:PATH`"
    )]
    Unmappable(io::Error),
    #[error(
        "it reads all ones, as when the card is off the bus\nhelp: load the bitstream, then remove and rescan the card, or restart the host with the card powered"
    )]
    AllOnes,
    #[error(
        "it has not answered a write for {seconds} seconds\nhelp: check the core's clock and reset or, for a file, that its server runs"
    )]
    Deaf { seconds: u64 },
    #[error(
        "an access ended in a bus error\nhelp: check that the card was not removed, nor the file cut short, and run again"
    )]
    BusError,
}
