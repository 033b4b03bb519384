//! A gate-level core inside a transaction-level system.

mod cases;
mod cases_cores;
