//! Cores whose netlists stay with their vendors.

mod command;
mod matching;
mod partitions;
mod refusals;
mod secrecy;
