//! What makes two runs the same campaign.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

/// All that decides a campaign's outcomes, each under the name that messages give it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    /// The options that are set.
    pub options: BTreeMap<String, String>,
    /// The hashes of the input files.
    pub files: BTreeMap<String, String>,
    /// Hashes of what was made of those, which another release or another tool might make otherwise.
    pub derived: BTreeMap<String, String>,
}

impl Identity {
    /// The name of the design's hash among the derived ones.
    pub const DESIGN: &str = "design";

    /// In words, how it differs from the one `there`, if it does.
    pub fn differences(&self, there: &Self) -> Option<String> {
        let options = differing(&self.options, &there.options).map(|(name, here, there)| {
            format!(
                "{name} is {} there and {} here",
                there.unwrap_or("not given"),
                here.unwrap_or("not given")
            )
        });
        let files = differing(&self.files, &there.files).map(|(name, here, there)| match (here, there) {
            (None, _) => format!("{name} is read there and not here"),
            (_, None) => format!("{name} is read here and not there"),
            _ => format!("{name} has other contents"),
        });
        let mut found: Vec<String> = options.chain(files).collect();
        if found.is_empty() {
            let in_both = differing(&self.derived, &there.derived).filter(|(_, a, b)| a.and(*b).is_some());
            found.extend(in_both.map(|(name, ..)| format!("the same files and options gave another {name}")));
        }
        (!found.is_empty()).then(|| found.join("; "))
    }
}

fn differing<'a>(
    here: &'a BTreeMap<String, String>,
    there: &'a BTreeMap<String, String>,
) -> impl Iterator<Item = (&'a String, Option<&'a str>, Option<&'a str>)> {
    let names: BTreeSet<_> = here.keys().chain(there.keys()).collect();
    let values = |name| (name, here.get(name).map(String::as_str), there.get(name).map(String::as_str));
    names.into_iter().map(values).filter(|(_, here, there)| here != there)
}
