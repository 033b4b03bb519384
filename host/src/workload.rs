//! From the workload's options to its vectors.

use flipsieve_campaign::{Expected, FixedInputs, Recording, Workload, free_resets};
use flipsieve_netlist::wording::listed;
use flipsieve_netlist::{Design, Diagnostic, Result, Source};

use crate::options::CampaignOptions;

/// The workload that the options ask for.
pub struct Stimulus {
    pub workload: Workload,
    /// The inputs that a file leaves unknown, in a three-valued grading.
    pub unknown: Option<Workload>,
    pub fixed: FixedInputs,
    pub expected: Option<Expected>,
    pub file: Option<Source>,
}

impl Stimulus {
    /// Reads or draws the vectors, and notes in `options` the defaults that it chose.
    pub fn new(design: &Design, options: &mut CampaignOptions, warnings: &mut Vec<String>) -> Result<Self> {
        let read = if options.is_three_valued() { Recording::read_three_valued } else { Recording::read };
        let harm = match options.stuck {
            None => Some("wipes upsets out and understates the risk"),
            // Each vector loads a state of its own.
            Some(stuck) if stuck.full_scan => None,
            Some(_) => Some("keeps the design from its later states"),
        };
        let (seed, options, mut unknown) = (options.seed(), &mut options.workload, None);
        let fixed = options.start.fixed_inputs(design)?;
        let file = options.vectors.as_ref().map(|path| Recording::open(path)).transpose()?;
        let (mut workload, expected) = match (&file, options.random_vectors, options.cycles) {
            (Some(source), ..) => {
                let recording = read(source, design, &fixed, options.scope.as_deref())?;
                if options.allow_mismatch && recording.expected.is_none() {
                    warnings.push(format!(
                        "--allow-mismatch changes nothing: `{}` holds no outputs",
                        source.path().display()
                    ));
                }
                warnings.extend(recording.warnings);
                unknown = recording.unknown;
                (recording.workload, recording.expected)
            }
            (_, Some(cycles), _) => {
                warnings.extend(harm.and_then(|harm| random_reset_warning(design, &fixed, harm)));
                (Workload::random(design, cycles, seed)?, None)
            }
            (.., Some(cycles)) => {
                fixed.check_complete(design)?;
                (Workload::zeros(design, cycles)?, None)
            }
            (None, None, None) => {
                return Err(Diagnostic::new("the campaign has no workload").help(
                    "give one with `--vectors FILE` or `--random-vectors 1000`, or `--cycles 1000` if the design runs by itself",
                ));
            }
        };
        fixed.apply(&mut workload)?;
        Ok(Self { workload, unknown, fixed, expected, file })
    }
}

fn random_reset_warning(design: &Design, fixed: &FixedInputs, harm: &str) -> Option<String> {
    let resets = free_resets(design, fixed);
    let names = listed(resets.iter().map(|reset| reset.trim_end_matches(":low")));
    resets.first().map(|first| {
        format!(
            "random vectors keep hitting what looks like a reset ({names}), which {harm}; add `--reset {first}`"
        )
    })
}
