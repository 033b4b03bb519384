//! What a fault did to the system.

/// What a fault means to the application.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SystemClass {
    /// The application's output is right, and it noticed nothing.
    Benign,
    /// It noticed an error, and mended it.
    Recoverable,
    /// Its output is wrong, and it noticed nothing.
    Corruption,
    /// It noticed an error that it cannot mend, or it crashed or hung.
    Unrecoverable,
    /// That depends on values that are unknown.
    PossiblyDetected,
}

impl SystemClass {
    /// Each of them, in the order of the reports.
    pub const ALL: [Self; 5] =
        [Self::Benign, Self::Recoverable, Self::Corruption, Self::Unrecoverable, Self::PossiblyDetected];

    /// As `results.csv` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Benign => "benign",
            Self::Recoverable => "recoverable",
            Self::Corruption => "corruption",
            Self::Unrecoverable => "unrecoverable",
            Self::PossiblyDetected => "possibly-detected",
        }
    }
}

/// How a transaction is wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lifted {
    /// It has other data.
    Data,
    /// It has another address.
    Address,
    /// It has another command.
    Command,
    /// It has another response.
    Response,
    /// It takes another number of cycles.
    Delay,
    /// The core does not issue it.
    Missing,
    /// Only the faulty core issues it.
    Spurious,
    /// It does not end.
    Timeout,
}

impl Lifted {
    /// Each of them, in the order of the reports.
    pub const ALL: [Self; 8] = [
        Self::Data,
        Self::Address,
        Self::Command,
        Self::Response,
        Self::Delay,
        Self::Missing,
        Self::Spurious,
        Self::Timeout,
    ];

    /// As `results.csv` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Data => "data",
            Self::Address => "address",
            Self::Command => "command",
            Self::Response => "response",
            Self::Delay => "delay",
            Self::Missing => "missing",
            Self::Spurious => "spurious",
            Self::Timeout => "timeout",
        }
    }
}

/// What decided a class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Event {
    /// A checkpoint of the application's output.
    Checkpoint,
    /// The system said that it had noticed an error.
    Assertion,
    /// The faulty system crashed.
    Crash,
    /// It did not end.
    Hang,
    /// It ran past its deadline.
    Deadline,
}

impl Event {
    /// Each of them, in the order of the reports.
    pub const ALL: [Self; 5] = [Self::Checkpoint, Self::Assertion, Self::Crash, Self::Hang, Self::Deadline];

    /// As `results.csv` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Checkpoint => "checkpoint",
            Self::Assertion => "assertion",
            Self::Crash => "crash",
            Self::Hang => "hang",
            Self::Deadline => "deadline",
        }
    }
}

/// What became of one fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Finding {
    /// Its class.
    pub class: SystemClass,
    /// Whether some output pin differed.
    pub sensitized: bool,
    /// The cycle at which the first wrong transaction began, and how it is wrong.
    pub error: Option<(u64, Lifted)>,
    /// What decided the class.
    pub event: Option<Event>,
}

/// The `error` of a fault that was sensitized, and gave no wrong transaction.
pub const MASKED: &str = "masked";
