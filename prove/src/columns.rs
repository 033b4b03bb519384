//! What holds in every word of the memories: columns that are constant, copies of each other, or check bits.
//!
//! All three are linear relations among columns that are always written together. They are found by Gaussian
//! elimination over words that the memories can hold.

use flipsieve_netlist::{Net, WritePort};
use foldhash::HashMap;

use crate::aig::Lit;
use crate::subject::{Element, Subject};
use crate::sweeper::Sweeper;

/// A column that is the XOR of some `others`, or its inverse.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Relation {
    pub others: Vec<Element>,
    pub is_inverted: bool,
}

/// Columns that are written together. Each has its value in some samples, and `valid` marks the samples that count.
#[derive(Clone)]
struct Group {
    members: Vec<(Element, Vec<u64>)>,
    valid: Vec<u64>,
}

#[derive(Clone, Default)]
pub struct Columns {
    groups: Vec<Group>,
    pub relations: HashMap<Element, Relation>,
}

fn packed(bits: impl Iterator<Item = bool>) -> Vec<u64> {
    let word = |bits: &[bool]| bits.iter().rev().fold(0, |word, &bit| word << 1 | u64::from(bit));
    Vec::from_iter(bits).chunks(64).map(word).collect()
}

impl Group {
    fn relations(&self) -> Vec<(Element, Relation)> {
        let xor =
            |sum: &mut [u64], other: &[u64]| sum.iter_mut().zip(other).for_each(|(sum, other)| *sum ^= other);
        // Each has its first sample that is 1, its samples, and which members it is the sum of. The last stands for 1.
        let mut basis = Vec::<(usize, Vec<u64>, Vec<u64>)>::new();
        let (count, mut found) = (self.members.len(), Vec::new());
        for place in [count].into_iter().chain(0..count) {
            let mut samples = self.members.get(place).map_or(&self.valid, |(_, samples)| samples).clone();
            let mut sum = packed((0..=count).map(|other| other == place));
            for (pivot, other, its_sum) in &basis {
                if samples[pivot / 64] >> (pivot % 64) & 1 == 1 {
                    xor(&mut samples, other);
                    xor(&mut sum, its_sum);
                }
            }
            let has = |other: usize| sum[other / 64] >> (other % 64) & 1 == 1;
            match samples.iter().position(|&word| word != 0) {
                Some(word) => basis.push((64 * word + samples[word].trailing_zeros() as usize, samples, sum)),
                None if place == count => {}
                None => {
                    let others =
                        (0..place).filter(|&other| has(other)).map(|other| self.members[other].0).collect();
                    found.push((self.members[place].0, Relation { others, is_inverted: has(count) }));
                }
            }
        }
        found
    }
}

impl Columns {
    /// What holds in cycle 0.
    pub fn at_start(subject: &Subject<'_>) -> Self {
        let (setting, mut groups) = (subject.setting, std::collections::BTreeMap::<_, Group>::new());
        for (memory, ram) in subject.netlist.memories.iter().enumerate() {
            for bit in 0..ram.width {
                let bits = (subject.netlist.memory_start(memory) + bit..).step_by(ram.width).take(ram.depth);
                if !bits.clone().any(|bit| setting.unset.get(bit)) {
                    let empty = || Group { members: Vec::new(), valid: packed(bits.clone().map(|_| true)) };
                    let group = groups.entry((ram.depth, ram.writes.len())).or_insert_with(empty);
                    group.members.push((
                        subject.column(memory, bit),
                        packed(bits.map(|bit| setting.initial.get(bit))),
                    ));
                }
            }
        }
        let mut columns = Self { groups: groups.into_values().collect(), relations: HashMap::default() };
        columns.relate();
        columns
    }

    /// A group with no relation never gets one, and is dropped.
    fn relate(&mut self) {
        self.relations.clear();
        self.groups.retain(|group| {
            let before = self.relations.len();
            self.relations.extend(group.relations());
            self.relations.len() > before
        });
    }

    /// Drops the relations that a cycle with these `nets` may break, and says whether there were any.
    /// `is_equal` may go by simulation alone.
    pub fn weaken(
        &mut self,
        subject: &Subject<'_>,
        sweeper: &mut Sweeper,
        nets: &[Lit],
        is_equal: fn(&mut Sweeper, Lit, Lit) -> bool,
    ) -> bool {
        let (before, lit) = (self.relations.clone(), |net: Net| nets[net.index()]);
        let writes = |element: Element| -> (&[WritePort], usize) {
            let (memory, bit) = subject.as_column(element).expect("it is a column");
            (&subject.netlist.memories[memory].writes, bit)
        };
        let mut groups = Vec::<Group>::new();
        for Group { members, valid } in std::mem::take(&mut self.groups) {
            let first = groups.len();
            for member in members {
                let (own, bit) = writes(member.0);
                let is_written_with = |group: &&mut Group| {
                    let (others, other_bit) = writes(group.members[0].0);
                    own.iter().zip(others).all(|(a, b)| {
                        let mut pairs =
                            a.address.iter().zip(&b.address).chain([(&a.enable[bit], &b.enable[other_bit])]);
                        a.address.len() == b.address.len()
                            && pairs.all(|(&a, &b)| is_equal(sweeper, lit(a), lit(b)))
                    })
                };
                match groups[first..].iter_mut().find(is_written_with) {
                    Some(group) => group.members.push(member),
                    None => groups.push(Group { members: vec![member], valid: valid.clone() }),
                }
            }
        }
        for group in &mut groups {
            let (ports, first_bit) = writes(group.members[0].0);
            for (port, write) in ports.iter().enumerate() {
                let enable = lit(write.enable[first_bit]);
                let data = |element: Element| lit(writes(element).0[port].data[writes(element).1]);
                let (mut checked, mut relations) = (0, group.relations());
                while let Some(&(element, Relation { ref others, is_inverted })) = relations.get(checked) {
                    let sum = others
                        .iter()
                        .fold(data(element) ^ is_inverted, |sum, &other| sweeper.aig.xor(sum, data(other)));
                    let is_broken = sweeper.aig.and(enable, sum);
                    if is_equal(sweeper, is_broken, Lit::FALSE) {
                        checked += 1;
                        continue;
                    }
                    if sweeper.is_seen(is_broken) {
                        let valid = sweeper.signature(enable);
                        for (element, samples) in &mut group.members {
                            samples.extend(
                                sweeper
                                    .signature(data(*element))
                                    .iter()
                                    .zip(valid)
                                    .map(|(word, valid)| word & valid),
                            );
                        }
                        group.valid.extend(valid);
                    } else {
                        // The solver has given up, so nothing is taken to hold of this column.
                        group.members.retain(|member| member.0 != element);
                    }
                    relations = group.relations();
                }
            }
        }
        self.groups = groups;
        self.relate();
        self.relations != before
    }
}
