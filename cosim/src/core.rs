//! The core, as the system sees it.

use std::cell::Cell;
use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use flipsieve_campaign::Bits;
use flipsieve_diagnostics::{counted, quoted};

use crate::adapters::{Apb, Stream};
use crate::campaign::Campaign;
use crate::design::DesignUnderTest;
use crate::error::{Error, Result, sorted};
use crate::exchange::Wiring;
use crate::options::Options;
use crate::outcomes::SystemOutcome;
use crate::ports::Ports;
use crate::{Adapter, Command, Pin, Reply, Report, Response, Transaction};

/// The longest read or write, in bytes. Each faulty machine has a buffer for it.
pub(crate) const LONGEST_TRANSACTION: u64 = 1 << 24;

thread_local! {
    /// Two campaigns in one system would fork within each other's copies.
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

enum Stage {
    Open,
    Running(Box<Campaign>),
    /// With the error that every further call gets.
    Over(Error),
}

/// A gate-level core with all its faults.
///
/// From [`start`](Self::start) on, a call may return in a forked copy of the process, with a faulty
/// machine's reply. The system need not know: a copy's files and output are thrown away, and it ends in a
/// later call. The system must do the same whenever it gets the same replies.
pub struct Core {
    options: Options,
    dut: DesignUnderTest,
    ports: Ports,
    adapter: Option<Box<dyn Adapter>>,
    held: Bits,
    stage: Stage,
}

impl Core {
    /// Reads a design. `arguments` are its files and the options, as the `flipsieve` command takes them.
    /// The error for `--help` lists those.
    pub fn open(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self> {
        let options = Options::parse(arguments.into_iter().map(Into::<OsString>::into)).map_err(sorted)?;
        let dut = DesignUnderTest::read(&options).map_err(sorted)?;
        let (ports, held) = (Ports::new(dut.design()), dut.fixed_inputs(false));
        Ok(Self { options, dut, ports, adapter: None, held, stage: Stage::Open })
    }

    /// Finds an input, which must be `width` bits wide if that is given.
    pub fn input(&mut self, name: &str, width: Option<usize>) -> Result<Pin> {
        self.ports.find(name, false, width)
    }

    /// Finds an output, which must be `width` bits wide if that is given.
    pub fn output(&mut self, name: &str, width: Option<usize>) -> Result<Pin> {
        self.ports.find(name, true, width)
    }

    /// Connects the core through `adapter`, before it is started.
    pub fn use_adapter(&mut self, adapter: impl Adapter + 'static) -> Result<()> {
        self.check_unstarted()?;
        self.adapter = Some(Box::new(adapter));
        Ok(())
    }

    /// Connects it by APB: `psel`, `penable`, `pwrite`, `paddr`, `pwdata` and `prdata`, and where they exist
    /// `pstrb`, `pready` and `pslverr`, all after `prefix`.
    pub fn use_apb(&mut self, prefix: &str) -> Result<()> {
        let adapter = Apb::new(&mut self.ports, prefix)?;
        self.use_adapter(adapter)
    }

    /// Connects it by two streams: `valid` and `data` after each prefix, and where they exist `ready`, the
    /// input `last` and the output `address`. Writes go in and reads come out. A core with no `ready` for its
    /// output issues each beat as a write instead.
    pub fn use_stream(&mut self, in_prefix: &str, out_prefix: &str) -> Result<()> {
        let adapter = Stream::new(&mut self.ports, in_prefix, out_prefix)?;
        self.use_adapter(adapter)
    }

    /// Gives an input `value` from now on, except where the adapter sets it.
    pub fn hold(&mut self, input: &str, value: u64) -> Result<()> {
        let pin = self.input(input, None)?;
        if value.checked_shr(pin.width).is_some_and(|above| above != 0) {
            let width = counted(pin.width(), "bit");
            return Err(Error::bad_input(format!("{value} does not fit the {width} of {}", quoted(input))));
        }
        for (place, &bit) in self.ports.get(pin, false)?.bits.iter().enumerate() {
            self.held.set(bit, place < 64 && value >> place & 1 == 1);
        }
        Ok(())
    }

    fn check_unstarted(&self) -> Result<()> {
        match &self.stage {
            Stage::Open => Ok(()),
            Stage::Running(_) => Err(Error::bad_input("the campaign has already been started")),
            Stage::Over(error) => Err(error.clone()),
        }
    }

    /// Begins the campaign, and resets the core.
    ///
    /// A copy first runs the fault-free system from here to [`finish`](Self::finish). If that fails, so does this.
    pub fn start(&mut self) -> Result<()> {
        self.check_unstarted()?;
        if self.adapter.is_none() {
            return Err(Error::with_help(
                "the core has no adapter",
                "use APB, a stream or your own before starting",
            ));
        }
        if IS_RUNNING.get() {
            return Err(Error::with_help(
                "another core's campaign is running",
                "inject faults into one core at a time",
            ));
        }
        self.stage = Stage::Running(Box::new(Campaign::start(&self.options, &self.dut)?));
        IS_RUNNING.set(true);

        let (released, asserted) = (self.dut.fixed_inputs(false), self.dut.fixed_inputs(true));
        let value =
            |bit| if released.get(bit) == asserted.get(bit) { self.held.get(bit) } else { asserted.get(bit) };
        let held: Bits = (0..self.dut.design().netlist().inputs.len()).map(value).collect();
        let reset = Transaction::idle(self.dut.reset_cycles());
        self.run(|campaign, core| match reset.length() {
            0 => Ok(()),
            _ => campaign
                .transport(Wiring { adapter: &Unconnected, ports: &core.ports, held: &held }, &reset)
                .map(drop),
        })
    }

    /// Acts on the running campaign, which an error ends.
    fn run<T>(&mut self, action: impl FnOnce(&mut Campaign, &Self) -> Result<T>) -> Result<T> {
        let unwound = Error::failed("an earlier call panicked, which has ended the campaign");
        let mut campaign = match std::mem::replace(&mut self.stage, Stage::Over(unwound)) {
            Stage::Running(campaign) => campaign,
            other => {
                self.stage = other;
                self.check_unstarted()?;
                return Err(Error::bad_input("the campaign has not been started"));
            }
        };
        // A copy that died of it would be taken for a system that has crashed.
        let result = catch_unwind(AssertUnwindSafe(|| action(&mut campaign, self))).unwrap_or_else(|panic| {
            campaign.escalate(Error::failed("the adapter or flipsieve panicked in a copy of the system"));
            IS_RUNNING.set(false);
            resume_unwind(panic)
        });
        let result = result.map_err(|error| campaign.escalate(error));
        IS_RUNNING.set(result.is_ok());
        self.stage =
            result.as_ref().map_or_else(|error| Stage::Over(error.clone()), |_| Stage::Running(campaign));
        result
    }

    /// Puts `request` to the core.
    pub fn transport(&mut self, request: &Transaction) -> Result<Reply> {
        let is_idle = request.command() == Command::Idle;
        if is_idle && request.length() == 0 {
            let nothing = Reply { response: Response::Ok, cycles: 0, data: Vec::new(), issued: Vec::new() };
            return self.run(|_, _| Ok(nothing));
        }
        if !is_idle {
            check_length(request.length())?;
        }
        self.run(|campaign, core| {
            let adapter = core.adapter.as_deref().expect("it was started");
            campaign.transport(Wiring { adapter, ports: &core.ports, held: &core.held }, request)
        })
    }

    /// Shows `output` of the application. If it is not the fault-free run's, that is a silent data corruption.
    pub fn checkpoint(&mut self, output: &[u8]) -> Result<()> {
        self.run(|campaign, _| campaign.checkpoint(output, false))
    }

    /// Shows `output` of the application, and promises that nothing else that the core has given so far can matter later. A faulty
    /// copy that gets here with the fault-free output, requests and time can therefore stop.
    pub fn full_checkpoint(&mut self, output: &[u8]) -> Result<()> {
        self.run(|campaign, _| campaign.checkpoint(output, true))
    }

    /// The system has noticed an error that it cannot mend. This ends a faulty copy, and fails elsewhere.
    pub fn detected(&mut self) -> Result<()> {
        self.run(|campaign, _| Err(campaign.detected()))
    }

    /// The system has noticed an error, and goes on to mend it.
    pub fn recovered(&mut self) -> Result<()> {
        self.run(|campaign, _| {
            campaign.recovered();
            Ok(())
        })
    }

    /// The system's event kernel has returned, with `waiting` processes that have not ended, and with no
    /// events left if it `is_starved`. Call it before a checkpoint or [`finish`](Self::finish) that comes
    /// then, unless the system has stopped itself. A faulty copy that is deadlocked ends here, as a hang.
    pub fn paused(&mut self, waiting: u64, is_starved: bool) -> Result<()> {
        self.run(|campaign, _| {
            campaign.paused(waiting, is_starved);
            Ok(())
        })
    }

    /// Ends the application, and writes the campaign folder. Only the fault-free process returns.
    pub fn finish(&mut self) -> Result<Report> {
        let report = self.run(|campaign, core| campaign.finish(&core.options, &core.dut))?;
        self.stage = Stage::Over(Error::bad_input("the campaign is finished"));
        IS_RUNNING.set(false);
        Ok(report)
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        if let Stage::Running(campaign) = &self.stage {
            campaign.stop(if std::thread::panicking() {
                SystemOutcome::Assertion
            } else {
                SystemOutcome::Crash
            });
            IS_RUNNING.set(false);
        }
    }
}

pub(crate) fn check_length(length: u64) -> Result<()> {
    match length {
        1..=LONGEST_TRANSACTION => Ok(()),
        _ => Err(Error::bad_input(format!("a transaction has from 1 byte to 16 MiB, and not {length}"))),
    }
}

/// The adapter during the reset.
struct Unconnected;

impl Adapter for Unconnected {
    fn drive(&self, _: &Transaction, _: &crate::State, _: &mut crate::Inputs<'_>) {}
    fn sample(&self, _: &Transaction, _: &mut crate::State, _: &mut crate::Outputs<'_>) {}
}
