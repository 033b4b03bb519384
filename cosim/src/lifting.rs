//! What the system gets from one machine, and how a faulty one's differs.

use crate::finding::TransactionError;
use crate::{Command, Reply, Response, Transaction};

/// A [`Reply`] as it is gathered. Thousands are kept at once, so the issued transactions are packed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Answer {
    /// None while the request goes on.
    pub response: Option<Response>,
    pub cycles: u64,
    pub data: Vec<u8>,
    pub issued: Vec<u8>,
}

impl Answer {
    pub fn issue(&mut self, transaction: &Transaction) {
        self.issued =
            postcard::to_extend(transaction, std::mem::take(&mut self.issued)).expect("a vector grows");
    }

    fn transactions(&self) -> Vec<Transaction> {
        let mut rest = &self.issued[..];
        let next = || {
            let transaction;
            (transaction, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(transaction)
        };
        std::iter::from_fn(next).collect()
    }

    /// Ends a cycle of `request`, and the request with it after `limit`. Returns whether it goes on.
    pub fn goes_on(&mut self, request: &Transaction, limit: u64) -> bool {
        self.cycles += 1;
        if self.cycles >= limit {
            let is_idle = request.command() == Command::Idle;
            self.response.get_or_insert(if is_idle { Response::Ok } else { Response::Timeout });
        }
        if self.response.is_some() {
            self.data
                .resize(if request.command() == Command::Read { request.length() as usize } else { 0 }, 0);
        }
        self.response.is_none()
    }

    pub fn reply(&self) -> Reply {
        let response = self.response.expect("the request has ended");
        Reply { response, cycles: self.cycles, data: self.data.clone(), issued: self.transactions() }
    }

    /// The gravest way in which it is not the `right` one, which it must not be.
    pub fn lifted(&self, right: &Self) -> TransactionError {
        if self.response != right.response {
            return if self.response == Some(Response::Timeout) {
                TransactionError::Timeout
            } else {
                TransactionError::Response
            };
        }
        if self.issued == right.issued {
            return if self.data == right.data { TransactionError::Delay } else { TransactionError::Data };
        }
        let (own, right) = (self.transactions(), right.transactions());
        let pairs = || own.iter().zip(&right);
        if own.len() < right.len() {
            TransactionError::Missing
        } else if own.len() > right.len() {
            TransactionError::Spurious
        } else if pairs().any(|(own, right)| own.command() != right.command()) {
            TransactionError::Command
        } else if pairs().any(|(own, right)| own.address() != right.address()) {
            TransactionError::Address
        } else {
            TransactionError::Data
        }
    }
}
