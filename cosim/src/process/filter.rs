//! A seccomp filter that keeps a copy from changing anything outside itself. It guards against a model's
//! accidents, not against malice.

use std::ffi::{c_char, c_long, c_void};
use std::io;
use std::os::fd::RawFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use libc::sock_filter;

use super::files::{self, PASS};
use super::{checked, unblock};

/// These seem to succeed, and do nothing.
const PRETENDED: &[c_long] = &[
    libc::SYS_unlinkat,
    libc::SYS_mkdirat,
    libc::SYS_mknodat,
    libc::SYS_linkat,
    libc::SYS_symlinkat,
    libc::SYS_fchmod,
    libc::SYS_fchmodat,
    libc::SYS_fchown,
    libc::SYS_fchownat,
    libc::SYS_utimensat,
    libc::SYS_flock,
];
/// These fail as if the kernel had no such call.
const REFUSED: &[c_long] = &[
    libc::SYS_execve,
    libc::SYS_execveat,
    libc::SYS_socket,
    libc::SYS_openat2,
    libc::SYS_io_uring_setup,
    libc::SYS_shmat,
    libc::SYS_msgsnd,
    libc::SYS_semop,
    libc::SYS_semtimedop,
    libc::SYS_mq_open,
];
/// These go to [`stand_in`].
const TRAPPED: &[c_long] = &[libc::SYS_openat, libc::SYS_renameat2, libc::SYS_truncate, libc::SYS_kill];

#[cfg(target_arch = "x86_64")]
mod processor {
    use std::ffi::c_long;

    pub const PRETENDED: &[c_long] = &[
        libc::SYS_unlink,
        libc::SYS_mkdir,
        libc::SYS_rmdir,
        libc::SYS_mknod,
        libc::SYS_link,
        libc::SYS_symlink,
        libc::SYS_chmod,
        libc::SYS_chown,
        libc::SYS_lchown,
        libc::SYS_utime,
        libc::SYS_utimes,
    ];
    pub const TRAPPED: &[c_long] = &[libc::SYS_open, libc::SYS_creat, libc::SYS_rename, libc::SYS_renameat];

    /// The call and its arguments, with the older ways to open and rename a file as the newest.
    pub fn call(context: &libc::mcontext_t) -> (c_long, [i64; 4]) {
        let [call, first, second, third, fourth] =
            [libc::REG_RAX, libc::REG_RDI, libc::REG_RSI, libc::REG_RDX, libc::REG_R10]
                .map(|register| context.gregs[register as usize]);
        let (here, create) = (libc::AT_FDCWD.into(), libc::O_CREAT | libc::O_WRONLY | libc::O_TRUNC);
        match call {
            libc::SYS_open => (libc::SYS_openat, [here, first, second, 0]),
            libc::SYS_creat => (libc::SYS_openat, [here, first, create.into(), 0]),
            libc::SYS_rename => (libc::SYS_renameat2, [here, first, here, second]),
            libc::SYS_renameat => (libc::SYS_renameat2, [first, second, third, fourth]),
            _ => (call, [first, second, third, fourth]),
        }
    }

    pub fn set_result(context: &mut libc::mcontext_t, result: i32) {
        context.gregs[libc::REG_RAX as usize] = result.into();
    }
}

#[cfg(target_arch = "aarch64")]
mod processor {
    use std::ffi::c_long;

    /// `libc` does not name it here.
    const RENAMEAT: c_long = 38;
    pub const PRETENDED: &[c_long] = &[];
    pub const TRAPPED: &[c_long] = &[RENAMEAT];

    pub fn call(context: &libc::mcontext_t) -> (c_long, [i64; 4]) {
        let call = context.regs[8] as c_long;
        (
            if call == RENAMEAT { libc::SYS_renameat2 } else { call },
            [0, 1, 2, 3].map(|register| context.regs[register] as i64),
        )
    }

    pub fn set_result(context: &mut libc::mcontext_t, result: i32) {
        context.regs[0] = i64::from(result) as u64;
    }
}

static IS_INSTALLED: AtomicBool = AtomicBool::new(false);

pub fn is_installed() -> bool {
    IS_INSTALLED.load(Relaxed)
}

extern "C" fn stand_in(_: i32, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel gives a handler the context of the thread that it interrupted.
    let context = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext };
    let result = match processor::call(context) {
        (libc::SYS_openat, [folder, path, flags, _]) => {
            files::open(folder as RawFd, path as *const c_char, flags as i32)
        }
        (libc::SYS_renameat2, [_, _, folder, path]) => {
            files::overwrite(folder as RawFd, path as *const c_char)
        }
        (libc::SYS_truncate, [path, ..]) => files::overwrite(libc::AT_FDCWD, path as *const c_char),
        (_, [process, signal, ..]) if process as u32 == std::process::id() => {
            // SAFETY: it takes a plain value.
            checked(unsafe { libc::raise(signal as i32) })
        }
        _ => Ok(0),
    };
    processor::set_result(context, result.unwrap_or_else(|error| -error.raw_os_error().unwrap_or(libc::EIO)));
}

fn program() -> Vec<sock_filter> {
    let step = |code: u32, k, jf| sock_filter { code: code as u16, jt: 0, jf, k };
    let load = |offset: usize| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset as u32, 0);
    let skip_unless = |value, steps| step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, value, steps);
    let answer = |action| step(libc::BPF_RET | libc::BPF_K, action, 0);
    let mut program = vec![load(std::mem::offset_of!(libc::seccomp_data, nr))];
    for (calls, error) in [(PRETENDED, 0), (processor::PRETENDED, 0), (REFUSED, libc::ENOSYS as u32)] {
        for &call in calls {
            program.extend([skip_unless(call as u32, 1), answer(libc::SECCOMP_RET_ERRNO | error)]);
        }
    }
    for &call in TRAPPED.iter().chain(processor::TRAPPED) {
        let fifth_argument = load(std::mem::offset_of!(libc::seccomp_data, args) + 4 * 8);
        program.extend([skip_unless(call as u32, 4), fifth_argument, skip_unless(PASS, 1)]);
        program.extend([libc::SECCOMP_RET_ALLOW, libc::SECCOMP_RET_TRAP].map(answer));
    }
    program.push(answer(libc::SECCOMP_RET_ALLOW));
    program
}

/// Puts this process and those that it forks under the filter, for good.
pub fn install() -> io::Result<()> {
    if IS_INSTALLED.swap(true, Relaxed) {
        return Ok(());
    }
    let mut steps = program();
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    unblock(libc::SIGSYS);
    // SAFETY: zeros are a valid `sigaction`, the handler takes three arguments as SA_SIGINFO says, and the
    // kernel copies the program.
    unsafe {
        let mut action = std::mem::zeroed::<libc::sigaction>();
        (action.sa_sigaction, action.sa_flags) = (stand_in as *const () as usize, libc::SA_SIGINFO);
        checked(libc::sigaction(libc::SIGSYS, &action, std::ptr::null_mut()))?;
        checked(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))?;
        checked(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program)).map(drop)
    }
}
