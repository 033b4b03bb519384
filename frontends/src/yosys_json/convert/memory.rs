//! Memories, whether as one cell or as a cell for each port.

mod ports;

use flipsieve_diagnostics::{Result, Span, grouped, quoted};
use flipsieve_netlist::{Memory, Net, Shape};
use foldhash::HashMap;

use super::{Converter, rank};
use crate::yosys_json::schema::{Bit, Cell, Definition};
use ports::Access;

pub const KINDS: [&str; 8] =
    ["$mem", "$mem_v2", "$memrd", "$memrd_v2", "$memwr", "$memwr_v2", "$meminit", "$meminit_v2"];
/// In the name of a ROM that no source declares: a pass such as `proc` has made it out of logic.
const MADE_UP: &str = "$auto$";
const MOST_BITS: u64 = 1 << 28;

type Named<'a> = (&'a str, &'a Cell<'a>);

/// A memory while its ports are added.
struct Draft {
    memory: Memory,
    /// For each write port, its bit in the masks of read ports.
    write_numbers: Vec<usize>,
}

fn memory_name(cell: &Cell<'_>) -> String {
    cell.parameters
        .get("MEMID")
        .map(|name| name.text().trim_start_matches('\\').to_owned())
        .unwrap_or_default()
}

impl<'a> Converter<'a> {
    pub fn memories(&mut self, definition: &'a Definition<'a>, cells: &[Named<'a>]) -> Result<()> {
        let mut ports = HashMap::<String, Vec<Named<'a>>>::default();
        let mut arrays = Vec::new();
        for &(key, cell) in cells {
            ports.entry(memory_name(cell)).or_default().push((key, cell));
            if matches!(&*cell.kind, "$mem" | "$mem_v2") {
                let shape = ["WIDTH", "SIZE", "OFFSET"].map(|name| cell.parameters.integer(name).into());
                arrays.push((key, memory_name(cell), &cell.attributes, shape));
            }
        }
        for (name, array) in definition.memories.iter() {
            let shape = [array.width.into(), array.size.into(), array.start_offset.into()];
            arrays.push((name, name.to_owned(), &array.attributes, shape));
        }
        arrays.sort_by_cached_key(|&(key, _, attributes, _)| rank(key, attributes));
        for (key, name, _, shape) in arrays {
            let cells = ports.remove(&name).unwrap_or_default();
            let draft = self.draft(name, shape, self.span(key))?;
            self.memory(draft, cells)?;
        }
        match cells.iter().find(|(_, cell)| ports.contains_key(&memory_name(cell))) {
            Some((key, cell)) => {
                let message = format!("the memory {} is not declared", quoted(&memory_name(cell)));
                Err(self.error(self.span(key), message, "run `memory_collect` before `write_json`"))
            }
            None => Ok(()),
        }
    }

    fn draft(&mut self, name: String, shape: [i64; 3], span: Span) -> Result<Draft> {
        let [width, depth, first_word] = shape;
        if width < 1 || depth < 1 || width as u64 * depth as u64 > MOST_BITS {
            let message = format!("the memory {} has {depth} words of {width} bits", quoted(&name));
            return Err(self.error(span, message, &format!("give it from 1 to {} bits", grouped(MOST_BITS))));
        }
        if first_word < 0 {
            let message =
                format!("the memory {} has negative addresses, which Yosys does not model", quoted(&name));
            return Err(self.error(span, message, "number its words from 0"));
        }
        let (width, depth) = (width as usize, depth as usize);
        let memory = Memory {
            name,
            shape: Shape::plain(first_word, depth, Some(0)),
            width,
            depth,
            init: Vec::new(),
            writes: Vec::new(),
            span,
        };
        Ok(Draft { memory, write_numbers: Vec::new() })
    }

    fn memory(&mut self, mut draft: Draft, mut cells: Vec<Named<'a>>) -> Result<()> {
        cells.sort_by_key(|(_, cell)| {
            (cell.parameters.integer("PRIORITY"), cell.parameters.integer("PORTID"))
        });
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        for (name, cell) in cells {
            let span = self.span(name);
            let accesses = |prefix: &'static str| {
                let bits = cell.bits(&format!("{prefix}DATA")).len();
                let count = bits / draft.memory.width;
                let access = move |index| match prefix {
                    "" => Access { name, cell, prefix, port: (0, 1), word: (index, count) },
                    _ => Access { name, cell, prefix, port: (index, count), word: (0, 1) },
                };
                let fits = bits.is_multiple_of(draft.memory.width)
                    && (!prefix.is_empty() || count.is_power_of_two());
                if fits { Ok((0..count).map(access)) } else { Err(self.malformed(cell, span)) }
            };
            match cell.kind.trim_end_matches("_v2") {
                "$memrd" => reads.extend(accesses("")?),
                "$memwr" => writes.extend(accesses("")?),
                "$meminit" => self.initialise(&mut draft, cell, span)?,
                _ => {
                    reads.extend(accesses("RD_")?);
                    writes.extend(accesses("WR_")?);
                    if let Some(init) = cell.parameters.get("INIT") {
                        (0..init.width()).for_each(|place| draft.set(place as u64, init.bit(place)));
                    }
                }
            }
        }
        for access in writes {
            self.write_port(&mut draft, access)?;
        }
        let Memory { name, writes, init, .. } = &draft.memory;
        let is_table = writes.is_empty() && name.contains(MADE_UP) && !self.context.tables_are_state;
        let is_storage = !is_table && (!writes.is_empty() || !init.is_empty());
        let index = is_storage.then(|| self.module.memory(draft.memory.clone()));
        if !is_storage && !is_table && !reads.is_empty() {
            let (name, module) = (quoted(&draft.memory.name), quoted(self.source_name));
            self.module.warnings.push(format!("in {module}, the memory {name} is never assigned: read as 0"));
        }
        reads.into_iter().try_for_each(|access| self.read_port(&draft, index, access))
    }

    fn initialise(&mut self, draft: &mut Draft, cell: &Cell<'_>, span: Span) -> Result<()> {
        let [address, enable, data] = ["ADDR", "EN", "DATA"].map(|pin| self.values(cell.bits(pin), span));
        if !enable.is_empty() && enable.iter().all(|&net| net == Net::ZERO) {
            return Ok(());
        }
        if [&address, &enable, &data].into_iter().flatten().any(|&net| net > Net::ONE) {
            let message = format!("the initial contents of {} are not constant", quoted(&draft.memory.name));
            return Err(self.error(draft.memory.span, message, "give them as numbers, or with `$readmemh`"));
        }
        let address = address
            .iter()
            .rev()
            .fold(0, |high: i64, &bit| (2 * high + i64::from(bit == Net::ONE)).min(1 << 32));
        let width = draft.memory.width;
        let start = (address - draft.memory.shape.first_word()) * width as i64;
        for (place, (&bit, value)) in cell.bits("DATA").iter().zip(data).enumerate() {
            if let (Ok(at), true) =
                (u64::try_from(start + place as i64), enable.get(place % width) != Some(&Net::ZERO))
            {
                draft.set(at, (bit != Bit::Unknown).then_some(value == Net::ONE));
            }
        }
        Ok(())
    }
}

impl Draft {
    /// Gives an initial value to the bit at `place` in Yosys's order, if the memory has one there.
    fn set(&mut self, place: u64, value: Option<bool>) {
        let Memory { width, depth, ref mut init, .. } = self.memory;
        if place < (width * depth) as u64 && (value.is_some() || place < init.len() as u64) {
            let (word, bit) = (place as usize / width, place as usize % width);
            init.resize(init.len().max((word + 1) * width), None);
            init[word * width + bit] = value;
        }
    }
}
