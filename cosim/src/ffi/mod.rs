//! The C interface. `include/flipsieve.h` declares it, and says what its pointers must be.
#![expect(unsafe_code, reason = "C passes pointers")]

mod adapter;
mod system;
mod types;

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::error::{Error, Result};

type Status = i32;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).expect("it has no NUL")
}

/// Runs the body of a call, so that no panic leaves it.
fn guarded(body: impl FnOnce() -> Result<()>) -> Status {
    let error = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => error,
        Err(_) => Error::failed("flipsieve panicked\nhelp: report this as a bug"),
    };
    // The thread may be ending, as it is when a static object closes its core.
    _ = LAST_ERROR.try_with(|last| last.replace(c_text(&error.to_string())));
    if error.is_bad_input() { 2 } else { 3 }
}

fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::bad_input(format!("`{name}` is a null pointer")))
}

/// A C string, or null. It lasts for the call.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Text(*const c_char);

impl Text {
    fn bytes(&self, name: &str) -> Result<&[u8]> {
        // SAFETY: only C makes these, and the header asks for a string.
        given((!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes()), name)
    }

    fn get(&self, name: &str) -> Result<&str> {
        str::from_utf8(self.bytes(name)?).map_err(|_| Error::bad_input(format!("`{name}` is not UTF-8")))
    }
}

/// Some bytes, or null. They last for the call.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Data(*const c_void);

impl Data {
    /// `length` must be the one that came with them. No bytes need no pointer.
    fn get(&self, length: usize) -> Result<&[u8]> {
        match length {
            0 => Ok(&[]),
            _ if isize::try_from(length).is_err() => Err(Error::bad_input(format!("{length} is no length"))),
            // SAFETY: the header asks for `length` bytes.
            _ => given(
                (!self.0.is_null()).then(|| unsafe { std::slice::from_raw_parts(self.0.cast(), length) }),
                "data",
            ),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
