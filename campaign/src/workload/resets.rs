//! The inputs that reset a design.

use flipsieve_netlist::{Design, Driver, GateKind};

use super::FixedInputs;

/// For each input bit, whether a 0 and whether a 1 on it can assert an asynchronous set or reset.
pub fn asynchronous_levels(design: &Design) -> Vec<[bool; 2]> {
    let logic = design.circuit.logic();
    let mut asserts = vec![[false; 2]; logic.net_count()];
    let mut pending = Vec::new();
    for flip_flop in design.circuit.flip_flops() {
        pending.extend([(flip_flop.set, true), (flip_flop.reset, true)]);
        while let Some((net, level)) = pending.pop() {
            if std::mem::replace(&mut asserts[net.index()][usize::from(level)], true) {
                continue;
            }
            let Driver::Gate(kind, pins) = logic.driver(net) else { continue };
            let level = level != kind.inverts();
            pending.extend(pins.iter().map(|&pin| (pin, level)));
            if matches!(kind, GateKind::Xor | GateKind::Xnor | GateKind::Mux) {
                pending.extend(pins.iter().map(|&pin| (pin, !level)));
            }
        }
    }
    design.lowered.inputs.iter().flat_map(|port| &port.nets).map(|net| asserts[net.index()]).collect()
}

/// The inputs, other than `fixed` ones, that are resets by their wiring or by their name, each as
/// `--reset` takes it.
pub fn free_resets(design: &Design, fixed: &FixedInputs) -> Vec<String> {
    let inputs = design.input_names().into_iter().zip(asynchronous_levels(design)).enumerate();
    let spell = |(name, levels): (String, [bool; 2])| {
        let is_low = match levels {
            [false, false] => is_low_by_name(&name)?,
            [true, true] => is_low_by_name(&name).unwrap_or(false),
            [low, _] => low,
        };
        Some(if is_low { format!("{name}:low") } else { name })
    };
    inputs.filter(|&(input, _)| !fixed.contains(input)).filter_map(|(_, input)| spell(input)).collect()
}

/// If `name` is that of a reset, whether it is that of an active-low one.
fn is_low_by_name(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let mut words = name.split('_');
    let affixes = |word: &str| {
        let (before, after) = word.split_once("reset").or(word.split_once("rst"))?;
        let is_reset = ["", "n", "a", "s", "h", "p"].contains(&before) && ["", "n", "b"].contains(&after);
        is_reset.then_some(before == "n" || !after.is_empty())
    };
    let is_low = words.find_map(affixes)?;
    let suffixes: Vec<&str> = words.collect();
    let is_suffix = |word: &&str| ["n", "ni", "b", "l", "i", "in", "async", "sync"].contains(word);
    let has_low_suffix = suffixes.iter().any(|word| ["n", "ni", "b", "l"].contains(word));
    suffixes.iter().all(is_suffix).then_some(is_low || has_low_suffix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resets_are_told_by_name() {
        let names = ["RESET", "wb_rst_i", "rst_ni", "aresetn", "nRST", "first", "burst", "reset_vector"];
        let (high, low) = (Some(false), Some(true));
        assert_eq!(names.map(is_low_by_name), [high, high, low, low, low, None, None, None]);
    }
}
