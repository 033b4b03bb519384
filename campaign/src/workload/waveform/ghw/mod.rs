//! GHDL's own waveforms, which have records, integers and enumerations.
//!
//! The file numbers scalars, and ports share those of the signals that they are connected to. `wellen`
//! cannot read one in which vectors overlap so, or one with an array of several dimensions.

mod bytes;
mod types;

use std::io::{self, BufReader, Read};
use std::path::Path;

use flipsieve_diagnostics::{Diagnostic, Result};
use flipsieve_netlist::IndexRange;
use foldhash::HashMap;

use self::bytes::{Bytes, damaged};
use self::types::{Scalar, Type, read_type, read_types};
use super::hierarchy::{Hierarchy, MOST_BITS, Variable};
use super::malformed;
use super::samplers::Samplers;
use crate::workload::Recording;
use crate::workload::expected::TimeUnit;
use crate::workload::recording::Ports;

const MAGIC: &[u8] = b"GHDLwave\n";
const FEMTOSECONDS: i8 = -15;
/// Of scalars, and of the steps that it takes to find them.
const MOST_SCALARS: usize = 1 << 26;

/// A file whose declarations have been read.
pub struct Ghw<'a> {
    path: &'a Path,
    bytes: Bytes<'a>,
    /// Each vector and scalar with the path of its scope. A record's fields and an array's elements are in their names.
    pub variables: Vec<(String, Variable)>,
    /// The type of each scalar, by its number.
    scalars: Vec<Option<Scalar>>,
    /// The number of each signal, by its scalars.
    signals: HashMap<Vec<u32>, usize>,
    steps: usize,
}

pub fn is_ghw(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    malformed(
        path,
        &if error.kind() == io::ErrorKind::UnexpectedEof {
            "it is cut short".to_owned()
        } else {
            error.to_string()
        },
    )
}

impl<'a> Ghw<'a> {
    /// Starts on the `contents` of the file at `path`.
    pub fn new(path: &'a Path, contents: impl Read + 'a) -> Result<Self> {
        let bytes = Bytes { input: Box::new(BufReader::new(contents)), names: Vec::new() };
        let mut this = Self {
            path,
            bytes,
            variables: Vec::new(),
            scalars: Vec::new(),
            signals: HashMap::default(),
            steps: 0,
        };
        this.read_declarations().map_err(|error| unreadable(path, &error)).map(|()| this)
    }

    fn read_declarations(&mut self) -> io::Result<()> {
        // After the length of the header come the version and the order of bytes.
        if self.bytes.array::<16>()?[MAGIC.len()..13] != [16, 0, 1, 1] {
            return Err(io::Error::other("it is of another version of GHW"));
        }
        self.bytes.read_names()?;
        let types = read_types(&mut self.bytes)?;
        self.bytes.expect(b"WKT\0").and_then(|()| self.bytes.array::<4>())?;
        while self.bytes.byte()? != 0 {
            read_type(&mut self.bytes, &types)?;
        }
        self.bytes.expect(b"HIE\0").and_then(|()| self.bytes.array::<16>())?;
        let mut open: Vec<String> = Vec::new();
        loop {
            match self.bytes.byte()? {
                0 => return self.bytes.expect(b"EOH\0"),
                15 => drop(open.pop()),
                // A process has nothing in it.
                13 => drop(self.bytes.name()?),
                16..=21 => {
                    let (name, of) = (self.bytes.name()?, read_type(&mut self.bytes, &types)?);
                    self.declare(&open.join("."), name.trim_matches('\\').to_owned(), &of)?;
                }
                5 => {
                    let (name, of) = (self.bytes.name()?, read_type(&mut self.bytes, &types)?);
                    let Type::Scalar(scalar) = &*of else { return Err(damaged()) };
                    let index = scalar.read(&mut self.bytes)?;
                    let literal = if let Scalar::Enumeration(literals) = scalar {
                        literals.get(index as usize)
                    } else {
                        None
                    };
                    open.push(format!("{name}({})", literal.cloned().unwrap_or_else(|| index.to_string())));
                }
                _ => open.push(self.bytes.name()?),
            }
        }
    }

    fn declare(&mut self, scope: &str, name: String, of: &Type) -> io::Result<()> {
        match of {
            Type::Scalar(scalar) => self.add(scope, name, None, scalar),
            Type::Record(fields) => {
                fields.iter().try_for_each(|(field, of)| self.declare(scope, format!("{name}.{field}"), of))
            }
            Type::Array { element, ranges, .. } => self.declare_elements(scope, name, ranges, element),
        }
    }

    fn declare_elements(
        &mut self,
        scope: &str,
        name: String,
        ranges: &[Option<IndexRange>],
        element: &Type,
    ) -> io::Result<()> {
        self.steps = Some(self.steps + 1).filter(|&steps| steps < MOST_SCALARS).ok_or_else(damaged)?;
        match (ranges, element) {
            ([], _) => self.declare(scope, name, element),
            ([None, ..], _) => Ok(()),
            ([Some(range), ..], _) if range.left.abs_diff(range.right) >= MOST_SCALARS as u64 => {
                Err(damaged())
            }
            (&[range], Type::Scalar(scalar)) if scalar.width() == 1 => self.add(scope, name, range, scalar),
            ([Some(range), inner @ ..], _) => (0..range.width()).try_for_each(|at| {
                self.declare_elements(scope, format!("{name}[{}]", range.index_at(at)), inner, element)
            }),
        }
    }

    fn add(
        &mut self,
        scope: &str,
        name: String,
        range: Option<IndexRange>,
        scalar: &Scalar,
    ) -> io::Result<()> {
        let mut numbers = Vec::new();
        for _ in 0..range.map_or(1, IndexRange::width) {
            let number =
                Some(self.bytes.count()?).filter(|&number| number < MOST_SCALARS).ok_or_else(damaged)?;
            self.scalars.resize(self.scalars.len().max(number + 1), None);
            self.scalars[number].get_or_insert_with(|| scalar.clone());
            numbers.push(number as u32);
        }
        let (width, next) = (numbers.len() * scalar.width(), self.signals.len());
        if (1..=MOST_BITS).contains(&width) {
            let signal = *self.signals.entry(numbers).or_insert(next);
            self.variables.push((scope.to_owned(), Variable { name, range, width, signal }));
        }
        Ok(())
    }

    /// Tells `change` each new value of the `wanted` signals: the time in femtoseconds, the signal, and a character for
    /// each bit from the left. Returns the time of the file's last change.
    pub fn read(
        mut self,
        wanted: impl Fn(usize) -> bool,
        mut change: impl FnMut(u64, usize, &[u8]) -> Result<()>,
    ) -> Result<u64> {
        let mut signals: Vec<(Vec<u32>, usize)> =
            self.signals.drain().filter(|&(_, signal)| wanted(signal)).collect();
        signals.sort_by_key(|&(_, signal)| signal);
        let mut owners = HashMap::<u32, Vec<usize>>::default();
        for (at, (numbers, _)) in signals.iter().enumerate() {
            numbers.iter().for_each(|&number| owners.entry(number).or_default().push(at));
        }
        let used: Vec<(u32, &Scalar)> = (0..)
            .zip(&self.scalars)
            .filter_map(|(number, scalar)| Some((number, scalar.as_ref()?)))
            .collect();
        let (mut values, mut text) = (vec![0; self.scalars.len()], Vec::new());
        let mut body =
            Body { bytes: &mut self.bytes, used: &used, time: 0, is_in_cycles: false, changed: Vec::new() };
        while body.next_moment(&mut values).map_err(|error| unreadable(self.path, &error))? {
            let mut changed: Vec<usize> =
                body.changed.drain(..).filter_map(|number| owners.get(&number)).flatten().copied().collect();
            changed.sort_unstable();
            changed.dedup();
            for (numbers, signal) in changed.into_iter().map(|at| &signals[at]) {
                text.clear();
                for &number in numbers {
                    self.scalars[number as usize]
                        .iter()
                        .for_each(|scalar| scalar.spell(values[number as usize], &mut text));
                }
                change(body.time, *signal, &text)?;
            }
        }
        Ok(body.time)
    }
}

/// The values, which come as snapshots and as cycles of changes.
struct Body<'a, 'b> {
    bytes: &'b mut Bytes<'a>,
    used: &'b [(u32, &'b Scalar)],
    time: u64,
    is_in_cycles: bool,
    changed: Vec<u32>,
}

impl Body<'_, '_> {
    /// Reads the changes of the next time into `values`, and says whether there is one.
    fn next_moment(&mut self, values: &mut [i64]) -> io::Result<bool> {
        let mut read = |this: &mut Self, at: usize| {
            let &(number, scalar) = this.used.get(at).ok_or_else(damaged)?;
            this.changed.push(number);
            scalar.read(this.bytes).map(|value| values[number as usize] = value)
        };
        let step = if self.is_in_cycles { u64::try_from(self.bytes.signed()?).ok() } else { None };
        match step {
            Some(step) => self.time = self.time.checked_add(step).ok_or_else(damaged)?,
            None => {
                if std::mem::take(&mut self.is_in_cycles) {
                    self.bytes.expect(b"ECY\0")?;
                }
                match &self.bytes.array()? {
                    b"SNP\0" => {
                        (_, self.time) = (self.bytes.array::<4>()?, u64::from_le_bytes(self.bytes.array()?));
                        (0..self.used.len()).try_for_each(|at| read(self, at))?;
                        return self.bytes.expect(b"ESN\0").map(|()| true);
                    }
                    b"CYC\0" => {
                        (self.time, self.is_in_cycles) = (u64::from_le_bytes(self.bytes.array()?), true)
                    }
                    b"DIR\0" => return Ok(false),
                    _ => return Err(damaged()),
                }
            }
        }
        let mut count = 0_usize;
        while let step @ 1.. = self.bytes.count()? {
            count = count.saturating_add(step);
            read(self, count - 1)?;
        }
        Ok(true)
    }
}

pub fn read_ghw(path: &Path, contents: &mut dyn Read, ports: &Ports<'_>) -> Result<Recording> {
    let (mut ghw, mut hierarchy) = (Ghw::new(path, contents)?, Hierarchy::new());
    hierarchy.unit = TimeUnit::of_exponent(FEMTOSECONDS);
    for (scope, variable) in ghw.variables.drain(..) {
        hierarchy.scope(&scope).variables.push(variable);
    }
    let mut samplers = Samplers::new(path, hierarchy, ports)?;
    let wanted: Vec<usize> = samplers.signals().collect();
    ghw.read(
        |signal| wanted.binary_search(&signal).is_ok(),
        |time, signal, value| {
            samplers.move_to(time)?;
            samplers.change(signal, value).map_err(|problem| malformed(path, &problem))
        },
    )?;
    samplers.finish()
}
