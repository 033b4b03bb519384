//! The requests that have been paid for, and whose answers may have been lost on the way.

use std::collections::VecDeque;

use ring::digest::{Context, SHA256};

/// For each token. Beyond that, the sender that has been quiet for longest is forgotten.
const MOST_SENDERS: usize = 1024;

/// It covers all of a request, so one that matches asks nothing new.
#[derive(PartialEq)]
pub struct Receipt {
    sender: [u8; 32],
    request: [u8; 32],
}

impl Receipt {
    pub fn new(label: &str, route: &str, body: &[u8]) -> Self {
        let sender = label.split_once('/').map_or(label, |(sender, _)| sender);
        Self {
            sender: hash(&[sender.as_bytes()]),
            request: hash(&[label.as_bytes(), route.as_bytes(), body]),
        }
    }
}

fn hash(parts: &[&[u8]]) -> [u8; 32] {
    let mut context = Context::new(&SHA256);
    for part in parts {
        context.update(&part.len().to_le_bytes());
        context.update(part);
    }
    context.finish().as_ref().try_into().expect("SHA-256 has 32 bytes")
}

/// Each sender's latest, since it has one request under way at a time.
#[derive(Default)]
pub struct Receipts(VecDeque<Receipt>);

impl Receipts {
    pub fn has(&self, receipt: &Receipt) -> bool {
        self.0.contains(receipt)
    }

    pub fn add(&mut self, receipt: Receipt) {
        self.0.retain(|earlier| earlier.sender != receipt.sender);
        self.0.push_front(receipt);
        self.0.truncate(MOST_SENDERS);
    }
}
