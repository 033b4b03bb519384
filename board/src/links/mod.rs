//! The links to real boards.

mod frame;
mod framed;
mod ftdi;
mod mmap;
mod serial;
mod usb;
pub(crate) mod usb_devices;

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use flipsieve_hdl_templates::ManifestBoard;

pub use self::usb_devices::{UsbDevice, attached_ftdi_devices};
use crate::{BoardError, Link};

/// Where a board is, as `--link` says it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkAddress {
    /// An FTDI chip: the one with this serial number, or else the only one.
    Usb(Option<String>),
    /// A serial port.
    Serial(PathBuf),
    /// A file to map: a PCIe BAR, or an XDMA or UIO device.
    Mmap(PathBuf),
}

impl LinkAddress {
    /// Opens the link for this program alone. A build from `instrument` has no `board`.
    pub fn open(&self, board: Option<&ManifestBoard>) -> Result<Box<dyn Link>, BoardError> {
        match self {
            Self::Usb(serial_number) => usb::open(serial_number.as_deref(), board),
            Self::Serial(path) => serial::open(path, board),
            Self::Mmap(path) => mmap::open(path, board),
        }
    }
}

impl FromStr for LinkAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "usb" => Ok(Self::Usb(None)),
            Some(("usb", number)) if !number.is_empty() => Ok(Self::Usb(Some(number.to_owned()))),
            Some(("serial", path)) if !path.is_empty() => Ok(Self::Serial(path.into())),
            Some(("mmap", path)) if !path.is_empty() => Ok(Self::Mmap(path.into())),
            _ => Err("give `usb`, `usb:SERIAL`, `serial:PATH` or `mmap:PATH`".into()),
        }
    }
}

impl fmt::Display for LinkAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usb(None) => write!(f, "usb"),
            Self::Usb(Some(number)) => write!(f, "usb:{number}"),
            Self::Serial(path) => write!(f, "serial:{}", path.display()),
            Self::Mmap(path) => write!(f, "mmap:{}", path.display()),
        }
    }
}
