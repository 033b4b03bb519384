//! The inputs that reset a design.

use flipsieve_netlist::Design;

use super::FixedInputs;

/// The inputs, other than `fixed` ones, that are resets by their wiring or by their name, each as
/// `--reset` takes it.
pub fn free_resets(design: &Design, fixed: &FixedInputs) -> Vec<String> {
    let mut inputs: Vec<_> = design.input_names().into_iter().map(|name| (name, [false; 2])).collect();
    for reset in design.reset_inputs() {
        inputs[reset.input].1 = reset.effects.map(|effect| effect.asserts);
    }
    let inputs = inputs.into_iter().enumerate();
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
