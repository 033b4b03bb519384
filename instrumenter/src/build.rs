//! An instrumented design with its interface.

use flipsieve_diagnostics::{Diagnostic, diagnostic, grouped, hex};
use flipsieve_hdl_templates::autonomous::{ADDRESS_BITS, DEFAULT_DEPTH, DEPTHS, LIST_BANK_SHIFT};
use flipsieve_hdl_templates::registers::PROTOCOL_VERSION;
use flipsieve_hdl_templates::templates::HdlFile;
use flipsieve_hdl_templates::{Hdl, Manifest, ManifestMemory, Mode, Timing};
use flipsieve_netlist::Design;

use crate::{Instrumented, interface, mask_chain, rtl, twin};

/// Everything that goes onto a board, in a form that can be printed or clocked.
#[derive(Debug)]
pub struct Build<'a> {
    /// The design as it was read.
    pub design: &'a Design,
    /// The design with its cells.
    pub circuit: Instrumented,
    /// The interface. Its ports match those of the circuit by name, except for the bus and the reset.
    pub interface: rtl::Module,
    /// The description of both. It lists no files.
    pub manifest: Manifest,
}

/// A build as HDL.
#[derive(Debug, Clone)]
pub struct FileSet {
    /// The files, in compile order.
    pub files: Vec<HdlFile>,
    /// The manifest that lists them.
    pub manifest: Manifest,
}

impl<'a> Build<'a> {
    /// Instruments `design`, with the default workload depth.
    ///
    /// # Panics
    /// Where [`Self::autonomous`] would refuse.
    pub fn new(design: &'a Design, mode: Mode) -> Self {
        match mode {
            Mode::Autonomous => Self::autonomous(design, DEFAULT_DEPTH).expect("the design is not huge"),
            Mode::HostPaced => {
                let circuit = mask_chain::instrument(design.netlist());
                Self::with_interface(design, circuit, describe(design, mode))
            }
        }
    }

    /// Instruments `design` for autonomous mode, with RAM for `workload_depth` cycles, one of [`DEPTHS`].
    pub fn autonomous(design: &'a Design, workload_depth: u32) -> Result<Self, Diagnostic> {
        assert!(DEPTHS.contains(&workload_depth) && workload_depth.is_power_of_two());
        let manifest =
            Manifest { workload_depth: Some(workload_depth), ..describe(design, Mode::Autonomous) };
        let depths = manifest.bank_depths();
        let (most_words, most_banks) = (1_usize << ADDRESS_BITS, 1_usize << (32 - LIST_BANK_SHIFT));
        if depths.len() > most_banks || depths.iter().any(|&depth| depth > most_words) {
            return Err(diagnostic!(
                "autonomous mode takes memories of up to {} words, and {} slices of 32 bits in all",
                grouped(most_words),
                grouped(most_banks - 1)
            )
            .help("use `--mode host-paced`"));
        }
        Ok(Self::with_interface(design, twin::instrument(design.netlist(), &depths), manifest))
    }

    fn with_interface(design: &'a Design, circuit: Instrumented, manifest: Manifest) -> Self {
        let manifest = Manifest { timing: circuit.timing, ..manifest };
        let interface = interface::describe(&circuit, &manifest);
        Self { design, circuit, interface, manifest }
    }
}

/// The manifest, as far as the design alone decides it.
fn describe(design: &Design, mode: Mode) -> Manifest {
    let memory = |memory: &flipsieve_netlist::Memory| ManifestMemory {
        name: memory.name.clone(),
        width: memory.width,
        depth: memory.depth,
    };
    Manifest {
        format: Manifest::FORMAT,
        top: TOP.to_owned(),
        files: Vec::new(),
        file_hashes: Default::default(),
        hdl: Hdl::Verilog,
        mode,
        protocol: PROTOCOL_VERSION,
        design: design.circuit.top().to_owned(),
        design_hash: hex(&design.hash()),
        inputs: design.vector_names(design.lowered.pulse_steps),
        outputs: design.output_names(),
        chain: (design.circuit.flip_flops().iter().map(|flip_flop| flip_flop.name.clone()))
            .chain((0..).map(|number| format!(":hidden{number}")))
            .take(design.netlist().registers.len())
            .collect(),
        memories: design.circuit.memories().iter().map(memory).collect(),
        timing: Timing::WITHOUT_MEMORIES,
        workload_depth: None,
        pulse_steps: Some(design.lowered.pulse_steps).filter(|&steps| steps > 0),
        board: None,
    }
}

pub const TOP: &str = "flipsieve_top";
