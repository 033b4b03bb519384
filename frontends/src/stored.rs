//! What Yosys and GHDL have made of a design, as a campaign's folder keeps it. With it they are not needed again.

use std::io::{BufWriter, Read};
use std::path::PathBuf;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use flipsieve_diagnostics::{Result, Source, diagnostic};
use flipsieve_netlist::hierarchy::Elaboration;
use flipsieve_netlist::{Circuit, ReadOptions, StoredElaboration};
use serde::{Deserialize, Serialize};

use crate::search::add_source;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct File<T> {
    format: u32,
    /// The options that decide what comes out.
    settings: serde_json::Value,
    /// The path and the SHA-256 of each source, in the order in which places number them.
    sources: Vec<(PathBuf, String)>,
    elaborations: T,
}

fn settings(options: &ReadOptions) -> serde_json::Value {
    let ReadOptions { top, defines, parameters, undriven, as_format_1, vhdl_libraries, .. } = options;
    let folders: Vec<_> = options.include_folders.iter().map(|folder| folder.to_string_lossy()).collect();
    serde_json::json!([
        top,
        defines,
        parameters,
        undriven,
        as_format_1,
        folders,
        format!("{vhdl_libraries:?}")
    ])
}

/// The file for `circuit`, if a tool has had a part in it.
pub fn elaborated(circuit: &Circuit) -> Option<Vec<u8>> {
    let elaborations = Some(circuit.elaborations()).filter(|all| !all.is_empty())?;
    let describe = |source: &Source| (source.path().to_string_lossy().into_owned().into(), source.sha256());
    let (settings, sources) =
        (settings(circuit.read_with()), circuit.sources().iter().map(describe).collect());
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    let file = File { format: FORMAT, settings, sources, elaborations };
    serde_json::to_writer(BufWriter::with_capacity(1 << 16, &mut packer), &file).expect("it is plain data");
    Some(packer.finish().expect("it is written to memory"))
}

/// What is `stored`, if it is of these `sources`, to which it adds those that they include or load.
pub fn load(
    stored: &StoredElaboration,
    sources: &mut Vec<Source>,
    options: &ReadOptions,
) -> Result<Vec<Elaboration>> {
    let read = || {
        let mut text = String::new();
        GzDecoder::new(std::fs::File::open(&stored.path)?).read_to_string(&mut text)?;
        match serde_json::from_str::<File<Vec<Elaboration>>>(&text)? {
            file if file.format > FORMAT => Err(std::io::Error::other("it is from a later flipsieve")),
            file => Ok(file),
        }
    };
    let given = sources.len();
    let Some(copies) = &stored.copies else {
        // That of an earlier run is only an offer.
        let Some(file) = read().ok().filter(|file| file.settings == settings(options)) else {
            return Ok(Vec::new());
        };
        let has_all = file.sources.iter().skip(given).all(|(path, _)| add_source(sources, path).is_ok());
        if has_all && sources.iter().map(Source::sha256).eq(file.sources.into_iter().map(|(_, hash)| hash)) {
            return Ok(file.elaborations);
        }
        sources.truncate(given);
        return Ok(Vec::new());
    };
    for path in copies {
        let mut alone = Vec::new();
        add_source(&mut alone, path)?;
        sources.append(&mut alone);
    }
    read().map(|file| file.elaborations).map_err(|error| {
        diagnostic!("cannot read `{}`: {error}", stored.path.display())
            .help("restore it, use the version that wrote it, or run the campaign again")
    })
}
