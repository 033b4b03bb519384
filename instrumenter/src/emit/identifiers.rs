//! Legal HDL names for users' names.

use foldhash::HashMap;

/// Longer names keep their end, which says most, and stay within every tool's limit.
const LONGEST_STEM: usize = 80;

/// Hands out identifiers that are legal in both languages and differ in more than letter case.
/// A prefix, which must be no keyword itself, keeps them clear of keywords and of flipsieve's own names.
#[derive(Default)]
pub struct Identifiers {
    /// For each name in lower case, how many times it has been asked for.
    taken: HashMap<String, u32>,
}

impl Identifiers {
    pub fn make(&mut self, prefix: &str, name: &str) -> String {
        let stem = stem(name, LONGEST_STEM);
        let mut identifier = if stem.is_empty() { prefix.to_owned() } else { format!("{prefix}_{stem}") };
        loop {
            let times = self.taken.entry(identifier.to_ascii_lowercase()).or_insert(0);
            *times += 1;
            if *times == 1 {
                return identifier;
            }
            identifier = format!("{identifier}_{times}");
        }
    }
}

/// The letters and digits of `name`, with single underscores between its words, cut to the last `longest` characters.
pub fn stem(name: &str, longest: usize) -> String {
    let words: Vec<&str> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let stem = words.join("_");
    stem[stem.len().saturating_sub(longest)..].trim_start_matches('_').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_names_become_legal_and_stay_apart() {
        let mut identifiers = Identifiers::default();
        let made = ["core.pc[3]", "A", "a", "a_2", "_x__y_", "1", "*/ é", ""]
            .map(|name| identifiers.make("n", name));
        assert_eq!(made, ["n_core_pc_3", "n_A", "n_a_2", "n_a_2_2", "n_x_y", "n_1", "n", "n_2"]);
    }
}
