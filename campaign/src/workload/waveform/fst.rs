//! Reading an FST file block by block. Its reader panics on some malformed files, so all calls are guarded.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use flate2::read::GzDecoder;
use flipsieve_diagnostics::Result;
use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType, ReadSignalsError,
};

use super::hierarchy::Hierarchy;
use super::malformed;
use super::samplers::Samplers;
use crate::workload::Recording;
use crate::workload::expected::TimeUnit;
use crate::workload::recording::Ports;

/// An FST file starts with a header block of a fixed length, unless it is packed as a whole.
const FST_HEADER: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 1, 0x49];
const FST_PACKED: &[u8] = &[0xfe, 0, 0, 0];
/// Then its kind and two lengths stand before the gzipped file.
const PACKED_HEADER_BYTES: usize = 17;
/// LZ4, applied twice, packs no tighter than this.
const MOST_PACKING: u64 = 1 << 16;

pub fn is_fst(head: &[u8]) -> bool {
    head.starts_with(FST_HEADER) || head.starts_with(FST_PACKED)
}

/// Reads the file at `path`, whose `contents` start with `head`. The reader has to seek, so unless they
/// are `on_disk` as they are, they go through a temporary file.
pub fn read_fst(
    path: &Path,
    head: &[u8],
    contents: &mut dyn Read,
    on_disk: Option<File>,
    ports: &Ports<'_>,
) -> Result<Recording> {
    let is_packed = head.starts_with(FST_PACKED);
    let file = on_disk.filter(|_| !is_packed).map_or_else(|| unpack(contents, is_packed), Ok);
    let file = file.map_err(|error| malformed(path, &error.to_string()))?;
    check(&file).ok_or_else(|| malformed(path, "it is cut short or damaged"))?;
    guarded(path, || sample(path, file, ports))
}

fn unpack(contents: &mut dyn Read, is_packed: bool) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    if is_packed {
        contents.read_exact(&mut [0; PACKED_HEADER_BYTES])?;
        io::copy(&mut GzDecoder::new(contents), &mut file)?;
    } else {
        io::copy(contents, &mut file)?;
    }
    io::Seek::rewind(&mut file)?;
    Ok(file)
}

fn sample(path: &Path, file: File, ports: &Ports<'_>) -> Result<Recording> {
    let damaged = |error: fst_reader::ReaderError| malformed(path, &error.to_string());
    let mut reader = FstReader::open(BufReader::new(file)).map_err(damaged)?;
    let (header, mut hierarchy, mut declared) = (reader.get_header(), Hierarchy::new(), Ok(()));
    hierarchy.unit = TimeUnit::of_exponent(header.timescale_exponent);
    let declare = |entry| match entry {
        _ if declared.is_err() => {}
        FstHierarchyEntry::Scope { name, .. } => declared = hierarchy.enter(&name),
        FstHierarchyEntry::UpScope => hierarchy.leave(),
        FstHierarchyEntry::Var { tpe, name, length, handle, .. }
            if !tpe.is_real() && !matches!(tpe, FstVarType::GenericString | FstVarType::Event) =>
        {
            declared = hierarchy.declare(&name, length as usize, handle.get_index());
        }
        _ => {}
    };
    reader.read_hierarchy(declare).map_err(damaged)?;
    declared.map_err(|problem| malformed(path, &problem))?;

    let mut samplers = Samplers::new(path, hierarchy, ports)?;
    samplers.move_to(header.start_time)?;
    let wanted = FstFilter::filter_signals(samplers.signals().map(FstSignalHandle::from_index).collect());
    let read = reader.read_signals(&wanted, |time, signal, value| {
        samplers.move_to(time)?;
        let FstSignalValue::String(bits) = value else {
            return Err(malformed(path, "a port has a real value"));
        };
        samplers.change(signal.get_index(), bits).map_err(|problem| malformed(path, &problem))
    });
    match read {
        Ok(()) => samplers.finish(),
        Err(ReadSignalsError::ReadError(error)) => Err(damaged(error)),
        Err(ReadSignalsError::CallbackError(error)) => Err(error),
    }
}

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `read`, and turns a panic in it into an error about the file at `path`.
fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                earlier(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    result.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(malformed(path, text.unwrap_or("it is damaged")))
    })
}

/// Checks that the blocks fill the file, and that the sizes they state, which the reader allocates, are possible.
fn check(file: &File) -> Option<()> {
    let number = |at: u64| {
        let mut bytes = [0; 8];
        file.read_exact_at(&mut bytes, at).ok().map(|()| u64::from_be_bytes(bytes))
    };
    let (size, mut start) = (file.metadata().ok()?.len(), 0);
    while start < size {
        let (kind, block) = (number(start)? >> 56, start + 1);
        let length = number(block).filter(|length| (8..=size - block).contains(length))?;
        let sizes = match kind {
            // Value changes, which end with the sizes of their table of times.
            1 | 5 | 8 => vec![length.checked_sub(24)?, length - 16, length - 8],
            // The signals' widths.
            3 => vec![8, 16],
            // The hierarchy, or the whole file.
            4 | 6 | 7 | 0xfe => vec![8],
            _ => Vec::new(),
        };
        for at in sizes {
            number(block + at).filter(|size| size / MOST_PACKING <= length)?;
        }
        start = block + length;
    }
    Some(())
}
