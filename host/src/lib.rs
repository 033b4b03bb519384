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
//!
//! let grading = Campaign::stuck_at(&design).random_vectors(200).init(flipsieve::Init::Zero).run()?;
//! assert!(grading.figures().fault_coverage().unwrap().value > 0.5);
//! # Ok::<(), flipsieve::Error>(())
//! ```

mod cli;
mod error;
mod library;

#[doc(hidden)]
pub use cli::command_main;
pub use error::Error;
pub use library::{
    Backend, Campaign, Class, Design, DesignFiles, Figures, Init, Mode, Rate, Results, StuckAt, Upsets, merge,
};
