//! Signals with several drivers, and `inout` ports.

use flipsieve_diagnostics::Span;
use flipsieve_netlist::Net;
use flipsieve_netlist::hierarchy::Pull;

use super::dump::{Cell, Unit, Word};
use super::file::{Edit, File};
use super::import::{DRIVING_VALUE, Importer, NetSource};

/// GHDL resolves only what comes out of instances, so these edits put one behind each concurrent assignment
/// to `names`. It takes a weak level for a strong one, so an assignment of one gets an instance too.
pub fn drivers(file: &File, names: &[String]) -> Vec<Edit> {
    let (mut edits, mut is_in_process) = (Vec::new(), false);
    let has_pulls = ["'h'", "'l'"].iter().any(|&level| file.find(&[level]).next().is_some());
    for at in (0..file.len()).filter(|_| has_pulls || !names.is_empty()) {
        if file.word(at) == "process" {
            is_in_process = file.before(at) != "end";
        }
        let Some(operator) = file.assignment(at).filter(|&at| !is_in_process && file.word(at) == "<=") else {
            continue;
        };
        let (target, end) = (file.spelling(at..operator), file.end(at));
        let is_weak = |&at: &usize| {
            matches!(file.word(at), "'h'" | "'l'") && matches!(file.before(at), "<=" | "else" | "=>")
        };
        let weak: Vec<usize> = (operator..end).filter(is_weak).collect();
        let is_of_one_level = weak.iter().all(|&at| file.word(at) == file.word(weak[0]));
        let is_for_all_bits =
            weak.iter().all(|&at| file.before(at) != "=>" || file.before(at - 1) == "others");
        if !is_of_one_level
            || !is_for_all_bits
            || weak.is_empty() && names.iter().all(|name| name != file.word(at))
        {
            continue;
        }
        let pull = weak.first().map(|&at| if file.word(at) == "'h'" { "up" } else { "down" });
        let kinds = || ["driver"].into_iter().chain(pull);
        let ports = format!("port (a : in {DRIVING_VALUE}'subtype; y : out {DRIVING_VALUE}'subtype)");
        let components: String =
            kinds().map(|kind| format!("component flipsieve_{kind} is {ports}; end component; ")).collect();
        let instances: String = kinds()
            .map(|kind| {
                format!("flipsieve_one_{kind} : flipsieve_{kind} port map ({DRIVING_VALUE}, {target}); ")
            })
            .collect();
        let label = if file.before(at) == ":" { String::new() } else { format!("flipsieve_{at} :") };
        let start = format!(
            "{label} block signal {DRIVING_VALUE} : {target}'subtype; {components} begin {instances} {DRIVING_VALUE}"
        );
        edits.extend([file.replace(at..operator, &start), file.insert(end, "; end block")]);
        edits.extend(weak.into_iter().map(|at| file.replace(at..at + 1, "'Z'")));
    }
    edits
}

/// The bytes of a weak level that is assigned, and that `edits` leave to be taken for a strong one.
pub fn missed_weak_level(file: &File, edits: &[Edit]) -> Option<std::ops::Range<usize>> {
    let is_assigned = |&at: &usize| {
        matches!(file.before(at), "<=" | "else") || file.before(at) == "=>" && file.before(at - 1) == "others"
    };
    let places =
        file.find(&["'h'"]).chain(file.find(&["'l'"])).filter(is_assigned).map(|at| file.bytes(at..at + 1));
    places.into_iter().find(|place| edits.iter().all(|(edited, _)| edited != place))
}

impl Unit<'_> {
    /// Whether the output that `word` goes to is an `inout`. The fields of a record share a cell.
    pub fn is_inout(&self, word: Word) -> bool {
        let cell = self.source(word);
        if cell.kind == "$extract" { self.is_inout(cell.inputs[0]) } else { cell.kind.ends_with("inout") }
    }
}

impl Importer<'_, '_> {
    /// The output of `cell`, if it is a tri-state buffer, a pull or a resolver.
    pub fn add_bus_cell(&mut self, cell: &Cell<'_>) -> Option<Vec<Net>> {
        let input = |pin: usize| self.values.get(cell.inputs.get(pin)?).cloned();
        let sources: Vec<NetSource> = match cell.kind {
            "$tri" => {
                let (enable, data) = (input(0)?[0], input(1)?);
                let floating = vec![self.module.floating(cell.span); data.len()];
                return Some(
                    self.module.build(cell.span, |logic| logic.choose_word(enable, &floating, &data)),
                );
            }
            "$resolver" => {
                input(0)?.into_iter().zip(input(1)?).map(|pair| NetSource::Resolved(pair.into())).collect()
            }
            "$pull_up" => input(0)?.iter().map(|_| NetSource::Pull(Pull::Up)).collect(),
            "$pull_down" => input(0)?.iter().map(|_| NetSource::Pull(Pull::Down)).collect(),
            _ => return None,
        };
        let nets: Vec<Net> = sources.iter().map(|_| self.module.net("", cell.span)).collect();
        self.sources.extend(nets.iter().copied().zip(sources));
        Some(nets)
    }

    /// Gives `net` of a signal its `source`. With `is_shared` it has others too.
    pub fn drive(&mut self, net: Net, source: Net, is_shared: bool, span: Span) {
        match self.sources.get_mut(&source) {
            Some(&mut NetSource::Resolved(both)) => {
                both.into_iter().for_each(|one| self.drive(net, one, true, span))
            }
            Some(&mut NetSource::Pull(pull)) => self.module.pull(net, pull),
            Some(NetSource::Pin(Some(first))) => self.module.assign(net, *first, span),
            Some(NetSource::Pin(signal)) => *signal = Some(net),
            None if is_shared => self.module.tri_state(net, source, Net::ONE, span),
            None => self.module.assign(net, source, span),
        }
    }

    /// Whether the `'Z'` of the constant with this `index` is what GHDL gives a bit that nothing assigns.
    pub fn is_unassigned(&self, index: usize) -> bool {
        self.readers[index].iter().all(|&reader| {
            let cell = &self.unit.cells[reader];
            let is_wiring = cell.is_concatenation() || cell.kind == "$extract";
            let is_plain_signal =
                cell.is_wire() && !cell.kind.ends_with("inout") && !cell.name.ends_with(DRIVING_VALUE);
            is_plain_signal || is_wiring && self.is_unassigned(reader)
        })
    }
}
