//! Cores whose netlists stay with their vendors.

mod refusals;
