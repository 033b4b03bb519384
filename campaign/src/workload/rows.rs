//! Vectors as rows: a line of `0` and `1` for each cycle.

use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, listed, quoted};

use super::recording::Ports;
use super::unknowns::Unknowns;
use super::{Recording, Workload};
use crate::table::is_comment;

pub fn read(source: &Source, ports: &Ports<'_>) -> Result<Recording> {
    let design = ports.reader.design;
    let mut workload = Workload::empty(design);
    let (width, mut unknowns) = (workload.data_width, Unknowns::new(&workload));
    let form = || {
        let inputs = design.input_names();
        match inputs.is_empty() {
            true => "the design has no inputs, so give the number of cycles with --cycles".to_owned(),
            false => format!(
                "give each cycle a line with a 0 or 1 for each input, in this order: {}; or start a table with a header of their names",
                listed(inputs)
            ),
        }
    };
    for line in source.text().lines() {
        let row = match line.split_once('#') {
            Some((row, _)) if !row.trim().is_empty() || is_comment(line.trim(), 1) => row.trim(),
            _ => line.trim(),
        };
        if row.is_empty() {
            continue;
        }
        let (cycle, vector) = (workload.cycles, workload.push()?);
        let mut bits = 0;
        for (at, character) in row.char_indices() {
            match character {
                '0' | '1' => {
                    if bits < width {
                        vector[bits / 32] |= u32::from(character == '1') << (bits % 32);
                    }
                    bits += 1;
                }
                'x' | 'X' | 'z' | 'Z' | 'u' | 'U' | '?' | '-' if ports.reader.is_three_valued => {
                    if bits < width {
                        unknowns.note(bits, cycle);
                    }
                    bits += 1;
                }
                _ if character == '_' || character.is_whitespace() => {}
                _ => {
                    let found = &row[at..at + character.len_utf8()];
                    return Err(source
                        .error(found, format!("{} is not a bit of a vector", quoted(found)))
                        .help(form()));
                }
            }
        }
        if bits != width {
            let message = format!(
                "this vector has {}, but the design has {}",
                counted(bits, "bit"),
                counted(width, "input")
            );
            return Err(source.error(row, message).help(form()));
        }
    }
    if workload.cycles == 0 {
        return Err(Diagnostic::new("the file has no vectors").at(source, 0..0).help(form()));
    }
    Ok(Recording::new(unknowns.marks(&workload), workload))
}
