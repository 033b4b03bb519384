//! `flipsieve run`.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValue;
use clap::{ArgMatches, Args};
use flipsieve_arguments::{DesignArguments, FaultArguments, one_of};
use flipsieve_board::links::LinkAddress;
use flipsieve_campaign::spec::{BackendName, CampaignSpec, Rows, Shard};

use super::arguments::{ModeArguments, RuleArguments, ThresholdArguments, WorkloadArguments};
use super::launch::{FolderArguments, LongRunArguments, launch};

/// Inject upsets, and classify what each one does
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve run examples/framer/framer.bench --random-vectors 1000 --alarm alarm"
)]
pub struct Run {
    #[command(flatten)]
    design: DesignArguments,
    #[command(flatten)]
    folder: FolderArguments,
    #[command(flatten)]
    workload: WorkloadArguments,
    #[command(flatten)]
    faults: FaultArguments,
    #[command(flatten)]
    rules: RuleArguments,
    #[command(flatten)]
    thresholds: ThresholdArguments,

    /// What runs the campaign. All give the same results
    #[arg(long, value_parser = one_of::<BackendName>(backends()), default_value = "fast", help_heading = "Running")]
    backend: BackendName,
    #[command(flatten, next_help_heading = "Running")]
    mode: ModeArguments,
    /// The folder that `flipsieve build` wrote, for `--backend board`
    #[arg(long, value_name = "DIR", help_heading = "Running")]
    build: Option<PathBuf>,
    /// Where the board is: usb, usb:SERIAL, serial:PATH or mmap:PATH [default: the only one on USB]
    #[arg(long, value_name = "LINK", help_heading = "Running")]
    link: Option<LinkAddress>,
    /// Also run this many of a board's faults in software, and stop at a difference [default: 100 on `board`, else up to a million]
    #[arg(long, value_name = "N", help_heading = "Running")]
    verify: Option<u64>,
    /// The seed of all that is drawn at random [default: 1]
    #[arg(long, value_name = "N", help_heading = "Running")]
    seed: Option<u64>,
    /// How many threads, or stand-in boards, to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Running")]
    threads: Option<u16>,

    /// The classes that get rows in results.csv, with commas; or none. All figures stay exact [default: all]
    #[arg(long, value_name = "CLASSES", help_heading = "Long runs")]
    rows: Option<Rows>,
    /// Run only the I-th of N parts of the campaign, for `flipsieve merge`
    #[arg(long, value_name = "I/N", help_heading = "Long runs")]
    shard: Option<Shard>,
    #[command(flatten)]
    long_run: LongRunArguments,
}

fn backends() -> [PossibleValue; 4] {
    [
        PossibleValue::new("fast").help("The bit-parallel engine"),
        PossibleValue::new("model").help("A cycle-accurate board in software"),
        PossibleValue::new("verilator").help("The emitted Verilog under Verilator"),
        PossibleValue::new("board").help("An FPGA board that holds the bitstream of --build"),
    ]
}

impl Run {
    pub fn execute(self, matches: &ArgMatches) -> Result<()> {
        let Self { backend, build, verify, seed, threads, rows, shard, .. } = self;
        let (workload, start) = self.workload.into();
        let spec = CampaignSpec {
            design: self.design.into(),
            workload,
            start,
            faults: self.faults.into(),
            rules: self.rules.into(),
            thresholds: self.thresholds.into(),
            backend: Some(backend),
            mode: self.mode.mode,
            workload_depth: self.mode.workload_depth,
            build,
            link: self.link.map(|link| link.to_string()),
            verify,
            seed,
            rows,
            threads,
            shard,
            ..CampaignSpec::default()
        };
        launch::<Self>(spec, self.folder, self.long_run, matches)
    }
}
