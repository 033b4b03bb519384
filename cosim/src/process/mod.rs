//! Forked copies of the process, which can harm nothing outside themselves.
//!
//! The process forks a few *warders*. Each shuts itself off from the [`files`] and [`mappings`] that it
//! shares with the process, puts itself under a [`filter`] of system calls, and then forks copies one by one,
//! which inherit all that. It waits for each, and says how it ended.
#![expect(unsafe_code, reason = "the standard library has no fork")]

mod files;
mod filter;
mod mappings;
mod page_tables;
mod watchdog;

use std::fs::File;
use std::io;
use std::os::fd::{FromRawFd, RawFd};
use std::time::{Duration, Instant};

use self::files::Descriptors;
pub use self::watchdog::Watchdog;

/// How a copy ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Exited,
    Aborted,
    Crashed,
    /// Its [`Watchdog`] ended it.
    Hung,
    /// It opened a file to read that it had opened to write, where nothing of its own is.
    ReadBack,
    /// By somebody else, by a `ulimit`, or for lack of memory.
    Killed,
}

/// Some copies to be made.
pub struct Copies<'a> {
    pub count: usize,
    pub at_once: usize,
    /// What their [`Watchdog`]s allow.
    pub patience: Option<Duration>,
    /// The one descriptor that stays shared.
    pub shared: RawFd,
    /// Where their standard output and error go, if anywhere.
    pub console: Option<RawFd>,
    /// Called in a warder when a copy has ended, or could not be made.
    pub report: &'a dyn Fn(usize, io::Result<Ending>),
}

impl Copies<'_> {
    /// Returns its number in each copy, and nothing in this process once they have all ended.
    ///
    /// # Safety
    /// No other thread may hold a lock that a copy takes, since the copy lacks that thread.
    pub unsafe fn fork(&self) -> io::Result<Option<usize>> {
        let stride = self.at_once.clamp(1, self.count.max(1));
        let (mut warders, mut outcome) = (Vec::new(), Ok(None));
        for first in 0..stride {
            // SAFETY: this function has the same contract.
            match unsafe { fork() } {
                Ok(Some(warder)) => warders.push(warder),
                Ok(None) => return Ok(Some(self.ward((first..self.count).step_by(stride)))),
                Err(error) => outcome = Err(error),
            }
        }
        // The system may reap children by itself. What is missing from the reports shows anyway.
        for (status, _) in warders.into_iter().flat_map(wait) {
            if libc::WIFSIGNALED(status) {
                outcome = Err(io::Error::other(format!("signal {} ended it", libc::WTERMSIG(status))));
            }
        }
        outcome
    }

    /// Returns only in a copy.
    fn ward(&self, numbers: impl ExactSizeIterator<Item = usize>) -> usize {
        let descriptors = self.shut_off();
        page_tables::shrink(numbers.len());
        for number in numbers {
            let began = Instant::now();
            let copy = descriptors.as_ref().map_err(|error| io::Error::other(error.to_string())).and_then(
                |descriptors| {
                    // SAFETY: a warder is a forked process, and has started no thread.
                    let copy = unsafe { fork() }?;
                    if copy.is_none()
                        && let Err(error) = descriptors.renew()
                    {
                        (self.report)(number, Err(error));
                        leave();
                    }
                    Ok(copy)
                },
            );
            match copy.transpose() {
                Some(copy) => (self.report)(number, copy.and_then(wait).map(|end| self.ending(end, began))),
                None => return number,
            }
        }
        leave()
    }

    fn shut_off(&self) -> io::Result<Descriptors> {
        // A limit of one byte also keeps a crash from a program that collects core dumps.
        let no_dumps = libc::rlimit { rlim_cur: 1, rlim_max: 1 };
        // SAFETY: these take plain values, and a structure that outlives the call.
        unsafe {
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
            libc::setrlimit(libc::RLIMIT_CORE, &no_dumps);
        }
        if !filter::is_installed() {
            // Should memory run out, a copy is to go first.
            _ = std::fs::write("/proc/self/oom_score_adj", "1000");
        }
        mappings::make_private()?;
        let descriptors = Descriptors::detach(self.shared, self.console)?;
        filter::install()?;
        Ok(descriptors)
    }

    fn ending(&self, (status, processor_time): (i32, Duration), began: Instant) -> Ending {
        let ran_out = |patience| Watchdog::could_have_fired(patience, processor_time, began.elapsed());
        match libc::WIFSIGNALED(status).then(|| libc::WTERMSIG(status)) {
            None => Ending::Exited,
            Some(libc::SIGABRT) => Ending::Aborted,
            Some(libc::SIGSYS) => Ending::ReadBack,
            Some(libc::SIGKILL) if self.patience.is_some_and(ran_out) => Ending::Hung,
            Some(libc::SIGKILL | libc::SIGTERM | libc::SIGINT | libc::SIGHUP | libc::SIGQUIT) => {
                Ending::Killed
            }
            Some(libc::SIGXCPU | libc::SIGXFSZ) => Ending::Killed,
            Some(_) => Ending::Crashed,
        }
    }
}

fn checked<T: PartialOrd + Default>(result: T) -> io::Result<T> {
    if result < T::default() { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Returns the child in the parent. The child does not outlive it.
///
/// # Safety
/// No other thread may hold a lock that the child takes.
unsafe fn fork() -> io::Result<Option<libc::pid_t>> {
    // SAFETY: the caller has seen to it that no other thread holds what the child needs.
    unsafe {
        let parent = libc::getpid();
        let child = checked(libc::fork())?;
        if child == 0
            && (libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) != 0 || libc::getppid() != parent)
        {
            give_up();
        }
        Ok((child != 0).then_some(child))
    }
}

/// The status of `child` once it has ended, and the processor time that it took.
fn wait(child: libc::pid_t) -> io::Result<(i32, Duration)> {
    // SAFETY: zeros are a valid `rusage`.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    // SAFETY: both pointers are to values that outlive the call.
    while let Err(error) = checked(unsafe { libc::wait4(child, &mut status, 0, &mut usage) }) {
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    Ok((status, duration(usage.ru_utime) + duration(usage.ru_stime)))
}

/// Ends a copy, with no destructor run and no buffer flushed.
pub fn leave() -> ! {
    // SAFETY: it takes a plain value.
    unsafe { libc::_exit(0) }
}

/// Ends a copy as [`Ending::Killed`].
pub fn give_up() -> ! {
    die_of(libc::SIGTERM)
}

fn die_of(signal: i32) -> ! {
    // SAFETY: these take plain values, and may be called in a signal handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        unblock(signal);
        libc::raise(signal);
        libc::_exit(1)
    }
}

fn unblock(signal: i32) {
    // SAFETY: zeros are an empty set, which outlives the calls.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
    }
}

/// A file in memory to which processes can append side by side.
pub fn shared_log() -> io::Result<File> {
    // SAFETY: the name is a C string, and the new descriptor is nobody else's.
    unsafe {
        let descriptor = checked(libc::memfd_create(c"flipsieve".as_ptr(), libc::MFD_CLOEXEC))?;
        let file = File::from_raw_fd(descriptor);
        checked(libc::fcntl(descriptor, libc::F_SETFL, libc::O_APPEND))?;
        Ok(file)
    }
}

/// How many other threads there are. One that has just been joined is given a moment to go.
pub fn other_threads() -> io::Result<usize> {
    let count = || Ok::<_, io::Error>(std::fs::read_dir("/proc/self/task")?.count() - 1);
    for pause in (0..11).map(|round| Duration::from_millis(1 << round)) {
        if count()? == 0 {
            break;
        }
        std::thread::sleep(pause);
    }
    count()
}
