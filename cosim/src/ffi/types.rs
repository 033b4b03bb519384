//! The header's structures and numbers.

use super::Data;
use crate::core::check_length;
use crate::error::{Error, Result};
use crate::{Command, Pin, Response, Transaction};

const COMMANDS: [Command; 4] = [Command::Read, Command::Write, Command::Answer, Command::Idle];
const RESPONSES: [Response; 3] = [Response::Ok, Response::Error, Response::Timeout];

fn named<T: Copy>(all: &[T], number: i32, noun: &str) -> Result<T> {
    let found = usize::try_from(number).ok().and_then(|number| all.get(number));
    found.copied().ok_or_else(|| Error::bad_input(format!("{number} is no {noun}")))
}

fn number_of<T: PartialEq>(all: &[T], value: T) -> i32 {
    all.iter().position(|other| *other == value).expect("all are listed") as i32
}

pub fn response(number: i32) -> Result<Response> {
    named(&RESPONSES, number, "response")
}

#[repr(C)]
pub struct CTransaction {
    command: i32,
    address: u64,
    data: Data,
    length: u64,
}

impl CTransaction {
    /// It points into `transaction`.
    pub fn of(transaction: &Transaction) -> Self {
        let data =
            Data(transaction.data().first().map_or(std::ptr::null(), |_| transaction.data().as_ptr().cast()));
        let command = number_of(&COMMANDS, transaction.command());
        Self { command, address: transaction.address(), data, length: transaction.length() }
    }

    pub fn get(&self) -> Result<Transaction> {
        let length = || check_length(self.length).map(|()| self.length as usize);
        Ok(match named(&COMMANDS, self.command, "command")? {
            Command::Read => Transaction::read(self.address, length()?),
            Command::Write => Transaction::write(self.address, self.data.get(length()?)?),
            Command::Answer => Transaction::answer(self.address, self.data.get(length()?)?),
            Command::Idle => Transaction::idle(self.length),
        })
    }
}

#[repr(C)]
pub struct CReply {
    response: i32,
    cycles: u64,
    data: *const u8,
    length: u64,
    issued: *const CTransaction,
    issued_count: u64,
}

impl CReply {
    /// It points into both.
    pub fn of(reply: &crate::Reply, issued: &[CTransaction]) -> Self {
        Self {
            response: number_of(&RESPONSES, reply.response()),
            cycles: reply.cycles(),
            data: reply.data().as_ptr(),
            length: reply.data().len() as u64,
            issued: issued.as_ptr(),
            issued_count: issued.len() as u64,
        }
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct CPin {
    index: u32,
    width: u32,
    is_output: u32,
}

impl CPin {
    pub fn of(Pin { index, width, is_output }: Pin) -> Self {
        Self { index, width, is_output: is_output.into() }
    }

    pub fn get(self) -> Pin {
        Pin { index: self.index, width: self.width, is_output: self.is_output != 0 }
    }
}
