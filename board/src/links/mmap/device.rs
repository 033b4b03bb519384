//! From a path to a window: what kind of device it names, and the traps of each kind.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::window::Window;
use super::{MapError, WINDOW_BYTES};

/// Opens, locks and maps `path`, with no access to the device. `sysfs` is where that is mounted.
pub fn open(path: &Path, sysfs: &Path) -> Result<Window, MapError> {
    let path = fs::canonicalize(path).map_err(unopened)?;
    let metadata = fs::metadata(&path).map_err(unopened)?;
    let (start, card) = if metadata.file_type().is_char_device() {
        let entry = sysfs_entry(&metadata, sysfs);
        // The node may have any name, as in a container, so the kernel's counts.
        let name = file_name(fs::read_link(&entry).as_deref().unwrap_or(&path));
        (start_in_device(&name, sysfs)?, Some(entry.join("device")))
    } else {
        let card = pci_device_of(&path)?;
        // A resource's length is its BAR's. A map may pass a file's end, but an access may not.
        check_room(metadata.len())?;
        (0, card)
    };
    let file = locked(File::options().read(true).write(true).open(&path).map_err(unopened)?)?;
    // One BAR can have several paths, such as `xdma0_user` and `resource0`. They share this folder.
    let card = card.and_then(|folder| File::open(folder).ok()).map(locked).transpose()?;
    Ok(Window::map(file, start).map_err(unmapped)?.holding(card))
}

fn locked(file: File) -> Result<File, MapError> {
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(MapError::InUse),
        Err(TryLockError::Error(cause)) => Err(MapError::Lock(cause)),
    }
}

pub fn unopened(cause: io::Error) -> MapError {
    match cause.kind() {
        ErrorKind::PermissionDenied => MapError::Permission(cause),
        _ => MapError::Open(cause),
    }
}

/// Lockdown lets a resource be opened, and then refuses the map.
pub fn unmapped(cause: io::Error) -> MapError {
    match cause.kind() {
        ErrorKind::PermissionDenied => MapError::Forbidden(cause),
        _ => MapError::Unmappable(cause),
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The link to a character device's folder.
fn sysfs_entry(metadata: &Metadata, sysfs: &Path) -> PathBuf {
    let number = metadata.rdev() as libc::dev_t;
    sysfs.join(format!("dev/char/{}:{}", libc::major(number), libc::minor(number)))
}

/// What follows `prefix` and a number in `name`.
fn after_numbered<'a>(prefix: &str, name: &'a str) -> Option<&'a str> {
    let numbered = name.strip_prefix(prefix)?;
    let rest = numbered.trim_start_matches(|character: char| character.is_ascii_digit());
    (rest.len() < numbered.len()).then_some(rest)
}

/// Where the registers start in the map of the character device `name`.
pub fn start_in_device(name: &str, sysfs: &Path) -> Result<usize, MapError> {
    match (after_numbered("uio", name), after_numbered("xdma", name)) {
        (Some(""), _) => start_in_uio_map(&sysfs.join("class/uio").join(name).join("maps/map0")),
        (_, Some(role)) if role.starts_with('_') && !["_user", "_bypass"].contains(&role) => {
            Err(MapError::XdmaEngineNode { user: name.replace(role, "_user") })
        }
        // Such a node has no length of its own. XDMA refuses a map that passes its BAR's end.
        _ => Ok(0),
    }
}

/// A UIO map begins at a page's start, and its `size` counts from there.
fn start_in_uio_map(folder: &Path) -> Result<usize, MapError> {
    let (size, offset) = (hexadecimal(folder.join("size"))?, hexadecimal(folder.join("offset"))?);
    check_room(size.saturating_sub(offset))?;
    let start = u16::try_from(offset).ok().filter(|start| start % 4 == 0);
    start.map(usize::from).ok_or_else(|| MapError::UioMap {
        attribute: folder.join("offset"),
        cause: io::Error::other(format!("{offset:#x} is not a word's place in a page")),
    })
}

fn hexadecimal(attribute: PathBuf) -> Result<u64, MapError> {
    let parse = |text: String| u64::from_str_radix(text.trim().trim_start_matches("0x"), 16);
    let number = fs::read_to_string(&attribute).and_then(|text| parse(text).map_err(io::Error::other));
    number.map_err(|cause| MapError::UioMap { attribute, cause })
}

fn check_room(bytes: u64) -> Result<(), MapError> {
    if bytes < WINDOW_BYTES as u64 { Err(MapError::TooShort { bytes }) } else { Ok(()) }
}

/// The PCI device's folder, if `path` is a `resourceN` beside an `enable`.
fn pci_device_of(path: &Path) -> Result<Option<PathBuf>, MapError> {
    let (name, enable) = (file_name(path), path.with_file_name("enable"));
    let Some(suffix) = after_numbered("resource", &name) else { return Ok(None) };
    match fs::read_to_string(&enable).as_deref().map(str::trim) {
        Ok(_) if suffix == "_wc" => Err(MapError::WriteCombining),
        // Enabling it here would be a write to a device that nothing has identified.
        Ok("0") => Err(MapError::Disabled { enable }),
        Ok(_) => Ok(path.parent().map(Path::to_owned)),
        Err(_) => Ok(None),
    }
}
