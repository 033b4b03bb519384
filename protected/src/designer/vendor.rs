//! The designer's requests to one vendor.

use std::sync::{Mutex, MutexGuard};

use flipsieve_fault_sim::packets::Lanes;
use flipsieve_netlist::Protected;

use crate::payload::{
    BY_DIGEST, DESCRIPTION, Description, Entry, FORMAT, FULL_ANSWER_BYTES, Malformed, PROBES, RESPONSES,
    Reader, TABLES, WITH_BITS, Writer, digest, extend_runs,
};
use crate::transport::{Channel, ChannelError, SAFE_REQUEST_BYTES, Traffic};

/// Why a grading with protected cores has no result.
#[derive(Debug, thiserror::Error)]
pub enum CoreError {
    /// A request got no answer.
    #[error(transparent)]
    Channel(#[from] ChannelError),
    /// An answer makes no sense.
    #[error("the server of `{0}` gives an answer that cannot be used: {1}\nhelp: tell its vendor")]
    Answer(String, Malformed),
}

/// The bits of a smaller packet are sent each time, which spares a busy server's clients a round trip.
const BYTES_WORTH_A_DIGEST: usize = 4096;

/// One instance of a core, and the way to its server.
pub struct Vendor {
    instance: String,
    channel: Box<dyn Channel>,
    pub(super) description: Description,
    /// How each request starts: with the patterns at the core's inputs.
    packet: Vec<u8>,
    /// That start with only the digest of the patterns, if there are many.
    short_packet: Option<Vec<u8>>,
    patterns: usize,
}

/// The faults of one region, and the output pins that they make wrong.
pub struct Row {
    pub faults: Vec<Entry>,
    pub wrong: Vec<Entry>,
}

/// Wrong input pins, and the core's own fault if that is their cause.
pub struct Probe {
    pub fault: Option<Entry>,
    pub wrong: Vec<Entry>,
}

impl Vendor {
    /// Asks what the core at `instance` is.
    pub fn new(instance: &str, mut channel: Box<dyn Channel>) -> Result<Self, CoreError> {
        let description = Description::from_bytes(&channel.ask(DESCRIPTION, &[FORMAT])?)
            .map_err(|why| CoreError::Answer(instance.to_owned(), why))?;
        Ok(Self {
            instance: instance.to_owned(),
            channel,
            description,
            packet: Vec::new(),
            short_packet: None,
            patterns: 0,
        })
    }

    /// What reading the design needs to know.
    pub fn protected(&self) -> Protected {
        Protected { instance: self.instance.clone(), outline: self.description.outline.clone() }
    }

    /// What has been moved so far.
    pub fn traffic(&self) -> Traffic {
        self.channel.traffic()
    }

    /// Sends the packet and then `request`.
    #[inline(always)]
    fn ask<T>(
        &mut self,
        route: &str,
        request: &[u8],
        read: impl FnOnce(&mut Reader<'_>) -> Result<T, Malformed>,
    ) -> Result<T, CoreError> {
        let mut send = |packet: &[u8]| self.channel.ask(route, &[packet, request].concat());
        // The answer is empty if the server no longer has the packet.
        let short =
            self.short_packet.as_deref().map(&mut send).transpose()?.filter(|answer| !answer.is_empty());
        let answer = short.map_or_else(|| send(&self.packet), Ok)?;
        if answer.len() > self.longest_answer() {
            return Err(CoreError::Answer(self.instance.clone(), Malformed("it goes on after it is full")));
        }
        let mut answer = Reader::new(&answer, self.patterns);
        let read = read(&mut answer).and_then(|read| answer.finish().map(|()| read));
        read.map_err(|why| CoreError::Answer(self.instance.clone(), why))
    }

    /// Turns to a packet with these values at the input pins, and returns those at the output pins, perhaps
    /// without the next states.
    #[inline(always)]
    pub(super) fn apply(
        &mut self,
        patterns: usize,
        inputs: impl Iterator<Item = Lanes>,
        wants_next_states: bool,
    ) -> Result<Vec<Lanes>, CoreError> {
        let (mut head, mut bits, mut request) =
            (Writer::new(patterns), Writer::new(patterns), Writer::new(patterns));
        head.bytes.push(FORMAT);
        head.number(patterns);
        bits.bytes.reserve(self.packet.len());
        for value in inputs {
            bits.bits(value);
        }
        (self.patterns, self.short_packet) = (patterns, None);
        self.packet = [&head.bytes, &[WITH_BITS][..], &bits.bytes].concat();
        let outline = &self.description.outline;
        let pins = outline.drives.len() - if wants_next_states { 0 } else { outline.scan_bits };
        request.number(pins);
        let outputs =
            self.ask(RESPONSES, &request.bytes, |answer| (0..pins).map(|_| answer.bits()).collect());
        self.short_packet = (bits.bytes.len() >= BYTES_WORTH_A_DIGEST)
            .then(|| [&head.bytes, &[BY_DIGEST][..], &digest(&bits.bytes)].concat());
        outputs
    }

    /// The detection table of the first few of these rising `classes`, and how many that is.
    #[inline(always)]
    pub(super) fn tables(&mut self, classes: &[u32]) -> Result<(Vec<Row>, usize), CoreError> {
        const BYTES_PER_RUN: usize = 10;
        let (mut request, mut runs, mut asked) = (Writer::new(self.patterns), Vec::new(), 0);
        while asked < classes.len() && runs.len() < self.room() / BYTES_PER_RUN {
            extend_runs(&mut runs, classes[asked]);
            asked += 1;
        }
        request.runs(&runs);
        let (limit, pins) = (self.description.untestable.len(), self.description.outline.drives.len());
        self.ask(
            TABLES,
            &request.bytes,
            #[inline(always)]
            |answer| {
                let mut rows = Vec::new();
                loop {
                    let mut row = Row { faults: Vec::new(), wrong: Vec::new() };
                    answer.entries(limit, &mut row.faults)?;
                    if row.faults.is_empty() {
                        break;
                    }
                    answer.entries(pins, &mut row.wrong)?;
                    rows.push(row);
                }
                match answer.below(asked + 1)? {
                    0 => Err(Malformed("the table is of no fault")),
                    done => Ok((rows, done)),
                }
            },
        )
    }

    /// For each of `probes`, the output pins that it makes wrong.
    #[inline(always)]
    pub(super) fn probe(&mut self, probes: &[Probe]) -> Result<Vec<Vec<Entry>>, CoreError> {
        let (mut all, mut ends) = (Writer::new(self.patterns), vec![0]);
        for probe in probes {
            all.entries(probe.fault.as_slice());
            all.entries(&probe.wrong);
            ends.push(all.bytes.len());
        }
        let (mut answers, pins) = (Vec::with_capacity(probes.len()), self.description.outline.drives.len());
        while answers.len() < probes.len() {
            let ends = &ends[answers.len()..];
            let count = ends[1..].partition_point(|end| end - ends[0] <= self.room()).max(1);
            let mut request = Writer::new(self.patterns);
            request.number(count);
            request.bytes.extend_from_slice(&all.bytes[ends[0]..ends[count]]);
            self.ask(
                PROBES,
                &request.bytes,
                #[inline(always)]
                |answer| {
                    for _ in 0..count {
                        let mut wrong = Vec::new();
                        answer.entries(pins, &mut wrong)?;
                        answers.push(wrong);
                        if answer.is_at_end() {
                            break;
                        }
                    }
                    Ok(())
                },
            )?;
        }
        Ok(answers)
    }

    /// A full answer and one more row. Entries take far more room once they are read, so none may be longer.
    fn longest_answer(&self) -> usize {
        const ENTRY_BYTES: usize = 520;
        let Description { untestable, outline, .. } = &self.description;
        FULL_ANSWER_BYTES + ENTRY_BYTES * (untestable.len() + outline.drives.len() + 1)
    }

    /// How many bytes may follow the packet. Only a core with hundreds of pins passes the safe size.
    fn room(&self) -> usize {
        const COUNT_BYTES: usize = 5;
        let packet = self.packet.len();
        SAFE_REQUEST_BYTES.saturating_sub(packet + COUNT_BYTES).max(2 * packet)
    }
}

/// The vendors of a design's protected cores, which one thread at a time may ask.
#[derive(Default)]
pub struct Vendors(pub Mutex<Vec<Vendor>>);

impl Vendors {
    /// Waits until no other thread asks them.
    pub fn lock(&self) -> MutexGuard<'_, Vec<Vendor>> {
        self.0.lock().expect("a panic ends the run")
    }
}
