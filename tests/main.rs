//! End-to-end tests. `tests/run` installs the tools that they need and runs them.

mod bad_input;
mod command;
mod docs;
mod driver;
mod hdl;
mod properties;
mod reference;
mod support;
mod traces;
