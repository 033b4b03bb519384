//! A copy's files. It reads the real ones at places of its own, and writes to stand-ins in memory.
//!
//! [`open`] runs in a signal handler, so it and what it calls neither allocate nor lock.

use std::ffi::{CStr, CString, c_char};
use std::hash::BuildHasher;
use std::io;
use std::os::fd::RawFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use foldhash::fast::FixedState;

use super::{checked, die_of};

/// The files that have been opened for writing, whose real contents are therefore not the copy's.
static WRITTEN: [AtomicU64; 4096] = [const { AtomicU64::new(0) }; 4096];
static WRITTEN_COUNT: AtomicUsize = AtomicUsize::new(0);

fn is_regular(about: &libc::stat) -> bool {
    about.st_mode & libc::S_IFMT == libc::S_IFREG
}

fn identity(about: &libc::stat) -> Option<u64> {
    is_regular(about).then(|| about.st_ino ^ about.st_dev.rotate_left(40))
}

/// A file that exists only for the copy is known by the last part of its `path`.
fn identity_of(path: *const c_char, about: &io::Result<libc::stat>) -> Option<u64> {
    match about {
        Ok(about) => identity(about),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            // SAFETY: the kernel has just read it as a string.
            let name = unsafe { CStr::from_ptr(path) }.to_bytes().rsplit(|&byte| byte == b'/').next();
            name.map(|name| FixedState::default().hash_one(name))
        }
        Err(_) => None,
    }
}

fn was_written(identity: u64) -> bool {
    let written = WRITTEN.get(..WRITTEN_COUNT.load(Relaxed));
    written.is_none_or(|all| all.iter().any(|file| file.load(Relaxed) == identity))
}

fn note_written(identity: Option<u64>) {
    if let Some(identity) = identity.filter(|&identity| !was_written(identity)) {
        WRITTEN.get(WRITTEN_COUNT.fetch_add(1, Relaxed)).inspect(|file| file.store(identity, Relaxed));
    }
}

/// Stands in for a call that gives `path` other contents without opening it.
pub fn overwrite(folder: RawFd, path: *const c_char) -> io::Result<i32> {
    note_written(identity_of(path, &stat(folder, path, 0)));
    Ok(0)
}

/// What `path` names in `folder`, or with an empty path the descriptor itself.
fn stat(folder: RawFd, path: *const c_char, flags: i32) -> io::Result<libc::stat> {
    // SAFETY: zeros are a valid `stat`, and the kernel checks the path.
    unsafe {
        let mut about = std::mem::zeroed();
        checked(libc::fstatat(folder, path, &mut about, flags)).map(|_| about)
    }
}

/// A new file in memory, at `offset`, with the contents of `original` if there is one.
fn stand_in(original: Option<RawFd>, flags: i32, offset: libc::off_t) -> io::Result<RawFd> {
    // SAFETY: these take plain values, a C string, and a number that outlives the call.
    unsafe {
        let file = checked(libc::memfd_create(c"stand-in".as_ptr(), 0))?;
        let mut copied = 0;
        while let Some(original) = original
            && checked(libc::sendfile(file, original, &mut copied, 1 << 30))? > 0
        {}
        checked(libc::fcntl(file, libc::F_SETFL, flags & libc::O_APPEND))?;
        checked(libc::lseek(file, offset, libc::SEEK_SET))?;
        Ok(file)
    }
}

fn close(descriptor: RawFd) {
    // SAFETY: the callers own it.
    unsafe { libc::close(descriptor) };
}

fn replace(descriptor: RawFd, with: RawFd) -> io::Result<()> {
    // SAFETY: the descriptor stays open, so whoever owns it still can use and close it.
    checked(unsafe { libc::dup2(with, descriptor) }).map(drop)
}

/// Stands in for `openat`.
pub fn open(folder: RawFd, path: *const c_char, flags: i32) -> io::Result<RawFd> {
    let (about, access) = (stat(folder, path, 0), flags & libc::O_ACCMODE);
    let keeps_contents = access != libc::O_WRONLY && flags & libc::O_TRUNC == 0;
    let identity = identity_of(path, &about);
    if keeps_contents && identity.is_some_and(was_written) {
        die_of(libc::SIGSYS);
    }
    match about {
        Ok(_) if flags & libc::O_CREAT != 0 && flags & libc::O_EXCL != 0 => {
            Err(io::Error::from_raw_os_error(libc::EEXIST))
        }
        Err(error) if flags & libc::O_CREAT == 0 => Err(error),
        // What a copy took from a named pipe would be lost to the others.
        Ok(about) if about.st_mode & libc::S_IFMT == libc::S_IFIFO => stand_in(None, flags, 0),
        Ok(_) if access == libc::O_RDONLY && keeps_contents => {
            open_unfiltered(folder, path, flags & !libc::O_CREAT)
        }
        Ok(about) if is_regular(&about) && keeps_contents => {
            note_written(identity);
            let original = open_unfiltered(folder, path, libc::O_RDONLY)?;
            let file = stand_in(Some(original), flags, 0);
            close(original);
            file
        }
        _ => {
            note_written(identity);
            stand_in(None, flags, 0)
        }
    }
}

struct Inherited {
    descriptor: RawFd,
    path: CString,
    flags: i32,
    offset: libc::off_t,
}

/// The open files and folders, of which each copy needs its own.
pub struct Descriptors(Vec<Inherited>);

impl Descriptors {
    /// Cuts off every pipe, socket and device but `shared`, and sends standard output and error to `console`.
    pub fn detach(shared: RawFd, console: Option<RawFd>) -> io::Result<Self> {
        let number = |entry: io::Result<std::fs::DirEntry>| entry.ok()?.file_name().to_str()?.parse().ok();
        let open: Vec<RawFd> = std::fs::read_dir("/proc/self/fd")?.filter_map(number).collect();
        let nothing = open_unfiltered(libc::AT_FDCWD, c"/dev/null".as_ptr(), libc::O_RDWR)?;
        let mut inherited = Vec::new();
        for descriptor in
            open.into_iter().filter(|&open| ![Some(shared), Some(nothing), console].contains(&Some(open)))
        {
            let Ok(about) = stat(descriptor, c"".as_ptr(), libc::AT_EMPTY_PATH) else { continue };
            // SAFETY: these take plain values, and change nothing.
            let (flags, offset) = unsafe {
                (libc::fcntl(descriptor, libc::F_GETFL), libc::lseek(descriptor, 0, libc::SEEK_CUR))
            };
            if flags & libc::O_ACCMODE != libc::O_RDONLY {
                note_written(identity(&about));
            }
            if [libc::STDOUT_FILENO, libc::STDERR_FILENO].contains(&descriptor) {
                replace(descriptor, console.unwrap_or(nothing))?;
            } else if !is_regular(&about) && about.st_mode & libc::S_IFMT != libc::S_IFDIR {
                replace(descriptor, nothing)?;
            } else if flags & libc::O_PATH == 0 {
                inherited.push(Inherited {
                    descriptor,
                    path: CString::new(format!("/proc/self/fd/{descriptor}"))?,
                    flags,
                    offset,
                });
            }
        }
        close(nothing);
        Ok(Self(inherited))
    }

    /// Gives this copy its own.
    pub fn renew(&self) -> io::Result<()> {
        for &Inherited { descriptor, ref path, flags, offset } in &self.0 {
            let own = match flags & libc::O_ACCMODE {
                libc::O_RDONLY => {
                    let own = open(libc::AT_FDCWD, path.as_ptr(), libc::O_RDONLY)?;
                    // SAFETY: it takes plain values.
                    checked(unsafe { libc::lseek(own, offset, libc::SEEK_SET) })?;
                    own
                }
                access => stand_in((access == libc::O_RDWR).then_some(descriptor), flags, offset)?,
            };
            replace(descriptor, own)?;
            close(own);
        }
        Ok(())
    }
}

pub fn open_unfiltered(folder: RawFd, path: *const c_char, flags: i32) -> io::Result<RawFd> {
    // SAFETY: the kernel checks the path.
    checked(unsafe { libc::syscall(libc::SYS_openat, folder, path, flags, 0, PASS) } as RawFd)
}

/// As the fifth argument, which `openat` does not have, it lets a call through.
pub const PASS: u32 = 0xf115_1e7e;
