//! Memory that `fork` would leave shared: mapped files, and segments that other programs see.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;

/// Replaces each shared mapping with a private one of the same contents. One that is read-only may not stay so.
pub fn make_private() -> io::Result<()> {
    for line in String::from_utf8_lossy(&std::fs::read("/proc/self/maps")?).lines() {
        let fields: Vec<&str> = line.splitn(6, ' ').collect();
        let [range, rights @ ("r--s" | "rw-s" | "rwxs"), offset, _, inode, ref path @ ..] = fields[..] else {
            continue;
        };
        let hex = |text| usize::from_str_radix(text, 16).map_err(io::Error::other);
        let (start, end) = range.split_once('-').unwrap_or_default();
        let (start, length) = (hex(start)? as *mut libc::c_void, hex(end)? - hex(start)?);
        let right = |letter, right| if rights.contains(letter) { right } else { 0 };
        let access = libc::PROT_READ | right('w', libc::PROT_WRITE) | right('x', libc::PROT_EXEC);
        let is_it = |file: &File| {
            file.metadata().is_ok_and(|about| about.is_file() && about.ino().to_string() == inode)
        };
        let file = path.first().and_then(|path| File::open(path.trim_start()).ok()).filter(is_it);
        // SAFETY: the range is a whole mapping, and has the same contents and access afterwards.
        let mapped = unsafe {
            if let Some(file) = file {
                let flags = libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE;
                libc::mmap(start, length, access, flags, file.as_raw_fd(), hex(offset)? as libc::off_t)
            } else {
                let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
                let copy = libc::mmap(std::ptr::null_mut(), length, libc::PROT_WRITE, flags, -1, 0);
                if copy == libc::MAP_FAILED {
                    return Err(io::Error::last_os_error());
                }
                std::ptr::copy_nonoverlapping(start.cast::<u8>(), copy.cast(), length);
                libc::mprotect(copy, length, access);
                libc::mremap(copy, length, length, libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED, start)
            }
        };
        if mapped == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
    }
    Ok(())
}
