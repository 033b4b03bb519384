//! A gate-level core inside a transaction-level system.
