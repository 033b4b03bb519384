//! An adapter written in C, and the calls that it makes.

use std::ffi::c_void;

use super::types::{CPin, CTransaction, response};
use super::{Data, Status, given, guarded};
use crate::error::{Error, Result};
use crate::{Adapter, Inputs, Outputs, State, Transaction};

enum Cycle<'c, 'a> {
    Drive(&'c mut Inputs<'a>),
    Sample(&'c mut Outputs<'a>),
}

type Callback<S> = extern "C" fn(*mut c_void, &CTransaction, S, &mut Cycle<'_, '_>);

#[repr(C)]
pub struct CAdapter {
    context: *mut c_void,
    drive: Option<Callback<*const u64>>,
    sample: Option<Callback<*mut u64>>,
}

struct Checked {
    context: *mut c_void,
    drive: Callback<*const u64>,
    sample: Callback<*mut u64>,
}

impl CAdapter {
    pub fn checked(&self) -> Result<impl Adapter + use<>> {
        Ok(Checked {
            context: self.context,
            drive: given(self.drive, "drive")?,
            sample: given(self.sample, "sample")?,
        })
    }
}

impl Adapter for Checked {
    fn drive(&self, request: &Transaction, state: &State, inputs: &mut Inputs<'_>) {
        (self.drive)(self.context, &CTransaction::of(request), state.as_ptr(), &mut Cycle::Drive(inputs));
    }

    fn sample(&self, request: &Transaction, state: &mut State, outputs: &mut Outputs<'_>) {
        (self.sample)(
            self.context,
            &CTransaction::of(request),
            state.as_mut_ptr(),
            &mut Cycle::Sample(outputs),
        );
    }
}

impl<'a> Cycle<'_, 'a> {
    fn outputs(&mut self) -> Result<&mut Outputs<'a>> {
        match self {
            Self::Sample(outputs) => Ok(outputs),
            Self::Drive(_) => Err(Error::bad_input("in `drive`, an adapter can only set inputs")),
        }
    }
}

/// An error also fails the transport, so that an adapter need not check each call.
fn within(cycle: Option<&mut Cycle<'_, '_>>, body: impl FnOnce(&mut Cycle<'_, '_>) -> Result<()>) -> Status {
    guarded(|| {
        let cycle = given(cycle, "cycle")?;
        let result = body(cycle);
        let misuse = match cycle {
            Cycle::Drive(inputs) => &mut *inputs.misuse,
            Cycle::Sample(outputs) => &mut *outputs.misuse,
        };
        if let Err(error) = result {
            misuse.get_or_insert(error);
        }
        misuse.clone().map_or(Ok(()), Err)
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_set(
    cycle: Option<&mut Cycle<'_, '_>>,
    pin: CPin,
    data: Data,
    length: usize,
) -> Status {
    within(cycle, |cycle| match cycle {
        Cycle::Drive(inputs) => data.get(length).map(|bytes| inputs.set_bytes(pin.get(), bytes)),
        Cycle::Sample(_) => Err(Error::bad_input("an adapter can set inputs only in `drive`")),
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_get(
    cycle: Option<&mut Cycle<'_, '_>>,
    pin: CPin,
    data: *mut u8,
    length: usize,
) -> Status {
    within(cycle, |cycle| {
        given((!data.is_null() && isize::try_from(length).is_ok()).then_some(()), "data")?;
        // SAFETY: the header asks for room for `length` bytes, which are initialised before they are borrowed.
        let bytes = unsafe {
            data.write_bytes(0, length);
            std::slice::from_raw_parts_mut(data, length)
        };
        cycle.outputs().map(|outputs| outputs.get_bytes(pin.get(), bytes))
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_receive(cycle: Option<&mut Cycle<'_, '_>>, data: Data, length: usize) -> Status {
    within(cycle, |cycle| {
        cycle.outputs().and_then(|outputs| data.get(length).map(|bytes| outputs.receive(bytes)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_issue(
    cycle: Option<&mut Cycle<'_, '_>>,
    transaction: Option<&CTransaction>,
) -> Status {
    within(cycle, |cycle| {
        let transaction = given(transaction, "transaction")?.get()?;
        cycle.outputs().map(|outputs| outputs.issue(&transaction))
    })
}

#[unsafe(no_mangle)]
extern "C" fn flipsieve_complete(cycle: Option<&mut Cycle<'_, '_>>, number: i32) -> Status {
    within(cycle, |cycle| {
        response(number).and_then(|response| cycle.outputs().map(|outputs| outputs.complete(response)))
    })
}
