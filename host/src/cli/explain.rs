//! `flipsieve explain`.

use std::io::BufWriter;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use flipsieve_campaign::{Glob, Outcome, Window};
use flipsieve_fault_sim::Untestable;
use flipsieve_netlist::wording::{printable, quoted};
use flipsieve_netlist::{Design, Diagnostic, StateIndex};
use flipsieve_setup::{FaultOptions, ForceOption, OutFile, Seal};

use super::terminal;
use crate::explain::{Deviation, Story, StuckFault, Verdict, find_in_results, parse_row, write_vcd};
use crate::grading::Grading;
use crate::plan::Plan;
use crate::rows::Rows;
use crate::stored::Stored;

const READ_OTHERWISE: &str = "an earlier flipsieve made this folder, and read RTL otherwise; if the fault is one of its rows, run the campaign again with the summary's `command`";

/// Follow one fault to the output, in words and as a waveform
#[derive(Args)]
#[command(
    after_help = "Example:\n  flipsieve explain campaign-001 --fault '5,shifter[5]' --out fault.vcd\n\n\
    `grep -m 5 ,failure, campaign-001/results.csv` lists some faults that fail."
)]
pub struct Explain {
    /// A folder that `flipsieve run` or `grade` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The fault as a fault list has it, such as '17,core.pc[3]' or 'G10/0,1', or a whole row of results.csv
    #[allow(rustdoc::broken_intra_doc_links, reason = "it is help text, and no Markdown")]
    #[arg(long, value_name = "ROW")]
    fault: String,
    /// A waveform to write, with the fault-free and the faulty run side by side
    #[arg(long, value_name = "FILE.vcd")]
    out: Option<PathBuf>,
    #[command(flatten)]
    force: ForceOption,
    /// Put only these cycles in the waveform, TO excluded
    #[arg(long, value_name = "FROM:TO", requires = "out")]
    show: Option<Window>,
}

/// A fault that has been followed.
struct Followed<'a> {
    fault: &'a dyn Deviation,
    story: Story<'a>,
    spelled: String,
    headline: String,
    /// What it comes out as here.
    verdict: Verdict,
    /// What each line of `results.csv` that has it says.
    rows: Vec<(u64, Verdict)>,
    /// Why there may be no such line although it was run.
    gap: Option<String>,
}

impl Explain {
    pub fn execute(self) -> Result<()> {
        let stored = Stored::open(&self.folder)?;
        self.out.as_deref().map(check_name).transpose()?;
        let mut options = stored.campaign_options()?;
        // The campaign's own faults are not needed, and can be many.
        let window = Some(Window { from: 0, to: Some(1) });
        options.faults = FaultOptions { exhaustive: true, window, ..FaultOptions::default() };
        let design = stored.design()?;
        let sited = options.sited(&design)?;
        let plan = Plan::new(&design, sited.as_ref(), &options)?;
        let shown = self.show.unwrap_or_default().within("--show", plan.workload.cycles())?;
        let outputs = plan.campaign().design.output_names();
        let ignored = Glob::select("--ignore", &options.rules.ignore, "output", outputs.iter())?;
        let results = stored.results_file();
        let gone = |error: Diagnostic| {
            if stored.is_elaborated_anew(&design) { error.help(READ_OTHERWISE) } else { error }
        };
        if let Some(grading) = plan.grading() {
            let fault = StuckFault::parse(&self.fault, grading.sited).map_err(gone)?;
            // A gate's number says nothing of which gate it is.
            if stored.is_elaborated_anew(&design) && is_of_a_made_up_gate(&fault.spelled(), &design) {
                return Err(gone(Diagnostic::new(format!(
                    "{} is on a gate that an earlier Yosys made up",
                    quoted(&fault.spelled())
                )))
                .into());
            }
            let story = Story::follow(plan.campaign(), &ignored, &fault);
            return self.tell(&stored, &plan, follow_stuck(&plan, grading, &fault, story, &results)?, shown);
        }
        let faults = parse_row(&self.fault, plan.campaign()).map_err(gone)?;
        let (fault, deadline) = (faults.get(0), plan.rules.alarm_deadline());
        let rows = match options.rows() {
            Rows::NONE => Vec::new(),
            _ => find_in_results(&results, &fault, &design.circuit)?,
        };
        let story = Story::follow(plan.campaign(), &ignored, &fault);
        let followed = Followed {
            fault: &fault,
            spelled: fault.spelled(&design.circuit),
            headline: story.headline(),
            verdict: Verdict::of(story.outcome, deadline),
            rows,
            gap: (!options.rows().contains(story.outcome.class(deadline))).then(|| {
                format!("the campaign has no row to check this against, since --rows was {}", options.rows())
            }),
            story,
        };
        self.tell(&stored, &plan, followed, shown)
    }

    fn tell(
        &self,
        stored: &Stored,
        plan: &Plan<'_>,
        followed: Followed<'_>,
        shown: Range<u32>,
    ) -> Result<()> {
        let Followed { fault, story, spelled, headline, verdict, rows, gap } = followed;
        let results = stored.results_file();
        terminal::warn(&plan.warnings);
        if stored.is_from_first_release() && rows.iter().all(|(_, other)| *other != verdict) {
            terminal::note(
                "this folder records no hash of the design, and no macros that file lists defined",
            );
        }
        if let Some((line, other)) = rows.iter().find(|(_, other)| *other != verdict) {
            if stored.is_elaborated_anew(plan.design) {
                let message = format!(
                    "{} comes out as `{verdict}` as the RTL is read today, but {}:{line} has `{other}`",
                    quoted(&spelled),
                    results.display()
                );
                return Err(Diagnostic::new(message).help(READ_OTHERWISE).into());
            }
            bail!(
                "{} comes out as `{verdict}` here, but {}:{line} has `{other}`\n\
                 help: trust neither until you have run the campaign again. If the two still differ, \
                 the board or flipsieve is at fault: report it, with this folder",
                quoted(&spelled),
                results.display(),
            );
        }
        let check = match rows.first() {
            Some((line, _)) => format!("line {line} of {} agrees", results.display()),
            None => gap.unwrap_or_else(|| "the campaign did not run this fault".to_owned()),
        };

        let top = plan.design.circuit.top();
        let mut text = format!("{top}: fault {spelled}\n{headline}\n{check}\n\n{}", story.in_words());
        if let Some(path) = &self.out {
            let out = OutFile { path, seal: Seal::Comment("$comment ", " $end"), force: self.force.force };
            out.stage(|file| write_vcd(&story, fault, shown, BufWriter::new(file)))?.commit()?;
            text += &format!("\nwaveform: {}\n", path.display());
        }
        terminal::print(&printable(&text))
    }
}

/// Whether a stuck-at `fault` is on a net with no name, or on a numbered pin that is no flip-flop's.
fn is_of_a_made_up_gate(fault: &str, design: &Design) -> bool {
    let site = fault.rsplit_once(',').map_or(fault, |(site, _)| site);
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    let (net, pin) = site.rsplit_once('/').unwrap_or((site, ""));
    net.rsplit_once('$').is_some_and(|(_, number)| is_number(number))
        || is_number(pin) && StateIndex::new(&design.circuit).exact(net).is_none()
}

fn follow_stuck<'a>(
    plan: &Plan<'_>,
    grading: &Grading<'_>,
    fault: &'a StuckFault,
    story: Story<'a>,
    results: &Path,
) -> Result<Followed<'a>> {
    let (collapsed, has_alarms) = (grading.collapsed[fault.number as usize], plan.rules.alarms().any());
    let two_valued = Outcome::new(story.outcome.sighting(), false);
    let is_three_valued = grading.unknowns.is_some();
    let (outcome, unknown) =
        if is_three_valued { grading.run_one(plan.campaign(), collapsed)? } else { (two_valued, None) };
    let class = grading.class(outcome, unknown);
    let mut headline = StuckFault::headline(class, outcome, unknown, &plan.rules);
    headline += match grading.untestable(collapsed).filter(|_| outcome == Outcome::Vanished) {
        Some(Untestable::Unobservable) => "\nuntestable: it cannot reach a compared output",
        Some(Untestable::Constant) => "\nuntestable: it sits on a constant",
        None => "",
    };
    if is_three_valued {
        let example = StuckFault::headline(grading.class(two_valued, None), two_valued, None, &plan.rules);
        headline += &format!("\nwhat follows is the case in which each unknown value is 0 ({example})");
    }
    let (verdict, rows) =
        (StuckFault::verdict(class, outcome, has_alarms), fault.find_in_results(results, has_alarms)?);
    Ok(Followed { fault, story, spelled: fault.spelled(), headline, verdict, rows, gap: None })
}

fn check_name(path: &Path) -> Result<(), Diagnostic> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("fst") || extension == "gz") {
        return Err(Diagnostic::new(format!("`{}` would be a plain VCD file", path.display()))
            .help("end its name in .vcd"));
    }
    Ok(())
}
