//! Finds which bit flips break a chip or FPGA design, and how often.
//!
//! This is the library behind the `flipsieve` command. What it exports keeps working in later
//! releases; the `flipsieve-*` crates under it are internal.
//!
//! ```
//! use flipsieve::{Campaign, Class, Design};
//!
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/starter")).unwrap();
//! let design = Design::read(["framer.bench"])?;
//! let results = Campaign::new(&design).random_vectors(200).alarm("alarm").sample(500).run()?;
//! assert_eq!(results.faults(), 500);
//! assert!(results.count(Class::Detected) > 0);
//! # Ok::<(), flipsieve::Error>(())
//! ```

mod alarms;
mod backends;
mod boards;
mod cli;
mod error;
mod explain;
mod facade;
mod finished;
mod grading;
mod hardware;
mod long_runs;
mod options;
mod plan;
mod reports;
mod rows;
mod settling;
mod stored;
mod terms;
mod verdict;
mod workload;

#[doc(hidden)]
pub use cli::command_main;
pub use error::Error;
pub use facade::{Campaign, Design, DesignFiles, Results};
pub use flipsieve_campaign::Class;
