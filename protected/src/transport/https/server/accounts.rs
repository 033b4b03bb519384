//! Who the clients are, and how much each may still ask.

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use flipsieve_diagnostics::{Result, counted, grouped};
use ring::hmac;
use ring::rand::SystemRandom;

use super::ServerOptions;
use super::files::Ledger;
use super::receipts::{Receipt, Receipts};
use crate::transport::Traffic;
use crate::transport::https::protocol::{Refusal, Refused};
use crate::transport::https::tokens::Grant;

pub struct Accounts {
    /// Tokens are compared by their tags under this, in constant time.
    key: hmac::Key,
    accounts: Vec<Account>,
    /// There is one if a client has a budget.
    ledger: Option<Ledger>,
    requests_per_second: f64,
}

struct Account {
    name: String,
    tag: hmac::Tag,
    budget: Option<u64>,
    usage: Mutex<Usage>,
}

struct Usage {
    /// With the patterns of earlier runs.
    spent: u64,
    patterns: u64,
    receipts: Receipts,
    traffic: Traffic,
    /// The requests that may come at once, as of `last_request`.
    allowance: f64,
    last_request: Instant,
}

impl Accounts {
    pub fn open(grants: Vec<Grant>, options: &ServerOptions, ledger: &Path) -> Result<Self> {
        let key = hmac::Key::generate(hmac::HMAC_SHA256, &SystemRandom::new()).expect("no random numbers");
        let names: Vec<&str> = grants.iter().map(|grant| grant.name.as_str()).collect();
        let has_budget = options.budget.is_some() || grants.iter().any(|grant| grant.budget.is_some());
        let (ledger, spent) = has_budget.then(|| Ledger::open(ledger, &names)).transpose()?.unzip();
        let requests_per_second = f64::from(options.max_rate);
        let spent = spent.unwrap_or_else(|| vec![0; grants.len()]);
        let accounts = grants.into_iter().zip(spent).map(|(grant, spent)| Account {
            name: grant.name,
            tag: hmac::sign(&key, grant.token.reveal().as_bytes()),
            budget: grant.budget.or(options.budget),
            usage: Mutex::new(Usage {
                spent,
                patterns: 0,
                receipts: Receipts::default(),
                traffic: Traffic::default(),
                allowance: requests_per_second,
                last_request: Instant::now(),
            }),
        });
        Ok(Self { accounts: accounts.collect(), key, ledger, requests_per_second })
    }

    /// The client whose token this is.
    pub fn find(&self, token: &str) -> Option<usize> {
        let is_theirs =
            |account: &Account| hmac::verify(&self.key, token.as_bytes(), account.tag.as_ref()).is_ok();
        self.accounts.iter().position(is_theirs)
    }

    pub fn name(&self, client: usize) -> &str {
        &self.accounts[client].name
    }

    fn usage(&self, client: usize) -> MutexGuard<'_, Usage> {
        self.accounts[client].usage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Holds one more request against the limit on the rate.
    pub fn pace(&self, client: usize) -> std::result::Result<(), Refused> {
        let (mut usage, rate) = (self.usage(client), self.requests_per_second);
        let last_request = std::mem::replace(&mut usage.last_request, Instant::now());
        usage.allowance =
            rate.min(usage.allowance + (usage.last_request - last_request).as_secs_f64() * rate);
        if usage.allowance < 1.0 {
            return Err(Refused::new(
                Refusal::TooFast,
                format!("the limit is {} a second", counted(rate, "request")),
            ));
        }
        usage.allowance -= 1.0;
        Ok(())
    }

    /// Takes all of `patterns` from the budget, or none. Returns how many: a repeated request is free.
    pub fn charge(
        &self,
        client: usize,
        patterns: u64,
        receipt: Option<Receipt>,
    ) -> std::result::Result<u64, Refused> {
        let mut usage = self.usage(client);
        if receipt.as_ref().is_some_and(|receipt| usage.receipts.has(receipt)) {
            return Ok(0);
        }
        if let Some(budget) = self.accounts[client].budget
            && let left = budget.saturating_sub(usage.spent)
            && patterns > left
        {
            let [patterns, left, budget] = [patterns, left, budget].map(grouped);
            let reason = format!(
                "the token's budget is spent: {left} of {budget} patterns left, and {patterns} asked for"
            );
            return Err(Refused::new(Refusal::Spent, reason));
        }
        let spent = usage.spent.saturating_add(patterns);
        if let Some(ledger) = self.ledger.as_ref().filter(|_| patterns > 0) {
            ledger.record(client, spent).map_err(|error| {
                Refused::new(Refusal::Failed, format!("the ledger cannot be written: {error}"))
            })?;
        }
        usage.spent = spent;
        usage.patterns = usage.patterns.saturating_add(patterns);
        if let Some(receipt) = receipt {
            usage.receipts.add(receipt);
        }
        Ok(patterns)
    }

    pub fn count(&self, client: usize, request: &[u8], answer: &[u8]) {
        self.usage(client).traffic.count(request, answer);
    }

    /// A line for each client, on what it has asked since the server started.
    pub fn totals(&self) -> Vec<String> {
        let line = |(client, account): (usize, &Account)| {
            let Usage { spent, patterns, traffic, .. } = *self.usage(client);
            let left = account
                .budget
                .map(|budget| format!("; {} left", counted(budget.saturating_sub(spent), "pattern")));
            format!(
                "{} asked about {} in {}, and got {}{}",
                account.name,
                counted(patterns, "pattern"),
                counted(traffic.round_trips, "request"),
                counted(traffic.received_bytes, "byte"),
                left.unwrap_or_default()
            )
        };
        self.accounts.iter().enumerate().map(line).collect()
    }
}
