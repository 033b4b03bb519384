//! Memories, in the form that synthesis takes for RAM.

use std::ops::Range;

use flipsieve_diagnostics::{Result, quoted};
use flipsieve_hdl_templates::Hdl;
use flipsieve_netlist::{Clock, Memory, Net, WritePort};
use foldhash::HashSet;

use super::Module;
use super::{verilog, vhdl};
use crate::harden::draft::clock_net;
use crate::harden::write::put;
use crate::harden::write::signals::Bus;

impl Module<'_, '_> {
    pub fn declare_memory(&mut self, index: usize) {
        let (memory, tag) = (&self.layout.circuit.memories()[index], self.layout.structure.memories[index]);
        let name = self.layout.structure.scopes.split(&memory.name).1;
        let (given_name, name) = match tag.copy {
            Some(copy) => (format!("{name}[{copy}]"), format!("{name}_copy{copy}")),
            None => (name.to_owned(), name.to_owned()),
        };
        let (array, (word, bit)) = (self.names.plain(&name, "_ram"), first_indices(memory));
        let (last_word, last_bit) = (word + memory.depth - 1, bit + memory.width - 1);
        if self.syntax.is_verilog() {
            let is_scalar = memory.shape.first_bit.is_none() && memory.width == 1;
            let bits = if is_scalar { String::new() } else { format!("[{last_bit}:{bit}] ") };
            let attributes = verilog::attributes(&array, &given_name, tag.guard);
            put!(self.declarations, "  {attributes}reg {bits}{array} [{word}:{last_word}];");
        } else {
            let words = self.names.plain(&format!("{array}_words"), "");
            put!(
                self.declarations,
                "  type {words} is array ({last_word} downto {word}) of std_logic_vector({last_bit} downto {bit});"
            );
            put!(self.declarations, "  signal {array} : {words}{};", contents(memory));
            vhdl::attributes(self, &array, &given_name, tag.guard);
        }
        self.arrays.insert(index, array);
    }

    /// The word of the memory at `index` that has this `address`, and in VHDL the condition for there to be one.
    fn addressed(&mut self, index: usize, address: &[Net]) -> (String, Option<String>) {
        let (memory, array) = (&self.layout.circuit.memories()[index], self.arrays[&index].clone());
        let offset = Some(first_indices(memory).0)
            .filter(|&first| first > 0)
            .map(|first| format!(" + {first}"))
            .unwrap_or_default();
        if self.syntax.is_verilog() {
            return (format!("{array}[{}{offset}]", self.word(address)), None);
        }
        let name = self.names.plain(&format!("{array}_address"), "");
        put!(self.declarations, "  signal {name} : unsigned({} downto 0);", address.len().max(1) - 1);
        self.assign(&name, &format!("unsigned({})", self.vector(address)));
        let can_miss = address.len().max(1) > memory.depth.ilog2() as usize;
        (
            format!("{array}(to_integer({name}){offset})"),
            can_miss.then(|| format!("{name} < {}", memory.depth)),
        )
    }

    pub fn read(&mut self, port: usize, data: &Bus) {
        let port = &self.layout.circuit.reads()[port];
        let (word, is_there) = self.addressed(port.memory, &port.address);
        let otherwise = is_there.map(|is_there| format!(" when {is_there} else (others => '0')"));
        self.assign(&self.whole(data), &(word + &otherwise.unwrap_or_default()));
    }

    pub fn writes(&mut self, index: usize) -> Result<()> {
        let (memory, mut seen) = (&self.layout.circuit.memories()[index], HashSet::default());
        let clocks: Vec<Clock> =
            memory.writes.iter().map(|write| write.clock).filter(|&clock| seen.insert(clock)).collect();
        match self.syntax.0 {
            Hdl::Verilog => self.initialise(memory, &self.arrays[&index].clone()),
            Hdl::Vhdl if clocks.len() > 1 => {
                return Err(vhdl::needs_verilog(format!(
                    "the memory {} is written on several clocks",
                    quoted(&memory.name)
                )));
            }
            Hdl::Vhdl => {}
        }
        for clock in clocks {
            let (mut text, first) = (String::new(), first_indices(memory).1);
            for write in memory.writes.iter().filter(|write| write.clock == clock) {
                let (word, is_there) = self.addressed(index, &write.port.address);
                for (enable, bits) in lanes(&write.port) {
                    let (left, right) = (first + bits.end - 1, first + bits.start);
                    let part =
                        self.syntax.pick(format!("[{left}:{right}]"), format!("({left} downto {right})"));
                    let part = if bits.len() == memory.width { "" } else { &part };
                    let store = format!("{word}{part} <= {}", self.vector(&write.port.data[bits]));
                    if self.syntax.is_verilog() {
                        put!(text, "    {}{store};", verilog::condition(self, enable));
                    } else {
                        let conditions = (enable != Net::ONE)
                            .then(|| vhdl::is_high(self, enable))
                            .into_iter()
                            .chain(is_there.clone());
                        text +=
                            &vhdl::clocked(self, conditions.reduce(|a, b| format!("{a} and {b}")), &[store]);
                    }
                }
            }
            let (name, event) = self.edge(clock);
            let process = self.syntax.pick(
                format!("always @({event}) begin\n{text}  end"),
                format!("process ({name}) begin\n    if {event} then\n{text}    end if;\n  end process;"),
            );
            put!(self.body, "\n  {process}");
        }
        Ok(())
    }

    /// The name of a clock's net, and its edge as an event.
    pub fn edge(&mut self, clock: Clock) -> (String, String) {
        let name = self.named(&[clock_net(clock)], "stopped_clock");
        let is_falling = matches!(clock, Clock::Net(_, flipsieve_netlist::Edge::Falling));
        let [verilog, vhdl] =
            if is_falling { ["negedge", "falling_edge"] } else { ["posedge", "rising_edge"] };
        let event = self.syntax.pick(format!("{verilog} {name}"), format!("{vhdl}({name})"));
        (name, event)
    }

    fn initialise(&mut self, memory: &Memory, array: &str) {
        if memory.init.iter().all(Option::is_none) {
            return;
        }
        let (words, first, width) = (initial_words(memory, 'x'), first_indices(memory).0, memory.width);
        self.body.push('\n');
        if words.iter().all(|word| *word == words[0]) {
            let (word, end) = (self.names.plain("word", ""), first + memory.depth);
            put!(self.declarations, "  integer {word};");
            put!(self.body, "  initial for ({word} = {first}; {word} < {end}; {word} = {word} + 1)");
            return put!(self.body, "    {array}[{word}] = {width}'b{};", words[0]);
        }
        // Yosys takes time with the square of a block's length, so each word has its own.
        for (index, word) in (first..).zip(&words).filter(|(_, word)| word.contains(['0', '1'])) {
            put!(self.body, "  initial {array}[{index}] = {width}'b{word};");
        }
    }
}

/// A VHDL memory's initial value.
fn contents(memory: &Memory) -> String {
    if memory.init.iter().all(Option::is_none) {
        return String::new();
    }
    let words = initial_words(memory, 'U');
    let last = &words[memory.depth - 1];
    let others = (first_indices(memory).0..).zip(&words).filter(|(_, word)| *word != last);
    let others: String = others.map(|(index, word)| format!("\n    {index} => \"{word}\",")).collect();
    format!(" := ({others}\n    others => \"{last}\")")
}

/// The runs of bits that a port writes together, with their enables.
fn lanes(port: &WritePort) -> impl Iterator<Item = (Net, Range<usize>)> {
    let mut end = 0;
    let lanes = port.enable.chunk_by(Net::eq).map(move |run| {
        end += run.len();
        (run[0], end - run.len()..end)
    });
    lanes.filter(|&(enable, _)| enable != Net::ZERO)
}

/// The lowest index of a memory's words, and of their bits. Not every tool takes negative ones.
fn first_indices(memory: &Memory) -> (usize, usize) {
    (memory.shape.first_word().max(0) as usize, memory.shape.first_bit.unwrap_or(0).max(0) as usize)
}

/// Each word's initial value as digits from the left, with `unknown` where the source gives none.
fn initial_words(memory: &Memory, unknown: char) -> Vec<String> {
    let digit = |index: usize| match memory.init.get(index) {
        Some(&Some(value)) => char::from(b'0' + u8::from(value)),
        _ => unknown,
    };
    let word = |word: usize| (0..memory.width).rev().map(|bit| digit(word * memory.width + bit)).collect();
    (0..memory.depth).map(word).collect()
}
