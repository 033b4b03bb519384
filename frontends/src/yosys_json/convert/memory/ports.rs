//! A memory's read and write ports.

use flipsieve_diagnostics::{Result, Span, quoted};
use flipsieve_netlist::{Clock, Logic, Memory, MemoryWrite, Net, ReadPort, WritePort};

use super::Draft;
use crate::yosys_json::convert::Converter;
use crate::yosys_json::convert::registers::edge;
use crate::yosys_json::schema::{Bit, Cell};

/// One word of one port: a cell of its own, or a slice of the pins and parameters of a `$mem`.
#[derive(Clone, Copy)]
pub struct Access<'a> {
    pub name: &'a str,
    pub cell: &'a Cell<'a>,
    /// `RD_`, `WR_` or nothing.
    pub prefix: &'static str,
    /// Which of the cell's ports it is, and how many of its kind there are.
    pub port: (usize, usize),
    /// Which of the port's words it is, and how many there are.
    pub word: (usize, usize),
}

impl<'a> Access<'a> {
    fn pin(&self, pin: &str) -> &'a [Bit] {
        share(self.cell.bits(&format!("{}{pin}", self.prefix)), self.port)
    }

    /// Its part of a pin that has a bit for each bit of data.
    fn data_pin(&self, pin: &str) -> &'a [Bit] {
        share(self.pin(pin), self.word)
    }

    fn setting(&self, name: &str, place: usize) -> Option<bool> {
        self.cell.parameters.bit(&format!("{}{name}", self.prefix), place)
    }

    fn flag(&self, name: &str) -> bool {
        self.setting(name, self.port.0) == Some(true)
    }
}

fn share(bits: &[Bit], (index, count): (usize, usize)) -> &[Bit] {
    &bits[bits.len() / count * index..][..bits.len() / count]
}

impl<'a> Converter<'a> {
    /// The port's clock if it has one, and its address as a word's index from 0.
    fn address(
        &mut self,
        memory: &Memory,
        access: Access<'_>,
        span: Span,
    ) -> Result<(Option<Clock>, Vec<Net>)> {
        let mut address = self.values(access.pin("ADDR"), span);
        self.make_room(8 * (address.len() + memory.width) as u64, span)?;
        for (place, bit) in address.iter_mut().take(access.word.1.ilog2() as usize).enumerate() {
            *bit = Net::constant(access.word.0 >> place & 1 == 1);
        }
        let address = self.module.build(span, |logic| word_index(logic, address, memory));
        let clock = match (access.flag("CLK_ENABLE"), access.pin("CLK")) {
            (false, _) => None,
            (true, &[bit]) => Some(Clock::Net(self.value(bit, span), edge(access.flag("CLK_POLARITY")))),
            _ => return Err(self.malformed(access.cell, span)),
        };
        self.needed.extend(address.iter().copied().chain(clock.and_then(Clock::net)));
        Ok((clock, address))
    }

    pub(super) fn write_port(&mut self, draft: &mut Draft, access: Access<'_>) -> Result<()> {
        let span = self.span(access.name);
        let (Some(clock), address) = self.address(&draft.memory, access, span)? else {
            let message = format!("the memory {} is written without a clock", quoted(&draft.memory.name));
            return Err(self.error(span, message, "write it on a clock edge"));
        };
        let [data, enable] = ["DATA", "EN"].map(|pin| self.values(access.data_pin(pin), span));
        if enable.len() != data.len() {
            return Err(self.malformed(access.cell, span));
        }
        self.needed.extend(data.iter().chain(&enable));
        draft.memory.writes.push(MemoryWrite { clock, port: WritePort { address, data, enable } });
        draft.write_numbers.push(access.port.0 + access.cell.parameters.integer("PORTID").max(0) as usize);
        Ok(())
    }

    /// The word at `address` of a table, as logic.
    fn look_up(&mut self, table: &Memory, address: &[Net], span: Span) -> Result<Vec<Net>> {
        self.make_room((table.width as u64) << address.len(), span)?;
        self.has_open_values |= table.init.len() < table.width * table.depth || table.init.contains(&None);
        let mut bits: Vec<Net> = table.init.iter().map(|&bit| Net::constant(bit == Some(true))).collect();
        bits.resize(table.width << address.len(), Net::ZERO);
        Ok(self.module.build(span, |logic| logic.pick(bits, address)))
    }

    /// A clocked port is an asynchronous read with flip-flops behind it.
    pub(super) fn read_port(
        &mut self,
        draft: &Draft,
        index: Option<usize>,
        access: Access<'a>,
    ) -> Result<()> {
        let (memory, span) = (&draft.memory, self.span(access.name));
        let (clock, address) = self.address(memory, access, span)?;
        let mut word = vec![Net::ZERO; memory.width];
        if let Some(memory) = index {
            word.fill_with(|| self.module.net("", span));
            self.module.read_port(ReadPort { memory, address: address.clone(), data: word.clone() }, span);
        } else if !memory.init.is_empty() {
            word = self.look_up(memory, &address, span)?;
        }
        let Some(clock) = clock else {
            self.drive(access.data_pin("DATA"), &word, span);
            return Ok(());
        };

        for (write, number) in memory.writes.iter().zip(&draft.write_numbers) {
            let mask_place = access.port.0 * memory.writes.len() + number;
            if access.flag("TRANSPARENT") && write.clock == clock
                || access.setting("TRANSPARENCY_MASK", mask_place) == Some(true)
            {
                self.make_room(8 * (address.len() + memory.width) as u64, span)?;
                self.module
                    .build(span, |logic| forward(logic, &mut word, &address, &write.port, memory.depth));
            }
        }
        let [enable, reset, clocked_reset] =
            ["EN", "ARST", "SRST"].map(|pin| self.values(access.pin(pin), span).pop());
        let first = (access.port.0 + access.word.0) * memory.width;
        for (place, (&bit, data)) in (first..).zip(access.data_pin("DATA").iter().zip(word)) {
            let mut register = self.register(bit, (access.name, access.cell, place), clock, data);
            let flip_flop = &mut register.flip_flop;
            flip_flop.enable = enable.unwrap_or(Net::ONE);
            flip_flop.init = access.setting("INIT_VALUE", place).or(flip_flop.init);
            let value = |name| access.setting(name, place) == Some(true);
            self.module.build(span, |logic| {
                let clocked_reset = clocked_reset.unwrap_or(Net::ZERO);
                flip_flop.reset_on_clock(
                    logic,
                    clocked_reset,
                    value("SRST_VALUE"),
                    access.flag("CE_OVER_SRST"),
                );
                flip_flop.load_at_once(logic, reset.unwrap_or(Net::ZERO), Net::constant(value("ARST_VALUE")));
            });
            self.registers.push(register);
        }
        Ok(())
    }
}

/// `address` less the memory's first, with at most one more bit than it takes, for being out of range.
fn word_index(logic: &mut Logic, mut address: Vec<Net>, memory: &Memory) -> Vec<Net> {
    let needed = memory.depth.next_power_of_two().ilog2().max(1) as usize;
    if memory.shape.first_word() > 0 {
        let first: Vec<Net> =
            (0..33).map(|place| Net::constant(memory.shape.first_word() >> place & 1 == 1)).collect();
        let is_below = logic.is_less(&address, &first, false);
        let width = address.len().max(needed);
        address = logic.subtract(&address, &first);
        address.truncate(width);
        address.push(is_below);
    }
    let is_beyond = logic.reduce_or(address.get(needed..).unwrap_or_default());
    address.resize(needed, Net::ZERO);
    address.extend((is_beyond != Net::ZERO).then_some(is_beyond));
    address
}

/// Lets `word`, read at `address`, show what `write` is about to store there.
fn forward(logic: &mut Logic, word: &mut [Net], address: &[Net], write: &WritePort, depth: usize) {
    let conditions = [logic.equals(address, &write.address), logic.is_below(address, depth)];
    let is_hit = logic.reduce_and(&conditions);
    for (bit, (&data, &enable)) in word.iter_mut().zip(write.data.iter().zip(&write.enable)) {
        let is_written = logic.both(is_hit, enable);
        *bit = logic.choose(is_written, *bit, data);
    }
}
