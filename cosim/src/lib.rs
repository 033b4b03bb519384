//! A gate-level core inside a transaction-level system.

mod folder;
mod options;
mod subject;
