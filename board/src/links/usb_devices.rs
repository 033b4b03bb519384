//! Finding FTDI chips on USB.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use flipsieve_hdl_templates::UsbPort;
use rusb::{Context, Device, UsbContext};

use super::ftdi::{self, Chip};
use crate::BoardError;

/// An attached USB device.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UsbDevice {
    /// The USB vendor id.
    pub vendor: u16,
    /// The USB product id.
    pub product: u16,
    /// What `--link usb:SERIAL` takes. It is missing if the device has none, or will not tell this user.
    pub serial_number: Option<String>,
    /// The device's name for itself, which may be missing for the same reasons.
    pub description: Option<String>,
    /// The number of its bus.
    pub bus: u8,
    /// Its address on that bus.
    pub address: u8,
}

impl fmt::Display for UsbDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(number) = &self.serial_number {
            write!(f, "`usb:{number}`, ")?;
        }
        write!(f, "{} ", self.description.as_deref().unwrap_or("USB device"))?;
        write!(f, "({:04x}:{:04x}, bus {}, address {})", self.vendor, self.product, self.bus, self.address)
    }
}

/// A device, with what it takes to open it.
pub struct Found {
    pub about: UsbDevice,
    pub device: Device<Context>,
    pub chip: Option<Chip>,
}

/// The attached devices with FTDI's vendor id. Listing them disturbs none that is in use.
pub fn attached_ftdi_devices() -> Result<Vec<UsbDevice>, BoardError> {
    Ok(scan(|vendor, _, _| vendor == ftdi::VENDOR)?.into_iter().map(|found| found.about).collect())
}

/// The one device that has `port`'s ids, or else a known chip, and that has `serial_number` if that is given.
pub fn find(port: Option<UsbPort>, serial_number: Option<&str>) -> Result<Found, BoardError> {
    let candidates = scan(|vendor, product, chip| match port {
        Some(port) => (vendor, product) == (port.vendor, port.product),
        None => vendor == ftdi::VENDOR && chip.is_some(),
    })?;
    let (mut matches, others): (Vec<_>, Vec<_>) = candidates
        .into_iter()
        .partition(|found| serial_number.is_none() || found.about.serial_number.as_deref() == serial_number);
    let lines = |list: &[Found]| list.iter().map(|found| format!("\n  {}", found.about)).collect::<String>();
    if matches.len() > 1 {
        return Err(BoardError::SeveralUsbBoards { list: lines(&matches) });
    }
    matches.pop().ok_or_else(|| {
        let wanted = match (serial_number, port) {
            (Some(number), _) => format!("the serial number `{number}`"),
            (None, Some(port)) => format!("the ids {:04x}:{:04x}", port.vendor, port.product),
            (None, None) => "a known FTDI chip".to_owned(),
        };
        let others = if others.is_empty() { String::new() } else { format!("; there is{}", lines(&others)) };
        BoardError::NoUsbBoard { wanted, others }
    })
}

/// A libusb that was built without udev then fails to start.
fn has_no_device_node() -> bool {
    cfg!(target_os = "linux")
        && !std::fs::read_dir("/dev/bus/usb").is_ok_and(|mut buses| buses.next().is_some())
}

fn scan(is_wanted: impl Fn(u16, u16, Option<Chip>) -> bool) -> Result<Vec<Found>, BoardError> {
    // Not rusb's global context, which panics on a machine with no USB.
    let devices = Context::new().and_then(|context| context.devices());
    if devices.is_err() && has_no_device_node() {
        return Ok(Vec::new());
    }
    let devices = devices.map_err(|error| BoardError::Link {
        peer: "USB".to_owned(),
        cause: io::Error::other(error),
        next_step: "check that this machine or container has USB, or use `--link serial:PATH`".to_owned(),
    })?;
    let examine = |device: Device<Context>| {
        let descriptor = device.device_descriptor().ok()?;
        let (vendor, product) = (descriptor.vendor_id(), descriptor.product_id());
        let chip = Chip::of(descriptor.device_version());
        is_wanted(vendor, product, chip).then(|| {
            let about = UsbDevice {
                vendor,
                product,
                serial_number: text(&device, "serial", descriptor.serial_number_string_index()),
                description: text(&device, "product", descriptor.product_string_index()),
                bus: device.bus_number(),
                address: device.address(),
            };
            Found { about, device, chip }
        })
    };
    let mut found: Vec<Found> = devices.iter().filter_map(examine).collect();
    found.sort_by_key(|found| (found.about.bus, found.about.address));
    Ok(found)
}

/// One of a device's strings. Linux has a copy that needs no permission; elsewhere the device is asked.
fn text(device: &Device<Context>, attribute: &str, index: Option<u8>) -> Option<String> {
    let index = index?;
    let copy =
        sysfs_folder(device, "").and_then(|folder| std::fs::read_to_string(folder.join(attribute)).ok());
    let text = copy.or_else(|| device.open().ok()?.read_string_descriptor_ascii(index).ok())?;
    Some(text.trim().replace(char::is_control, "?")).filter(|text| !text.is_empty())
}

/// Where Linux describes `device` or, with a `suffix` such as `:1.0`, one of its interfaces.
pub fn sysfs_folder(device: &Device<Context>, suffix: &str) -> Option<PathBuf> {
    let ports: Vec<String> = device.port_numbers().ok()?.iter().map(u8::to_string).collect();
    Some(Path::new("/sys/bus/usb/devices").join(format!(
        "{}-{}{suffix}",
        device.bus_number(),
        ports.join(".")
    )))
}
