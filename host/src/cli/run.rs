//! `flipsieve run`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use clap::Args;
use flipsieve_campaign::Class;
use flipsieve_netlist::wording::{counted, grouped, printable};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{DesignOptions, terminal};
use crate::backends::Observer;
use crate::finished::Finished;
use crate::options::CampaignOptions;
use crate::plan::Plan;

/// Inject upsets, and classify what each one does
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve run examples/framer/framer.bench --random-vectors 1000 --alarm alarm"
)]
pub struct Run {
    #[command(flatten)]
    design: DesignOptions,
    /// The folder for the results [default: a fresh campaign-NNN]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    campaign: CampaignOptions,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let design = self.design.read()?;
        let destination = Finished::destination(self.out.as_deref())?;
        let finished = Finished::run(&design, &self.campaign, &Watcher::default())?;
        let folder = finished.save(&destination, &self.design)?;
        terminal::print(&printable(&report(&finished, &folder)))
    }
}

/// Shows warnings, and a progress bar that goes away at the end.
#[derive(Default)]
struct Watcher(OnceLock<ProgressBar>);

impl Observer for Watcher {
    fn planned(&self, plan: &Plan<'_>) {
        terminal::warn(&plan.warnings);
        if std::io::stderr().is_terminal() {
            let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} faults, {eta} left")
                .expect("it is a valid template");
            self.0.get_or_init(|| {
                ProgressBar::new(plan.faults.len()).with_style(style).with_finish(ProgressFinish::AndClear)
            });
        }
    }

    fn note(&self, text: &str) {
        terminal::note(text);
    }

    fn advance(&self, faults: u64) {
        if let Some(bar) = self.0.get() {
            bar.inc(faults);
        }
    }
}

fn meaning(class: Class) -> &'static str {
    match class {
        Class::Silent => "left no trace",
        Class::Latent => "still in the state at the end",
        Class::Failure => "wrong output, and no alarm in time",
        _ => "raised an alarm",
    }
}

/// A share in per cent. Only none and all are shown as 0 and 100.
fn percent(share: f64) -> String {
    match share * 100.0 {
        small if small > 0.0 && small < 0.01 => "<0.01 %".to_owned(),
        large if large < 100.0 && large > 99.99 => ">99.99 %".to_owned(),
        percent => format!("{percent:.2} %"),
    }
}

fn report(finished: &Finished<'_>, folder: &Path) -> String {
    let Finished { plan, tally, board_clocks, .. } = finished;
    let circuit = &plan.design.circuit;
    let width = grouped(tally.total()).len().max("no alarm".len());
    let mut lines = vec![
        format!(
            "{}: {}, {}",
            circuit.top(),
            counted(circuit.state_count(), "state bit"),
            counted(plan.workload.cycles(), "cycle")
        ),
        format!("{}, {}", counted(tally.total(), "fault"), plan.selection),
        String::new(),
        format!("  {:<12}  {:>width$}  {:>8}", "class", "faults", "share"),
    ];
    for &class in Class::ALL {
        let (count, share) =
            (grouped(tally.count(class)), percent(tally.count(class) as f64 / tally.total() as f64));
        lines.push(format!("  {:<12}  {count:>width$}  {share:>8}  {}", class.name(), meaning(class)));
    }
    if plan.rules.alarms().any() {
        lines.extend([String::new(), format!("  {:<12}  {:>width$}  {:>width$}", "", "no alarm", "alarm")]);
        for (label, [no_alarm, alarm]) in ["right output", "wrong output"].into_iter().zip(tally.table) {
            lines.push(format!("  {label:<12}  {:>width$}  {:>width$}", grouped(no_alarm), grouped(alarm)));
        }
    }
    lines.push(String::new());
    if let Some(coverage) = tally.diagnostic_coverage().filter(|_| plan.rules.alarms().any()) {
        lines.push(format!(
            "diagnostic coverage: {} of the faults with a wrong output are detected",
            percent(coverage)
        ));
    }
    if tally.alarms_after_failure > 0 {
        let late = counted(tally.alarms_after_failure, "alarm");
        lines
            .push(format!("{late} came after the wrong output, to which a replayed workload does not react"));
    }
    lines.extend(board_clocks.map(|clocks| format!("board clocks: {}", grouped(clocks))));
    lines.push(format!("results: {}\n", folder.join("results.csv").display()));
    lines.join("\n")
}
