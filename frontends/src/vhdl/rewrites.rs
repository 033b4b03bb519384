//! Statements that GHDL synthesises wrongly or not at all, written in a way that it gets right.

use std::ops::Range;

use super::file::{Edit, File, is_name};

const VECTORS: [&str; 6] =
    ["unsigned", "signed", "std_logic_vector", "std_ulogic_vector", "u_unsigned", "u_signed"];

/// The edits for the copy of `file` that is synthesised.
pub fn rewrites(file: &File) -> Vec<Edit> {
    let mut edits = Vec::new();
    // GHDL makes a latch of `wait until clk = '1'`.
    for at in file.find(&["wait", "until"]).map(|at| at + 2) {
        let (name, end) = if file.word(at) == "(" { (at + 1, file.end(at) - 1) } else { (at, file.end(at)) };
        if end > name + 2
            && file.word(end - 2) == "="
            && file
                .outermost(name + 1)
                .take_while(|&at| at < end - 2)
                .all(|at| matches!(file.word(at), "(" | ".") || file.before(at) == ".")
        {
            edits.push(file.insert(at, &format!("{}'event and", file.spelling(name..end - 2))));
        }
    }
    edits
}

/// GHDL crashes on the conversion of a slice whose place is computed, but not if an operator stands between.
pub fn converted_slices(file: &File) -> Vec<Edit> {
    let around = |at: usize| {
        let parts: Vec<usize> = file.outermost(at + 2).collect();
        let (&end, slice) = (parts.last()?, *parts.iter().nth_back(1)?);
        let is_a_name = parts[..parts.len() - 1]
            .iter()
            .all(|&part| matches!(file.word(part), "(" | ".") || part == at + 2 || file.before(part) == ".");
        let is_slice = file.word(slice) == "("
            && file.outermost(slice + 1).any(|at| matches!(file.word(at), "to" | "downto"));
        let is_computed =
            (slice..end).any(|at| is_name(file.word(at)) && !matches!(file.word(at), "to" | "downto"));
        (is_a_name && is_slice && is_computed)
            .then(|| [file.insert(at + 2, "not (not"), file.insert(end, ")")])
    };
    file.find(&["", "("])
        .filter(|&at| VECTORS.contains(&file.word(at)))
        .filter_map(around)
        .flatten()
        .collect()
}

/// The first `case?` or `select?` in `file`. GHDL takes it for a plain one, so that a `-` matches nothing.
pub fn matching_case(file: &File) -> Option<Range<usize>> {
    let first = file.find(&["case", "?"]).chain(file.find(&["select", "?"])).min()?;
    Some(file.bytes(first..first + 2))
}
