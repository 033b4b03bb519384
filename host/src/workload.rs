//! From the workload's options to its vectors.

use flipsieve_campaign::{Expected, FixedInputs, VectorFile, VectorReader, Workload, free_resets};
use flipsieve_netlist::wording::listed;
use flipsieve_netlist::{Design, Diagnostic, Result};

use crate::options::CampaignOptions;

/// The workload that the options ask for.
pub struct Stimulus {
    pub workload: Workload,
    /// The inputs that a file leaves unknown, in a three-valued grading.
    pub unknown: Option<Workload>,
    pub fixed: FixedInputs,
    pub expected: Option<Expected>,
    pub file: Option<VectorFile>,
    /// See [`flipsieve_campaign::Recording`].
    pub has_odd_events: bool,
}

impl Stimulus {
    /// Reads or draws the vectors, and notes in `options` the defaults that it chose.
    pub fn new(design: &Design, options: &mut CampaignOptions, warnings: &mut Vec<String>) -> Result<Self> {
        let is_three_valued = options.is_three_valued();
        let harm = match options.stuck {
            None => Some("wipes upsets out and understates the risk"),
            // Each vector loads a state of its own.
            Some(stuck) if stuck.full_scan => None,
            Some(_) => Some("keeps the design from its later states"),
        };
        let (seed, options, mut unknown) = (options.seed(), &mut options.workload, None);
        let fixed = options.start.fixed_inputs(design)?;
        let reader = VectorReader { design, fixed: &fixed, scope: options.scope.as_deref(), is_three_valued };
        let (recording, file) = options.vectors.as_ref().map(|path| reader.open(path)).transpose()?.unzip();
        let has_odd_events = recording.as_ref().is_some_and(|recording| recording.has_odd_events);
        let (mut workload, expected) = match (
            recording.zip(file.as_ref()),
            options.random_vectors,
            options.cycles,
        ) {
            (Some((recording, file)), ..) => {
                if options.allow_mismatch
                    && recording.expected.is_none()
                    && design.circuit.elaborations().is_empty()
                {
                    warnings.push(format!(
                        "--allow-mismatch changes nothing: `{}` holds no outputs",
                        file.path.display()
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
        Ok(Self { workload, unknown, fixed, expected, file, has_odd_events })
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
