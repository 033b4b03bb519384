//! Gathering nets into buses, by the names that the source has for them.

use std::rc::Rc;

use flipsieve_netlist::Net;
use flipsieve_netlist::pattern::split_index;
use foldhash::HashMap;

use crate::harden::structure::{Isolator, Name, Structure};

/// Some nets that are declared together.
#[derive(Clone)]
pub struct Bus {
    /// What its identifier is to recall.
    pub name: String,
    /// The index of its first net, unless it is a scalar.
    pub first: Option<i64>,
    /// Least significant first. A bit that nothing reads is [`Net::ZERO`].
    pub nets: Vec<Net>,
}

impl Bus {
    pub fn plain(name: &str, nets: Vec<Net>) -> Self {
        Self { name: name.to_owned(), first: (nets.len() > 1).then_some(0), nets }
    }
}

/// The name of a net's bus, and its index there.
pub type Label = (Rc<str>, Option<i64>);

/// A bit's `name` in those two parts. Not every tool takes a negative index.
pub fn split(name: &str) -> (&str, Option<i64>) {
    split_index(name).filter(|&(_, index)| index >= 0).map_or((name, None), |(bus, index)| (bus, Some(index)))
}

/// Puts `labelled` things into runs of one name and rising indices, in the order in which the names first come.
pub fn runs<K: Eq + std::hash::Hash + Clone, T>(
    labelled: impl Iterator<Item = (K, Option<i64>, T)>,
) -> Vec<(K, Option<i64>, Vec<T>)> {
    let mut ranks = HashMap::default();
    let mut rank = |key: &K| {
        let next = ranks.len();
        *ranks.entry(key.clone()).or_insert(next)
    };
    let mut all = Vec::from_iter(labelled.map(|(key, index, thing)| (rank(&key), key, index, thing)));
    all.sort_by_key(|&(rank, _, index, _)| (rank, index));
    let mut runs: Vec<(K, Option<i64>, Vec<T>)> = Vec::new();
    for (_, key, index, thing) in all {
        match runs.last_mut() {
            Some((last, Some(first), things))
                if *last == key && index == Some(*first + things.len() as i64) =>
            {
                things.push(thing);
            }
            _ => runs.push((key, index, vec![thing])),
        }
    }
    runs
}

/// Buses of `labelled` nets.
pub fn buses(labelled: impl Iterator<Item = (Label, Net)>) -> Vec<Bus> {
    let bus = |(name, first, nets): (Rc<str>, Option<i64>, Vec<Net>)| match (first, nets.len()) {
        (Some(index), 1) => Bus::plain(&format!("{name}_{index}"), nets),
        _ => Bus { name: name.to_string(), first, nets },
    };
    runs(labelled.map(|((name, index), net)| (name, index, net))).into_iter().map(bus).collect()
}

/// What each scope calls the nets, each with its rank among the names.
pub struct Labels(HashMap<(usize, Net), (usize, Label)>);

impl Labels {
    pub fn new(structure: &Structure) -> Self {
        let mut labels = HashMap::default();
        for (rank, Name { net, scope, text, copy }) in structure.names.iter().enumerate() {
            labels.entry((*scope, *net)).or_insert_with(|| {
                let (bus, index) = split(text);
                let word = if let Some(Isolator::Voter(_)) = structure.isolators.get(net) {
                    "voted"
                } else {
                    "copy"
                };
                (rank, (copy.map_or_else(|| bus.into(), |copy| format!("{bus}_{word}{copy}").into()), index))
            });
        }
        Self(labels)
    }

    pub fn get(&self, scope: usize, net: Net) -> Option<&(usize, Label)> {
        self.0.get(&(scope, net))
    }

    /// These `nets` as the bus that they are in `scope`, or else as one with this `name`.
    pub fn bus(&self, scope: usize, nets: Vec<Net>, name: &str) -> Bus {
        let mut starts = (0..).zip(&nets).filter(|&(_, &net)| net > Net::ONE).map(|(place, &net)| {
            self.get(scope, net).map(|(_, (name, index))| (name, index.map(|index| index - place)))
        });
        match starts.next().flatten().filter(|start| starts.all(|other| other.as_ref() == Some(start))) {
            Some((name, Some(index))) if nets.len() == 1 => Bus::plain(&format!("{name}_{index}"), nets),
            Some((name, first)) if first >= Some(0) => Bus { name: name.to_string(), first, nets },
            Some((name, _)) => Bus::plain(name, nets),
            None => Bus::plain(name, nets),
        }
    }
}
