//! What a fault did to the system.

use flipsieve_campaign::named;

named! {
    /// What a fault means to the application.
    #[non_exhaustive]
    Class {
        /// The application's output is right, and it noticed nothing.
        Benign = "benign",
        /// Its output is right, but it had to recover, or the core took another time.
        Recoverable = "recoverable",
        /// Its output is wrong, and it noticed nothing.
        Corruption = "corruption",
        /// It noticed an error that it cannot mend, or it crashed or hung.
        Unrecoverable = "unrecoverable",
        /// The core gives unknown values, some of which make the system fail.
        PossiblyDetected = "possibly-detected",
    }
}

named! {
    /// How a transaction is wrong.
    TransactionError {
        /// It has other data.
        Data = "data",
        /// It has another address.
        Address = "address",
        /// It has another command.
        Command = "command",
        /// It has another response.
        Response = "response",
        /// It takes another number of cycles.
        Delay = "delay",
        /// The core does not issue it.
        Missing = "missing",
        /// Only the faulty core issues it.
        Spurious = "spurious",
        /// It does not end.
        Timeout = "timeout",
    }
}

named! {
    /// What decided a class.
    Event {
        /// A checkpoint of the application's output.
        Checkpoint = "checkpoint",
        /// The system said that it had noticed an error.
        Assertion = "assertion",
        /// The faulty system crashed.
        Crash = "crash",
        /// It did not end.
        Hang = "hang",
        /// It ran past its deadline.
        Deadline = "deadline",
    }
}

/// What became of one fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Finding {
    /// Its class.
    pub class: Class,
    /// Whether some output pin differed.
    pub sensitized: bool,
    /// The cycle at which the first wrong transaction began, and how it is wrong.
    pub error: Option<(u64, TransactionError)>,
    /// What decided the class.
    pub event: Option<Event>,
}

/// The `error` of a fault that was sensitized, and gave no wrong transaction.
pub const MASKED: &str = "masked";
