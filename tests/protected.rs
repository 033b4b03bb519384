//! Cores whose netlists stay with their vendors.

mod command;
mod in_process;
mod matching;
mod partitions;
mod refusals;
mod secrecy;
