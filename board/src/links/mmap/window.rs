//! The mapped registers, and all of the link's unsafe code.
//!
//! When a PCI device is removed from sysfs or a file is cut short, its map stays, and the next access raises
//! `SIGBUS`. A handler puts plain memory in the map's place, so that the access ends and is
//! reported as an error.
#![expect(unsafe_code, reason = "device memory is reached only through raw pointers")]

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering, compiler_fence, fence};
use std::{io, mem, ptr};

use memmap2::{MmapOptions, MmapRaw};

use super::{MapError, WINDOW_BYTES, Words};

pub struct Window {
    map: MmapRaw,
    start: usize,
    is_lost: bool,
    /// Open for the sake of their locks.
    files: Vec<File>,
}

impl Window {
    /// Maps the registers that are `start` bytes into `file`.
    pub fn map(file: File, start: usize) -> io::Result<Self> {
        assert!(start.is_multiple_of(4));
        // The length is explicit because a device's is 0. The offset stays 0 because UIO takes it
        // for the number of a map.
        let map = MmapOptions::new().len(start + WINDOW_BYTES).map_raw(&file)?;
        EARLIER_ACTION.get_or_init(catch_bus_errors);
        Ok(Self { map, start, is_lost: false, files: vec![file] })
    }

    /// Keeps `lock` for as long as the map.
    pub fn holding(mut self, lock: Option<File>) -> Self {
        self.files.extend(lock);
        self
    }

    /// Calls `access` with an aligned pointer to the word at `offset`, inside the map.
    fn with_word<T>(&mut self, offset: u32, access: impl FnOnce(*mut u32) -> T) -> Result<T, MapError> {
        assert!(offset.is_multiple_of(4) && (offset as usize) < WINDOW_BYTES, "no register at {offset:#x}");
        let base = self.map.as_mut_ptr();
        let result = ACCESS.with(|current| {
            current.base.store(base, Ordering::Relaxed);
            current.bytes.store(self.map.len(), Ordering::Relaxed);
            compiler_fence(Ordering::SeqCst);
            let result = access(base.wrapping_add(self.start + offset as usize).cast());
            compiler_fence(Ordering::SeqCst);
            current.bytes.store(0, Ordering::Relaxed);
            self.is_lost |= current.has_failed.swap(false, Ordering::Relaxed);
            result
        });
        if self.is_lost { Err(MapError::BusError) } else { Ok(result) }
    }
}

// Each word is one volatile 32-bit access, little-endian as on PCI. The fences keep the doorbell
// behind its request, and a reply behind its acknowledgement.
impl Words for Window {
    fn read(&mut self, offset: u32) -> Result<u32, MapError> {
        // SAFETY: the pointer is aligned and mapped, and no reference to the map exists.
        let word = self.with_word(offset, |place| unsafe { place.read_volatile() })?;
        fence(Ordering::Acquire);
        Ok(u32::from_le(word))
    }

    fn write(&mut self, offset: u32, word: u32) -> Result<(), MapError> {
        fence(Ordering::Release);
        // SAFETY: as for a read, and the map is writable.
        self.with_word(offset, |place| unsafe { place.write_volatile(word.to_le()) })
    }
}

/// The map that a thread is accessing, for the signal handler. It has no bytes between accesses.
struct Access {
    base: AtomicPtr<u8>,
    bytes: AtomicUsize,
    has_failed: AtomicBool,
}

thread_local! {
    // Constant and with no destructor, so a signal handler may use it.
    static ACCESS: Access = const {
        Access { base: AtomicPtr::new(ptr::null_mut()), bytes: AtomicUsize::new(0), has_failed: AtomicBool::new(false) }
    };
}

static EARLIER_ACTION: OnceLock<libc::sigaction> = OnceLock::new();

/// Installs the handler, and returns the action that it replaces.
fn catch_bus_errors() -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the form that SA_SIGINFO needs.
    unsafe {
        let (mut action, mut earlier): (libc::sigaction, libc::sigaction) = mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut earlier);
        earlier
    }
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes a valid `info`. The pages replaced are those of a live `Window`,
    // which holds only raw pointers to them and unmaps them as before. All calls are system calls.
    ACCESS.with(|current| unsafe {
        let (base, bytes) = (current.base.load(Ordering::Relaxed), current.bytes.load(Ordering::Relaxed));
        let is_ours = (*info).si_addr().addr().wrapping_sub(base.addr()) < bytes;
        let (rights, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        if is_ours && libc::mmap(base.cast(), bytes, rights, flags, -1, 0) != libc::MAP_FAILED {
            current.has_failed.store(true, Ordering::Relaxed);
        } else {
            // The fault recurs on return, and meets what it would have met without this handler.
            libc::sigaction(signal, EARLIER_ACTION.get().unwrap_or(&mem::zeroed()), ptr::null_mut());
        }
    });
}
