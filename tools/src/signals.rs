//! Putting off a signal until the process has ended its tools and removed its temporary files.
//!
//! The handler only notes the signal and kills the tools. The work then fails and unwinds as it does on any
//! error, and the last [`Hold`] to go ends the process. That takes no thread, so a program that forks can use it.
#![expect(unsafe_code, reason = "the standard library has no signals")]

use std::ffi::c_int;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGKILL, SIGTERM, sighandler_t};

const SIGNALS: [c_int; 3] = [SIGHUP, SIGINT, SIGTERM];

/// Whether a signal is being put off, so that work should stop.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static PENDING: AtomicI32 = AtomicI32::new(0);
/// The process group of the tools, or 0.
static GROUP: AtomicI32 = AtomicI32::new(0);
static HOLDS: Mutex<Holds> = Mutex::new(Holds { count: 0, leader: None });

struct Holds {
    count: usize,
    /// It leads the tools' group, and kills that if this process is killed outright.
    leader: Option<Child>,
}

fn holds() -> MutexGuard<'static, Holds> {
    HOLDS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While there is one, SIGHUP, SIGINT and SIGTERM wait. One that the program handles or ignores is left to it.
#[derive(Debug)]
pub struct Hold(());

impl Hold {
    /// Begins to put signals off.
    pub fn begin() -> Self {
        let mut holds = holds();
        holds.count += 1;
        SIGNALS.into_iter().for_each(|signal| exchange(signal, SIG_DFL, handler()));
        Self(())
    }

    /// Holds signals for work that stops in good order. A shell starts its background jobs deaf to SIGINT.
    pub fn listen() -> Self {
        let hold = Self::begin();
        [SIGINT, SIGTERM].into_iter().for_each(|signal| exchange(signal, SIG_IGN, handler()));
        hold
    }

    /// Ends it, and leaves a signal that has come to the caller.
    pub fn release(self) -> Option<Signal> {
        let signal = PENDING.swap(0, SeqCst);
        INTERRUPTED.store(false, SeqCst);
        (signal != 0).then_some(Signal(signal))
    }

    /// Starts `command`, which a signal kills with all that it has started.
    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        let mut holds = holds();
        if holds.leader.is_none() {
            let mut shell = Command::new("/bin/sh");
            shell.args(["-c", "read line; kill -s KILL 0"]).process_group(0).current_dir("/");
            let leader = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
            GROUP.store(holds.leader.insert(leader).id() as i32, SeqCst);
        }
        let child = command.process_group(GROUP.load(SeqCst)).spawn();
        if INTERRUPTED.load(SeqCst) {
            kill_tools();
        }
        child
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut holds = holds();
        holds.count -= 1;
        if holds.count > 0 {
            return;
        }
        GROUP.store(0, SeqCst);
        if let Some(mut leader) = holds.leader.take() {
            // Either fails only if it has gone already.
            let _ = leader.kill();
            let _ = leader.wait();
        }
        SIGNALS.into_iter().for_each(|signal| exchange(signal, handler(), SIG_DFL));
        match PENDING.load(SeqCst) {
            0 => {}
            signal => Signal(signal).pass_on(),
        }
    }
}

/// A signal that was put off.
#[derive(Debug, Clone, Copy)]
pub struct Signal(c_int);

impl Signal {
    /// Ends the process by it, so that a script that started the process stops too.
    pub fn pass_on(self) -> ! {
        // SAFETY: these take plain values, and may be called in a signal handler.
        unsafe {
            libc::signal(self.0, SIG_DFL);
            libc::raise(self.0);
            // The first process of a container cannot signal itself.
            libc::_exit(128 + self.0)
        }
    }
}

fn handler() -> sighandler_t {
    extern "C" fn note(signal: c_int) {
        let earlier = PENDING.swap(signal, SeqCst);
        INTERRUPTED.store(true, SeqCst);
        kill_tools();
        // A second Ctrl-C does not wait.
        if (earlier, signal) == (SIGINT, SIGINT) {
            Signal(signal).pass_on();
        }
    }
    note as extern "C" fn(c_int) as sighandler_t
}

fn kill_tools() {
    let group = GROUP.load(SeqCst);
    if group != 0 {
        // SAFETY: it takes plain values. The leader has not been waited for, so the number is still its own.
        unsafe { libc::killpg(group, SIGKILL) };
    }
}

/// Gives `signal` the action `new`, if it has `old`.
fn exchange(signal: c_int, old: sighandler_t, new: sighandler_t) {
    // SAFETY: zeros are a valid action, which outlives the calls, and the handler is safe in any context.
    unsafe {
        let mut action = std::mem::zeroed::<libc::sigaction>();
        if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == old {
            (action.sa_sigaction, action.sa_flags) = (new, libc::SA_RESTART | libc::SA_NODEFER);
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}
