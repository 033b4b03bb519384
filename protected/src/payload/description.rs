//! All that a vendor tells of a core before any pattern is applied.

use std::collections::HashSet;
use std::sync::Arc;

use flipsieve_fault_sim::Untestable;
use flipsieve_netlist::{Drive, Edge, IndexRange, Outline};

use super::{Malformed, Reader, Writer};

const MOST_PINS: usize = 1 << 20;
const MOST_DEPENDENCIES: usize = 1 << 27;
const VERDICTS: [Option<Untestable>; 3] = [None, Some(Untestable::Unobservable), Some(Untestable::Constant)];
const EDGES: [Edge; 2] = [Edge::Rising, Edge::Falling];

#[derive(Debug, Clone, PartialEq)]
pub struct Description {
    pub outline: Arc<Outline>,
    /// For each class of equivalent faults, why no test can show it, if that is evident.
    pub untestable: Vec<Option<Untestable>>,
    /// For each inner site's name, the classes of the faults at 0 and at 1 that go by it.
    pub inner_classes: Vec<[u32; 2]>,
    /// The classes of the two faults on each bit of an output port. The core may read it too, so the vendor simulates these.
    pub output_classes: Vec<Option<[u32; 2]>>,
}

impl Description {
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut writer, outline) = (Writer::new(0), &self.outline);
        writer.text(&outline.label);
        for ports in [&outline.inputs, &outline.outputs] {
            writer.number(ports.len());
            for (name, range) in ports {
                writer.text(name);
                writer
                    .text(&range.map(|range| format!("{}:{}", range.left, range.right)).unwrap_or_default());
            }
        }
        writer.number(outline.scan_bits);
        writer.number(
            outline.clock.map_or(0, |(pin, edge)| 1 + 2 * pin as usize + usize::from(edge == EDGES[1])),
        );
        for drive in &outline.drives {
            match drive {
                Drive::Logic(read) => {
                    writer.number(0);
                    writer.runs(read);
                }
                Drive::Input(pin) => [1, *pin as usize].into_iter().for_each(|number| writer.number(number)),
                Drive::Output(pin) => [2, *pin as usize].into_iter().for_each(|number| writer.number(number)),
            }
        }
        writer.number(self.untestable.len());
        for verdict in &self.untestable {
            writer.number(VERDICTS.iter().position(|known| known == verdict).expect("all are listed"));
        }
        writer.number(self.inner_classes.len());
        self.inner_classes.as_flattened().iter().for_each(|&class| writer.number(class as usize));
        for classes in &self.output_classes {
            writer.number(classes.is_some().into());
            classes.iter().flatten().for_each(|&class| writer.number(class as usize));
        }
        writer.bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes, 0);
        let mut outline = read_outline(&mut reader)?;
        let untestable = reader.list(|reader| Ok(VERDICTS[reader.below(VERDICTS.len())?]))?;
        let pair = |reader: &mut Reader<'_>| {
            Ok([reader.below(untestable.len())? as u32, reader.below(untestable.len())? as u32])
        };
        let inner_classes = reader.list(pair)?;
        let of_output = |_| (reader.below(2)? == 1).then(|| pair(&mut reader)).transpose();
        let output_classes = (0..outline.port_bits()[1]).map(of_output).collect::<Result<_, _>>()?;
        reader.finish()?;
        outline.inner_sites = inner_classes.len();
        Ok(Self { outline: outline.into(), untestable, inner_classes, output_classes })
    }
}

fn read_outline(reader: &mut Reader<'_>) -> Result<Outline, Malformed> {
    let label = reader.text()?.to_owned();
    if !(1..=32).contains(&label.len()) || !label.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Err(Malformed("the label is not made of letters and digits"));
    }
    let mut outline = Outline { label, inputs: reader.list(read_port)?, ..Outline::default() };
    (outline.outputs, outline.scan_bits) = (reader.list(read_port)?, reader.below(MOST_PINS)?);
    let ([input_bits, output_bits], mut names) = (outline.port_bits(), HashSet::new());
    if input_bits.max(output_bits) > MOST_PINS {
        return Err(Malformed("the core has too many pins"));
    }
    if !outline.inputs.iter().chain(&outline.outputs).all(|(name, _)| names.insert(name)) {
        return Err(Malformed("two ports have one name"));
    }
    outline.clock =
        reader.below(1 + 2 * input_bits)?.checked_sub(1).map(|both| (both as u32 / 2, EDGES[both % 2]));

    let mut dependencies = 0;
    for pin in 0..output_bits + outline.scan_bits {
        outline.drives.push(match reader.below(if pin < output_bits { 3 } else { 1 })? {
            0 => {
                let read = reader.runs(input_bits + outline.scan_bits)?;
                dependencies += read.iter().map(ExactSizeIterator::len).sum::<usize>();
                Drive::Logic(read)
            }
            1 => Drive::Input(reader.below(input_bits)? as u32),
            _ => Drive::Output(reader.below(pin)? as u32),
        });
        if dependencies > MOST_DEPENDENCIES {
            return Err(Malformed("too many of the core's outputs depend on too many inputs"));
        }
    }
    Ok(outline)
}

fn read_port(reader: &mut Reader<'_>) -> Result<(String, Option<IndexRange>), Malformed> {
    let (name, indices) = (reader.text()?, reader.text()?);
    let range = indices.split_once(':').and_then(|(left, right)| {
        let [left, right] = [left.parse::<i32>().ok()?, right.parse().ok()?].map(i64::from);
        Some(IndexRange { left, right })
    });
    if name.is_empty() || name.contains(char::is_control) || range.is_none() != indices.is_empty() {
        return Err(Malformed("a port has no usable name or indices"));
    }
    Ok((name.to_owned(), range))
}
