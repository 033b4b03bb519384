//! The yardstick: one fault in the scalar simulator, from start to end, with protocol code of its own.

use std::collections::HashMap;

use flipsieve_cosim::{Command, Response, Transaction};
use flipsieve_netlist::{Design, Force, Simulator, StateBit};

use crate::application::{Application, Bus, Got, Platform, Step};

pub const TIMEOUT: u64 = 20;

pub enum Fault {
    Stuck(Vec<Force>),
    /// The bits flip after this cycle's clock.
    Upset(u64, Vec<StateBit>),
}

#[derive(Default)]
pub struct Trace {
    replies: Vec<Got>,
    /// Every output, in each cycle.
    outputs: Vec<Vec<bool>>,
    checkpoints: Vec<Vec<u8>>,
    recoveries: usize,
}

pub struct Bench<'a> {
    design: &'a Design,
    application: Application,
    /// Each bit of each port: its place in the port, and among the inputs or outputs.
    ports: HashMap<String, Vec<(usize, usize)>>,
}

impl<'a> Bench<'a> {
    pub fn new(design: &'a Design, application: Application) -> Self {
        let mut ports: HashMap<_, Vec<_>> = HashMap::new();
        for (index, name) in
            [design.input_names(), design.output_names()].iter().flat_map(|side| side.iter().enumerate())
        {
            let (port, place) = name.trim_end_matches(']').split_once('[').unwrap_or((name, "0"));
            ports.entry(port.to_owned()).or_default().push((place.parse().unwrap(), index));
        }
        Self { design, application, ports }
    }

    pub fn fault_free(&self) -> Trace {
        let (trace, end) = self.run(&Fault::Stuck(Vec::new()), None);
        assert_eq!((end, trace.recoveries), (Ok(()), 0));
        trace
    }

    /// The cells of a row from `class` on.
    pub fn finding(&self, fault: &Fault, right: &Trace) -> String {
        let (own, end) = self.run(fault, Some(right));
        let is_alike = (own.outputs.len(), own.recoveries) == (right.outputs.len(), right.recoveries);
        let (class, event) = end.err().unwrap_or((if is_alike { "benign" } else { "recoverable" }, ""));
        let mut cycle = 0;
        for (own, right) in own.replies.iter().zip(&right.replies) {
            if own != right {
                return format!("{class},{cycle},{},{event}", error(own, right));
            }
            cycle += right.cycles;
        }
        format!("{class},,{},{event}", if own.outputs == right.outputs { "" } else { "masked" })
    }

    fn run(&self, fault: &Fault, right: Option<&Trace>) -> (Trace, Step) {
        let mut simulator = Simulator::new(self.design.netlist());
        if let Fault::Stuck(forces) = fault {
            forces.iter().for_each(|&force| simulator.force(force));
        }
        let mut run =
            Run { bench: self, simulator, fault, right, trace: Trace::default(), in_reset: true, left: 0 };
        run.transport(Transaction::idle(1)).unwrap();
        run.in_reset = false;
        let end = self.application.run(&mut run);
        (run.trace, end)
    }
}

fn error(own: &Got, right: &Got) -> &'static str {
    let differ =
        |part: fn(&Transaction) -> u64| !own.issued.iter().map(part).eq(right.issued.iter().map(part));
    let kinds = [
        (own.response == Response::Timeout, "timeout"),
        (own.response != right.response, "response"),
        (own.issued.len() < right.issued.len(), "missing"),
        (own.issued.len() > right.issued.len(), "spurious"),
        (differ(|issued| issued.command() as u64), "command"),
        (differ(Transaction::address), "address"),
        (own.issued != right.issued || own.data != right.data, "data"),
    ];
    kinds.into_iter().find(|&(applies, _)| applies).map_or("delay", |(_, kind)| kind)
}

struct Run<'a> {
    bench: &'a Bench<'a>,
    simulator: Simulator<'a>,
    fault: &'a Fault,
    right: Option<&'a Trace>,
    trace: Trace,
    in_reset: bool,
    /// The cycles that the request may still take.
    left: u64,
}

impl Run<'_> {
    /// One cycle, with the other inputs at 0, unless the time is up.
    fn tick(&mut self, inputs: &[(&str, u64)]) -> Option<()> {
        self.left = self.left.checked_sub(1)?;
        let netlist = self.bench.design.netlist();
        let mut vector = vec![false; netlist.inputs.len()];
        for (port, value) in inputs.iter().chain(&[("rst", self.in_reset.into())]) {
            for &(place, index) in self.bench.ports.get(*port).into_iter().flatten() {
                vector[index] = value >> place & 1 == 1;
            }
        }
        vector.into_iter().enumerate().for_each(|(index, value)| self.simulator.set_input(index, value));
        self.simulator.settle();
        let outputs = netlist.outputs.iter().map(|&net| self.simulator.value(net)).collect();
        self.simulator.clock();
        if let Fault::Upset(cycle, bits) = self.fault
            && *cycle == self.trace.outputs.len() as u64
        {
            bits.iter().for_each(|&bit| self.simulator.set_state(bit, !self.simulator.state(bit)));
        }
        self.trace.outputs.push(outputs);
        Some(())
    }

    /// An output in the last cycle, if the core has it.
    fn seen(&self, port: &str) -> Option<u64> {
        let last = self.trace.outputs.last().unwrap();
        Some(self.bench.ports.get(port)?.iter().map(|&(place, index)| u64::from(last[index]) << place).sum())
    }

    fn apb(&mut self, request: &Transaction, got: &mut Got) -> Option<Response> {
        if request.command() == Command::Idle {
            while self.tick(&[]).is_some() {}
            return Some(Response::Ok);
        }
        let (span, is_write) =
            (request.address()..request.address() + request.length(), request.command() == Command::Write);
        for word in (span.start & !1..span.end).step_by(2) {
            let lanes = || (0..2).filter(|lane| span.contains(&(word + lane)));
            let written = || lanes().filter(|_| is_write);
            let byte = |lane| u64::from(request.data()[(word + lane - span.start) as usize]);
            let data = written().map(|lane| byte(lane) << (8 * lane)).sum();
            let strobe = written().map(|lane| 1 << lane).sum();
            let pins = |enable| {
                [
                    ("psel", 1),
                    ("penable", enable),
                    ("pwrite", is_write.into()),
                    ("paddr", word),
                    ("pwdata", data),
                    ("pstrb", strobe),
                ]
            };
            self.tick(&pins(0))?;
            self.tick(&pins(1))?;
            while self.seen("pready") == Some(0) {
                self.tick(&pins(1))?;
            }
            if self.seen("pslverr") == Some(1) {
                return Some(Response::Error);
            }
            got.data.extend(lanes().map(|lane| (self.seen("prdata").unwrap() >> (8 * lane)) as u8));
        }
        Some(Response::Ok)
    }

    fn stream(&mut self, request: &Transaction, got: &mut Got) -> Option<Response> {
        let beat = |run: &Self| (run.seen("out_data").unwrap() as u16).to_le_bytes();
        let mut tick = |run: &mut Self, inputs: &[(&str, u64)]| {
            run.tick(inputs)?;
            if let (Some(address), Some(1), false) =
                (run.seen("out_address"), run.seen("out_valid"), run.trace.replies.is_empty())
            {
                got.issued.push(Transaction::write(address, &beat(run)));
            }
            Some(())
        };
        for (&byte, count) in request.data().iter().zip(1..) {
            let pins =
                [("in_valid", 1), ("in_data", byte.into()), ("in_last", (count == request.length()).into())];
            tick(self, &pins)?;
            while self.seen("in_ready") == Some(0) {
                tick(self, &pins)?;
            }
        }
        while request.command() == Command::Idle && tick(self, &[]).is_some() {}
        while request.command() == Command::Read && (got.data.len() as u64) < request.length() {
            tick(self, &[("out_ready", 1)])?;
            if self.seen("out_valid") == Some(1) {
                got.data.extend(beat(self));
            }
        }
        Some(Response::Ok)
    }

    fn mover(&mut self, request: &Transaction, got: &mut Got) -> Option<Response> {
        let is = |command| u64::from(request.command() == command);
        let given = request.data().first().map_or(0, |&byte| byte.into());
        while self
            .tick(&[("start", is(Command::Write)), ("answered", is(Command::Answer)), ("given", given)])
            .is_some()
        {
            let issues = self.seen("request") == Some(1) && !self.trace.replies.is_empty();
            let (address, writes) = (self.seen("address")?, self.seen("write") == Some(1));
            if issues && writes {
                got.issued.push(Transaction::write(address, &[self.seen("data")? as u8]));
            } else if issues {
                got.issued.push(Transaction::read(address, 1));
            }
            if request.command() != Command::Idle || issues && !writes {
                break;
            }
        }
        Some(Response::Ok)
    }
}

impl Platform for Run<'_> {
    fn transport(&mut self, request: Transaction) -> Step<Got> {
        let limit = if request.command() == Command::Idle { request.length() } else { TIMEOUT };
        let mut got = Got { response: Response::Ok, cycles: 0, data: Vec::new(), issued: Vec::new() };
        self.left = limit;
        let response = match self.bench.application.bus {
            Bus::Apb => self.apb(&request, &mut got),
            Bus::Stream => self.stream(&request, &mut got),
            Bus::Mover => self.mover(&request, &mut got),
        };
        (got.response, got.cycles) = (response.unwrap_or(Response::Timeout), limit - self.left);
        got.data.resize(if request.command() == Command::Read { request.length() as usize } else { 0 }, 0);
        self.trace.replies.push(got.clone());
        if self
            .right
            .is_some_and(|right| self.trace.outputs.len() > 2 * right.outputs.len() + TIMEOUT as usize)
        {
            return Err(("unrecoverable", "deadline"));
        }
        Ok(got)
    }

    fn hold_reset(&mut self, is_asserted: bool) {
        self.in_reset = is_asserted;
    }

    fn checkpoint(&mut self, output: &[u8]) -> Step {
        self.trace.checkpoints.push(output.to_vec());
        let is_right = self.right.is_none_or(|right| right.checkpoints.starts_with(&self.trace.checkpoints));
        if is_right { Ok(()) } else { Err(("corruption", "checkpoint")) }
    }

    fn recovered(&mut self) {
        self.trace.recoveries += 1;
    }

    fn detected(&mut self) -> Step {
        Err(("unrecoverable", "assertion"))
    }
}
