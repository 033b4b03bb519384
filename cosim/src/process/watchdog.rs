//! Timers that end a copy which hangs. They need no thread, and their signal cannot be caught.

use std::io;
use std::time::Duration;

use super::checked;

/// A copy that sleeps or waits uses no processor time. It gets this many times as long by the clock.
const WAITING_FACTOR: u32 = 5;

pub struct Watchdog {
    timers: [(libc::timer_t, Duration); 2],
}

impl Watchdog {
    /// One that allows `patience` of processor time, from now on.
    pub fn start(patience: Duration) -> io::Result<Self> {
        let timer = |clock| {
            // SAFETY: zeros are a valid `sigevent`, and both pointers are to values that outlive the call.
            unsafe {
                let (mut event, mut timer) = (std::mem::zeroed::<libc::sigevent>(), std::ptr::null_mut());
                (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_SIGNAL, libc::SIGKILL);
                checked(libc::timer_create(clock, &mut event, &mut timer)).map(|_| timer)
            }
        };
        let watchdog = Self {
            timers: [
                (timer(libc::CLOCK_PROCESS_CPUTIME_ID)?, patience),
                (timer(libc::CLOCK_MONOTONIC)?, patience * WAITING_FACTOR),
            ],
        };
        watchdog.set(true);
        Ok(watchdog)
    }

    /// Starts it anew, or stops it.
    pub fn set(&self, is_running: bool) {
        for (timer, limit) in self.timers {
            // SAFETY: zeros stop a timer, and this one is the process's own.
            unsafe {
                let mut setting = std::mem::zeroed::<libc::itimerspec>();
                if is_running {
                    (setting.it_value.tv_sec, setting.it_value.tv_nsec) =
                        (limit.as_secs() as _, limit.subsec_nanos() as _);
                }
                libc::timer_settime(timer, 0, &setting, std::ptr::null_mut());
            }
        }
    }

    /// The kernel rounds the processor time that it reports, hence the margin.
    pub(super) fn could_have_fired(patience: Duration, processor_time: Duration, elapsed: Duration) -> bool {
        processor_time >= patience.mul_f64(0.9) || elapsed >= patience * WAITING_FACTOR
    }
}
