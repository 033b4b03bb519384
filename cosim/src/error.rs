//! The one error of the interface.

use flipsieve_diagnostics::Diagnostic;

/// Why a call failed. Its text says what to do next.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub(crate) message: String,
    pub(crate) is_bad_input: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the caller's input or use was wrong. Otherwise a tool or the operating system failed.
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }

    pub(crate) fn bad_input(message: impl ToString) -> Self {
        Self { message: message.to_string(), is_bad_input: true }
    }

    pub(crate) fn with_help(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::bad_input(Diagnostic::new(message).help(help))
    }

    pub(crate) fn failed(message: impl ToString) -> Self {
        Self { message: message.to_string(), is_bad_input: false }
    }
}

/// Sorts the errors of the internal crates, whose types stay out of the interface.
pub(crate) fn sorted(error: impl Into<anyhow::Error>) -> Error {
    let error = error.into();
    Error { message: error.to_string(), is_bad_input: flipsieve_results::is_bad_input(&error) }
}
