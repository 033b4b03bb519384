//! The calls that the system makes.

use std::cell::RefCell;
use std::ffi::{CString, OsStr, c_char};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;

use super::adapter::CAdapter;
use super::types::{CPin, CReply, CTransaction};
use super::{Data, Status, Text, c_text, given, guarded};
use crate::error::{Error, Result};
use crate::{Core, Reply};

/// A core, and what the pointers that C was last given point to.
struct Opened {
    core: Core,
    reply: Option<(Reply, Vec<CTransaction>)>,
    summary: CString,
}

/// An adapter might call its core again.
type Handle = RefCell<Opened>;
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

fn with(core: Option<&Handle>, body: impl FnOnce(&mut Opened) -> Result<()>) -> Status {
    guarded(|| {
        let opened = given(core, "core")?.try_borrow_mut();
        body(&mut *opened.map_err(|_| Error::bad_input("an adapter must not call its core"))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_open(
    count: i32,
    arguments: *const Text,
    core: Out<'_, Option<Box<Handle>>>,
) -> Status {
    guarded(|| {
        let core = given(core, "core")?.write(None);
        let count = usize::try_from(count).map_err(|_| Error::bad_input("`count` is negative"))?;
        // SAFETY: the header asks for `count` of them.
        let texts = (!arguments.is_null()).then(|| unsafe { std::slice::from_raw_parts(arguments, count) });
        let texts = given(texts.or((count == 0).then_some(&[])), "arguments")?;
        let arguments = texts.iter().map(|text| text.bytes("arguments[i]").map(OsStr::from_bytes));
        let opened = Core::open(arguments.collect::<Result<Vec<_>>>()?)?;
        *core =
            Some(Box::new(RefCell::new(Opened { core: opened, reply: None, summary: CString::default() })));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_close(core: *mut Handle) {
    // SAFETY: it is null or from `flipsieve_open`, and is freed only if no other call is using it.
    unsafe {
        if !core.is_null() && with(core.as_ref(), |_| Ok(())) == 0 {
            guarded(|| {
                drop(Box::from_raw(core));
                Ok(())
            });
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_use_apb(core: Option<&Handle>, prefix: Text) -> Status {
    with(core, |opened| opened.core.use_apb(prefix.get("prefix")?))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_use_stream(core: Option<&Handle>, in_prefix: Text, out_prefix: Text) -> Status {
    with(core, |opened| opened.core.use_stream(in_prefix.get("in_prefix")?, out_prefix.get("out_prefix")?))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_use_adapter(core: Option<&Handle>, adapter: Option<&CAdapter>) -> Status {
    with(core, |opened| opened.core.use_adapter(given(adapter, "adapter")?.checked()?))
}

fn find(core: Option<&Handle>, name: Text, width: u32, pin: Out<'_, CPin>, is_output: bool) -> Status {
    with(core, |Opened { core, .. }| {
        let (pin, find) = (given(pin, "pin")?, if is_output { Core::output } else { Core::input });
        pin.write(CPin::of(find(core, name.get("name")?, (width > 0).then_some(width as usize))?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_input(core: Option<&Handle>, name: Text, width: u32, pin: Out<'_, CPin>) -> Status {
    find(core, name, width, pin, false)
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_output(core: Option<&Handle>, name: Text, width: u32, pin: Out<'_, CPin>) -> Status {
    find(core, name, width, pin, true)
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_hold(core: Option<&Handle>, input: Text, value: u64) -> Status {
    with(core, |opened| opened.core.hold(input.get("input")?, value))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_start(core: Option<&Handle>) -> Status {
    with(core, |opened| opened.core.start())
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_transport(
    core: Option<&Handle>,
    request: Option<&CTransaction>,
    reply: Out<'_, CReply>,
) -> Status {
    with(core, |opened| {
        let (request, out) = (given(request, "request")?.get()?, given(reply, "reply")?);
        let (reply, issued) = opened.reply.insert((opened.core.transport(&request)?, Vec::new()));
        issued.extend(reply.issued().iter().map(CTransaction::of));
        out.write(CReply::of(reply, issued));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_checkpoint(core: Option<&Handle>, data: Data, length: usize) -> Status {
    with(core, |opened| opened.core.checkpoint(data.get(length)?))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_full_checkpoint(core: Option<&Handle>, data: Data, length: usize) -> Status {
    with(core, |opened| opened.core.full_checkpoint(data.get(length)?))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_detected(core: Option<&Handle>) -> Status {
    with(core, |opened| opened.core.detected())
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_recovered(core: Option<&Handle>) -> Status {
    with(core, |opened| opened.core.recovered())
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_paused(core: Option<&Handle>, waiting: u64, is_starved: i32) -> Status {
    with(core, |opened| opened.core.paused(waiting, is_starved != 0))
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_finish(core: Option<&Handle>, summary: Out<'_, *const c_char>) -> Status {
    with(core, |opened| {
        opened.summary = c_text(&opened.core.finish()?.to_string());
        if let Some(summary) = summary {
            summary.write(opened.summary.as_ptr());
        }
        Ok(())
    })
}
