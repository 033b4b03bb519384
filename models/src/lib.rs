//! The fault models. Each is a module that implements [`FaultModel`], and a line in [`ALL`].
//!
//! This crate is internal to flipsieve and has no stable API.

pub mod lut;
mod model;
pub mod proofs;
mod setup;
pub mod stuck_at;
pub mod timed;
pub mod transient;
pub mod upset;

use flipsieve_campaign::spec::Record;
use flipsieve_diagnostics::{Result, diagnostic, quoted};

pub use self::model::{Explanation, FaultModel, Injector, Planned, Question, Request, StuckAtFaults};
pub use self::setup::Setup;

/// Every fault model. The first is the default.
pub const ALL: &[&dyn FaultModel] =
    &[&upset::Upset, &stuck_at::StuckAt, &transient::Transient, &lut::LutUpset];

/// The fault model with this `name`.
pub fn find(name: Option<&str>) -> Result<&'static dyn FaultModel> {
    let name = name.unwrap_or(ALL[0].name());
    ALL.iter().copied().find(|model| model.name() == name).ok_or_else(|| {
        diagnostic!("there is no fault model {}", quoted(name))
            .help("use the version of flipsieve that wrote the campaign, or a later one")
    })
}

/// The recorded `options` as the subcommand of their fault model takes them. `grade` has no choice of one.
pub fn for_subcommand(mut options: Record) -> Record {
    options.retain(|key, value| key != "fault-model" || value != stuck_at::StuckAt.name());
    options
}
