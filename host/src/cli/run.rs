//! `flipsieve run`.

use anyhow::Result;
use clap::{ArgMatches, Args};
use flipsieve_arguments::{DesignArguments, FaultArguments};
use flipsieve_campaign::spec::{CampaignSpec, Rows, Shard};
use flipsieve_models::FaultModel;
use flipsieve_models::upset::Upset;

use super::arguments::{
    BackendArguments, ByAlarmArgument, RuleArguments, SoftwareArguments, ThresholdArguments,
    WorkloadArguments,
};
use super::launch::{FolderArguments, LongRunArguments, launch};

/// Inject upsets, transients or LUT upsets, and classify what each one does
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
    /// What strikes: upsets of state bits, transients on nets, or upsets in the tables of a mapped netlist's LUTs [default: upset]
    #[arg(long, value_name = "MODEL", value_parser = ["upset", "transient", "lut"], help_heading = "Fault model")]
    fault_model: Option<String>,
    /// Put the LUTs' tables right after every so many cycles [default: never]
    #[arg(long, value_name = "CYCLES", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Fault model")]
    scrub: Option<u32>,
    #[command(flatten)]
    faults: FaultArguments,
    #[command(flatten)]
    rules: RuleArguments,
    #[command(flatten)]
    by_alarm: ByAlarmArgument,
    #[command(flatten)]
    software: SoftwareArguments,
    #[command(flatten)]
    thresholds: ThresholdArguments,
    #[command(flatten)]
    backend: BackendArguments,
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

impl Run {
    pub fn execute(self, matches: &ArgMatches) -> Result<()> {
        let Self { seed, threads, rows, shard, .. } = self;
        let (workload, start) = self.workload.into();
        let spec = CampaignSpec {
            design: self.design.into(),
            workload,
            start,
            fault_model: self.fault_model.filter(|model| model != Upset.name()),
            scrub: self.scrub,
            faults: self.faults.into(),
            rules: self.rules.into(),
            by_alarm: self.by_alarm.by_alarm,
            software: self.software.into(),
            thresholds: self.thresholds.into(),
            seed,
            rows,
            threads,
            shard,
            ..self.backend.into()
        };
        launch::<Self>(spec, self.folder, self.long_run, matches)
    }
}
