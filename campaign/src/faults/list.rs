//! Fault lists: a table with the columns `cycle` and `flops`.

use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, did_you_mean, listed, quoted};
use flipsieve_netlist::{Circuit, StateBit, StateIndex};
use foldhash::HashMap;

use super::{FaultSet, Flip, Form, List, Targets};
use crate::table::{self, Row};
use crate::table::{Layout, ListForm};
use crate::{Class, parallel};

/// Less than this is not worth a thread.
const BYTES_PER_THREAD: usize = 200_000;

const FORM: &str =
    "start the file with the header `cycle,flops`, then give a row such as `17,count[3]` for each fault";

/// A whole number, also as a spreadsheet saves it.
#[inline]
pub(super) fn parse_cycle(cell: &str) -> Option<u64> {
    cell.parse().ok().or_else(|| table::plain_number(cell).parse().ok())
}

#[inline]
pub(super) fn read_cycle(row: &Row<'_>, text: &str, cycles: u32) -> Result<u32> {
    let range = || format!("give a whole number from 0 to {}", cycles - 1);
    match parse_cycle(text) {
        Some(cycle) if cycle < cycles.into() => Ok(cycle as u32),
        Some(cycle) => {
            let message = format!(
                "cycle {cycle} is past the end of the workload, which has {}",
                counted(cycles, "cycle")
            );
            Err(row
                .error(text, message)
                .help(format!("cycles count from 0: {}, or use a longer workload", range())))
        }
        None => Err(row.error(text, format!("{} is not a cycle", quoted(text))).help(range())),
    }
}

/// The cycle and the sites of `row`, which are in these `places`, unless it holds no fault.
#[inline]
pub(super) fn fault_cells<'r>(
    row: &'r Row<'_>,
    places: [usize; 2],
    column: &str,
) -> Result<Option<(&'r str, &'r str)>> {
    let (when, names) = (row.cell(places[0]), table::unguard_cell(row.cell(places[1])));
    if row.is_comment() && places[0] != 0 && parse_cycle(when).is_some() {
        let error = row.error(row.cell(0), "this row starts as a comment does, but holds a fault");
        return Err(error.help("remove the `#`, or the row"));
    }
    // Lists that were joined end to end repeat their header.
    let is_header = when.eq_ignore_ascii_case("cycle") && names.eq_ignore_ascii_case(column);
    Ok((!row.is_comment() && !is_header).then_some((when, names)))
}

/// Reads the faults in `source`, for a workload of `cycles`.
pub fn read_fault_list(source: &Source, circuit: &Circuit, cycles: u32, threads: usize) -> Result<FaultSet> {
    let index = StateIndex::new(circuit);
    let form = ListForm {
        names: ["cycle", "flops"],
        help: FORM,
        is_name: &|_| false,
        is_row: &|cycle, _| parse_cycle(cycle).is_some(),
        is_fault: &|words| matches!(words, [cycle, bits @ ..] if parse_cycle(cycle).is_some() && bits.iter().any(|bit| index.exact(bit).is_some())),
    };
    let Layout { delimiter, places, columns, body } = form.find(source)?;
    let column = |name: &str| columns.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let class_follows = column("class") == Some(places[1] + 1) && column("event").is_none();
    let is_plain =
        |name: &&str| name.bytes().all(|byte| byte.is_ascii_graphic() && !b",;\"'".contains(&byte));
    let names = circuit.flip_flops().iter().map(|flip_flop| flip_flop.name.as_str()).filter(is_plain);
    let plain_names = names.filter_map(|name| Some((name, index.exact(name)?))).collect();
    let columns = columns.len();
    let reader = Reader { delimiter, places, columns, class_follows, circuit, index, plain_names, cycles };
    let pieces = table::pieces(body, (body.len() / BYTES_PER_THREAD).clamp(1, threads));
    let lists = parallel::each(pieces, |piece| {
        // The first list takes the others in the end.
        let whole = if piece.as_ptr() == body.as_ptr() { body } else { piece };
        let rows = memchr::memchr_iter(b'\n', whole.as_bytes()).count() + 1;
        let mut list = List { rows: Vec::new(), flips: Vec::with_capacity(rows) };
        let piece = reader.plain_rows(piece, &mut list);
        let mut flips = Vec::new();
        table::for_each_row(source, piece, delimiter, |row| reader.row(row, &mut flips, &mut list))
            .map(|()| list)
    });
    let mut lists = lists.into_iter();
    let mut all = lists.next().expect("there is at least one piece")?;
    for list in lists {
        all.append(&list?);
    }
    if all.len() == 0 {
        return Err(Diagnostic::new("the fault list has no faults").at(source, 0..0).help(FORM));
    }
    Ok(FaultSet(Form::Listed(all)))
}

impl FaultSet {
    /// The faults whose flips all lie within `targets`.
    pub fn narrowed(&self, targets: &Targets) -> Result<Self> {
        let mut list = List::default();
        for fault in self.iter().filter(|fault| fault.flips().iter().all(|&flip| targets.contains(flip))) {
            list.push(fault.cycle, fault.flips().iter().copied());
        }
        if list.len() == 0 {
            return Err(Diagnostic::new("--only, --skip and --window leave none of the listed faults")
                .help("a fault stays only if all its bits and cycles do; widen the options"));
        }
        Ok(Self(Form::Listed(list)))
    }
}

struct Reader<'a> {
    delimiter: u8,
    /// Where the columns `cycle` and `flops` are.
    places: [usize; 2],
    columns: usize,
    /// Whether the column after `flops` is `class`, as in the `results.csv` of `run`.
    class_follows: bool,
    circuit: &'a Circuit,
    index: StateIndex<'a>,
    /// The flip-flops whose names a table holds as they are.
    plain_names: HashMap<&'a str, StateBit>,
    cycles: u32,
}

impl Reader<'_> {
    /// Reads the leading rows of `text` that are just a number and one bit's name, as programs write
    /// them, at several times the speed. Returns the rest.
    fn plain_rows<'t>(&self, mut text: &'t str, list: &mut List) -> &'t str {
        let Self { delimiter, places: [0, 1], columns: 2, .. } = *self else { return text };
        let row = |line: &str| {
            let (mut cycle, mut digits) = (0_u32, 0);
            while let Some(digit @ b'0'..=b'9') = line.as_bytes().get(digits).filter(|_| digits < 9) {
                (cycle, digits) = (10 * cycle + u32::from(digit - b'0'), digits + 1);
            }
            let is_number =
                digits > 0 && cycle < self.cycles && line.as_bytes().get(digits) == Some(&delimiter);
            Some(Flip { cycle, bit: *self.plain_names.get(line.get(digits + 1..).filter(|_| is_number)?)? })
        };
        let (whole, mut start) = (text, 0);
        for end in memchr::memchr_iter(b'\n', whole.as_bytes()) {
            match row(&whole[start..end]) {
                Some(flip) => list.push(flip.cycle, [flip]),
                None if start == end => {}
                None => break,
            }
            start = end + 1;
            text = &whole[start..];
        }
        text
    }

    #[inline]
    fn row(&self, row: &Row<'_>, flips: &mut Vec<Flip>, list: &mut List) -> Result<()> {
        let Some((when, names)) = fault_cells(row, self.places, "flops")? else { return Ok(()) };
        let beside = row
            .cells
            .get(self.places[1] + 1)
            .filter(|cell| self.class_follows && self.is_bit_and_no_class(cell));
        if let Some(extra) = row.cells.get(self.columns..).and_then(|extra| extra.last()).or(beside) {
            let error =
                row.error(extra, "this row has more cells than the header, or a bit in the wrong one");
            return Err(error.help("separate the bits of a multiple upset with spaces, as in `17,a b`"));
        }
        let cycle = read_cycle(row, when, self.cycles)?;
        if let Some(bit) = self.index.exact(names) {
            list.push(cycle, [Flip { cycle, bit }]);
            return Ok(());
        }

        flips.clear();
        for name in names.split_whitespace() {
            flips.push(self.flip(row, name, cycle)?);
        }
        if flips.is_empty() {
            return Err(row.error(names, "this fault names no flip-flop").help(FORM));
        }
        list.push(cycle, flips.iter().copied());
        flips.sort_unstable();
        match flips.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(twice) => {
                let name = quoted(&self.circuit.state_name(twice[0].bit));
                let error =
                    row.error(names, format!("this fault inverts {name} twice in cycle {}", twice[0].cycle));
                Err(error.help("the two would cancel; name the bit once"))
            }
            None => Ok(()),
        }
    }

    fn is_bit_and_no_class(&self, cell: &str) -> bool {
        Class::ALL.iter().all(|class| class.name() != cell) && self.index.exact(cell).is_some()
    }

    /// `name` or `name@cycle`.
    fn flip(&self, row: &Row<'_>, text: &str, start: u32) -> Result<Flip> {
        if let Some(bit) = self.index.exact(text) {
            return Ok(Flip { cycle: start, bit });
        }
        match text.rsplit_once('@').filter(|_| self.index.any_case(text).is_empty()) {
            Some((name, when)) => {
                let (bit, cycle) = (self.bit(row, name)?, read_cycle(row, when, self.cycles)?);
                if cycle < start {
                    let error =
                        row.error(when, format!("cycle {cycle} is before the fault's own cycle, {start}"));
                    return Err(error
                        .help("start the row with the fault's first cycle, and mark later bits with `@`"));
                }
                Ok(Flip { cycle, bit })
            }
            None => Ok(Flip { cycle: start, bit: self.bit(row, text)? }),
        }
    }

    fn bit(&self, row: &Row<'_>, name: &str) -> Result<StateBit> {
        if let Some(bit) = self.index.exact(name) {
            return Ok(bit);
        }
        let name_of = |bit| self.circuit.state_name(bit);
        match self.index.any_case(name)[..] {
            [bit] => Ok(bit),
            [] => {
                let guess = did_you_mean(name, self.circuit.state_bits().map(name_of));
                let error = row
                    .error(name, format!("the design has no flip-flop or memory bit named {}", quoted(name)));
                Err(error.help(format!("{guess}`flipsieve inspect --json` lists the state bits")))
            }
            ref several => {
                let error = row
                    .error(name, format!("{} fits several state bits, in other letter cases", quoted(name)));
                Err(error.help(format!("write one of {}", listed(several.iter().copied().map(name_of)))))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A fault's cycle, and each flip's bit and cycle.
    type Plain = (u32, Vec<(u32, u32)>);

    fn read(text: &str) -> Result<Vec<Plain>> {
        let design =
            flipsieve_frontends::from_bench("one = DFF(one)\ntwo = DFF(one)\nab = DFF(one)\nAb = DFF(one)")
                .unwrap();
        let faults = read_fault_list(&Source::from_text("f.csv", text), &design.circuit, 10, 2)?;
        let flips =
            |fault: &super::super::Fault| fault.flips().iter().map(|flip| (flip.bit.0, flip.cycle)).collect();
        Ok(faults.iter().map(|fault| (fault.cycle, flips(&fault))).collect())
    }

    #[test]
    fn every_way_of_saving_a_list_reads_the_same() {
        for text in [
            "cycle,flops\n3,two one@7\n0,one\n",
            "3,two one@7\n0,one",
            "My faults\n,,\n Cycle ; FLOPS ;\n3.0;TWO  one@7;\n;;\n# skipped\n#TODO\n0 ; one\n",
            "flops\tnote\tcycle\ntwo one@7\tx, y\t3\none\t\t0\n",
            "\"cycle\",\"flops\",\"note\"\n\"3\",\"two one@7\",\"a\nb\"\n\n0,one\n",
            ",cycle,flops\n0,3,two one@7\n,cycle,flops\n1,0,one\n",
            "cycle,flops,class,failure_cycle,alarm_cycle\n3,two one@7,failure,4,\n0,one,silent,,\n",
        ] {
            assert_eq!(read(text).unwrap(), [(3, vec![(1, 3), (0, 7)]), (0, vec![(0, 0)])], "{text}");
        }
    }

    #[test]
    fn mistakes_are_named_with_their_place() {
        for (rows, message, place) in [
            ("1,tow", "did you mean `two`?", ":2:3"),
            ("\n# c\n\"1\",\"tow\"", "did you mean `two`?", ":4:6"),
            ("1,AB", "write one of `ab`, `Ab`", ":2:3"),
            ("10,one", "past the end", ":2:1"),
            ("1,one@10", "past the end", ":2:7"),
            ("5,two one@4", "before the fault's own cycle", ":2:11"),
            ("-1,one", "`-1` is not a cycle", ":2:1"),
            ("#N/A,one", "`#N/A` is not a cycle", ":2:1"),
            ("\"0\",one\n#REF!,one", "`#REF!` is not a cycle", ":3:1"),
            ("####,one", "`####` is not a cycle", ":2:1"),
            ("1.000,one", "is not a cycle", ":2:1"),
            ("1,one two ONE", "inverts `one` twice in cycle 1", ":2:3"),
            ("1,one,two", "more cells than the header", ":2:7"),
            ("1,", "names no flip-flop", ":2:1"),
            ("1,\"one\n2,two\n", "a quote is not closed", ":2:1"),
            ("", "has no faults", ":1:1"),
        ] {
            let error = read(&format!("cycle,flops\n{rows}")).unwrap_err().to_string();
            assert!(error.contains(message) && error.contains(place) && error.contains("help:"), "{error}");
        }
        for (text, message) in [
            ("id,cycle,flops\n#1,1,one\n2,2,two", "starts as a comment does"),
            ("cycle,flops,note\n1,one,\"5 inch\n2,two,x\n3,one,7\" disk", "a quote is not closed"),
            ("cycle,flops\n# first,\"a\n1,one\n# end\"\n3,one", "a quote is not closed"),
            ("1 one\ncycle,flops\n2,two", "no header names"),
            ("cycle,flops,class\n1,one,two", "a bit in the wrong one"),
        ] {
            assert!(read(text).unwrap_err().to_string().contains(message), "{text}");
        }
        assert!(read("time,bits\n1,one").unwrap_err().to_string().contains("no header names"));
    }
}
