//! Things that a file declares, by their identifiers.

use flipsieve_diagnostics::{Result, Source, quoted};
use foldhash::HashMap;

/// EDIF ignores the case of identifiers, but Yosys writes some that differ in nothing else. So the
/// exact spelling wins, and another is taken only if one thing fits it.
pub struct Scope<'a> {
    /// What the things are, such as "port".
    noun: &'static str,
    identifiers: Vec<&'a str>,
    exact: HashMap<&'a str, usize>,
    /// Filled when it is needed, from the first `folded_count` identifiers.
    folded: HashMap<String, Option<usize>>,
    folded_count: usize,
}

impl<'a> Scope<'a> {
    pub fn new(noun: &'static str) -> Self {
        Self {
            noun,
            identifiers: Vec::new(),
            exact: HashMap::default(),
            folded: HashMap::default(),
            folded_count: 0,
        }
    }

    /// Gives `identifier` the next number.
    pub fn declare(&mut self, source: &Source, identifier: &'a str) -> Result<()> {
        if self.exact.insert(identifier, self.identifiers.len()).is_some() {
            let message = format!("the {} {} is declared twice", self.noun, quoted(identifier));
            return Err(source.error(identifier, message).help("rename one of them"));
        }
        self.identifiers.push(identifier);
        Ok(())
    }

    pub fn find(&mut self, source: &Source, identifier: &str) -> Result<usize> {
        if let Some(&number) = self.exact.get(identifier) {
            return Ok(number);
        }
        for (number, known) in self.identifiers.iter().enumerate().skip(self.folded_count) {
            self.folded
                .entry(known.to_ascii_lowercase())
                .and_modify(|fit| *fit = None)
                .or_insert(Some(number));
        }
        self.folded_count = self.identifiers.len();
        self.folded.get(&identifier.to_ascii_lowercase()).copied().flatten().ok_or_else(|| {
            let error =
                source.error(identifier, format!("no {} {} is declared", self.noun, quoted(identifier)));
            error.help("declare it before it is used, in the same spelling")
        })
    }
}
