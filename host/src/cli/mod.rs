//! The command line: a file for each subcommand.

mod inspect;
mod instrument;
mod run;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::Error;
use crate::design_options::DesignOptions;

const BAD_INPUT: u8 = 2;
const TOOL_FAILED: u8 = 3;

/// Finds which bit flips break a chip or FPGA design, and how often
#[derive(Parser)]
#[command(name = "flipsieve", version, max_term_width = 110)]
#[command(
    after_help = "Example:\n  flipsieve run examples/framer/framer.bench --random-vectors 1000 --alarm alarm\n\n\
    Exit status: 0 done, 2 bad input, 3 a tool, link or board failed."
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Inspect),
    Run(Box<run::Run>),
    Instrument(instrument::Instrument),
}

/// The `flipsieve` command. It is public only so that the binary can call it.
pub fn command_main() -> ExitCode {
    let result = match CommandLine::parse().command {
        Command::Inspect(inspect) => inspect.execute(),
        Command::Run(run) => run.execute(),
        Command::Instrument(instrument) => instrument.execute(),
    };
    result.map_err(Error).map_or_else(
        |error| {
            terminal::error(&error.0);
            ExitCode::from(if error.is_bad_input() { BAD_INPUT } else { TOOL_FAILED })
        },
        |()| ExitCode::SUCCESS,
    )
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_command_line_is_consistent() {
        super::CommandLine::command().debug_assert();
    }
}
