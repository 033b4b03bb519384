//! Counting outcomes by site, and weighing them, for any fault model.

use flipsieve_campaign::{Stratum, module_of};
use foldhash::HashMap;

use super::interval::{Sum, share};
use crate::analysis::{Analysis, Bar, ClassShare, Group, Part, Portion, Rate, Words};
use crate::selection::Selection;

/// Some sites with one name, as a fault model describes them.
#[derive(Debug, Clone)]
pub struct GroupPlan<'a> {
    pub name: &'a str,
    pub kind: usize,
    /// How many of its sites can be hit.
    pub sites: u64,
    pub stratum: Stratum,
}

/// A group, its module, its kind and the whole design.
const SCOPES: usize = 4;

/// The faults that have been counted.
pub struct FaultCounts<'a> {
    plans: Vec<GroupPlan<'a>>,
    group_of_site: &'a [u32],
    classes: usize,
    confidence: f64,
    modules: Vec<&'a str>,
    /// The part that each group lies in, for each scope.
    parts: Vec<[usize; SCOPES]>,
    /// The different strata, and each group's place among them.
    strata: Vec<Stratum>,
    stratum_of_group: Vec<u32>,
    /// The faults of each site, by class.
    counts: Vec<u32>,
    /// For each group and class, how often a fault was counted again in a part that it had touched.
    repeats: Vec<[u64; SCOPES]>,
    /// For each scope and part, the number of the last fault with several sites that touched it.
    touched: Vec<[u64; SCOPES]>,
    faults_with_several_sites: u64,
}

/// Faults in some bins, each counted by its stratum.
pub struct Bins {
    bins: usize,
    counts: Vec<u64>,
}

impl Bins {
    #[inline]
    pub fn add(&mut self, stratum: usize, bin: usize, count: u64) {
        self.counts[stratum * self.bins + bin] += count;
    }

    pub fn count(&self, stratum: usize, bin: usize) -> u64 {
        self.counts[stratum * self.bins + bin]
    }

    /// How many faults of `stratum` the `chosen` bins have.
    pub fn total_in(&self, stratum: usize, chosen: impl Fn(usize) -> bool) -> u64 {
        (0..self.bins).filter(|&bin| chosen(bin)).map(|bin| self.count(stratum, bin)).sum()
    }

    /// How many faults the `chosen` bins have in all strata.
    pub fn total(&self, chosen: impl Fn(usize) -> bool) -> u64 {
        (0..self.counts.len() / self.bins).map(|stratum| self.total_in(stratum, &chosen)).sum()
    }
}

/// The rankings of a campaign.
pub struct Parts {
    pub whole: Part,
    pub classes: Vec<Portion>,
    pub kinds: Vec<Part>,
    pub modules: Vec<Part>,
    pub groups: Vec<Group>,
    pub bad_class: usize,
    pub has_single_sites: bool,
}

impl Parts {
    /// The analysis that has these rankings and no alarms. Each of the `classes` is a name and its meaning.
    pub fn analysis<'a>(
        self,
        (fault_model, words): (&str, Words),
        classes: impl IntoIterator<Item = (&'a str, &'a str)>,
        selection: &Selection,
    ) -> Analysis {
        let share = |((name, meaning), portion): ((&str, &str), _)| ClassShare {
            name: name.to_owned(),
            meaning: meaning.to_owned(),
            portion,
        };
        Analysis {
            format: Analysis::FORMAT,
            fault_model: fault_model.to_owned(),
            words,
            method: selection.method,
            selection: selection.words.clone(),
            confidence: selection.confidence,
            classes: classes.into_iter().zip(self.classes).map(share).collect(),
            bad_class: self.bad_class,
            has_single_sites: self.has_single_sites,
            whole: self.whole,
            kinds: self.kinds,
            modules: self.modules,
            groups: self.groups,
            ..Analysis::default()
        }
        .ranked_anew()
    }
}

/// What has been counted in one part.
#[derive(Clone)]
struct Weighed {
    /// Its faults, by class.
    sums: Vec<Sum>,
    sites: u64,
    /// The heaviest stratum in it that is sampled.
    heaviest: Option<Stratum>,
}

impl Weighed {
    fn faults(&self) -> u64 {
        self.sums.iter().map(|sum| sum.count).sum()
    }

    fn rate(&self, class: usize, confidence: f64) -> Rate {
        let others = self.sums.iter().enumerate().filter(|&(other, _)| other != class).map(|(_, &sum)| sum);
        share(self.sums[class], others.sum(), self.heaviest, confidence)
    }

    fn part(&self, name: &str, rate: Rate) -> Part {
        let counts = self.sums.iter().map(|sum| sum.count).collect();
        Part { name: name.to_owned(), sites: self.sites, counts, rate }
    }
}

fn heaviest(strata: impl IntoIterator<Item = Stratum>) -> Option<Stratum> {
    strata.into_iter().filter(|stratum| !stratum.is_whole).max_by(|a, b| a.weight().total_cmp(&b.weight()))
}

impl<'a> FaultCounts<'a> {
    pub fn new(plans: Vec<GroupPlan<'a>>, group_of_site: &'a [u32], classes: usize, confidence: f64) -> Self {
        let (mut modules, mut module_places) = (Vec::new(), HashMap::default());
        let (mut strata, mut stratum_places) = (Vec::new(), HashMap::default());
        let (mut parts, mut stratum_of_group) = (Vec::new(), Vec::new());
        for (group, plan) in plans.iter().enumerate() {
            // One that cannot be hit takes no part.
            let (mut module, mut stratum) = (0, 0);
            if plan.sites > 0 {
                module = *module_places.entry(module_of(plan.name)).or_insert_with_key(|&name| {
                    modules.push(name);
                    modules.len() - 1
                });
                let key = (plan.stratum.weight().to_bits(), plan.stratum.is_whole);
                stratum = *stratum_places.entry(key).or_insert_with(|| {
                    strata.push(plan.stratum);
                    strata.len() as u32 - 1
                });
            }
            parts.push([group, module, plan.kind, 0]);
            stratum_of_group.push(stratum);
        }
        Self {
            counts: vec![0; group_of_site.len() * classes],
            repeats: Vec::new(),
            touched: Vec::new(),
            faults_with_several_sites: 0,
            plans,
            group_of_site,
            classes,
            confidence,
            modules,
            parts,
            strata,
            stratum_of_group,
        }
    }

    /// Counts so many `faults`, and returns their stratum.
    #[inline]
    pub fn add(&mut self, site: usize, class: usize, faults: u32) -> usize {
        self.counts[site * self.classes + class] += faults;
        self.stratum_of_group[self.group_of_site[site] as usize] as usize
    }

    /// Counts a fault with several `sites`, which lie in one stratum.
    pub fn add_several(&mut self, sites: impl Iterator<Item = usize>, class: usize) -> usize {
        self.repeats.resize(self.plans.len() * self.classes, [0; SCOPES]);
        self.touched.resize(self.parts.len() + SCOPES, [0; SCOPES]);
        self.faults_with_several_sites += 1;
        let mut stratum = 0;
        for site in sites {
            stratum = self.add(site, class, 1);
            let group = self.group_of_site[site] as usize;
            for (scope, part) in self.parts[group].into_iter().enumerate() {
                let last = std::mem::replace(&mut self.touched[part][scope], self.faults_with_several_sites);
                self.repeats[group * self.classes + class][scope] +=
                    u64::from(last == self.faults_with_several_sites);
            }
        }
        stratum
    }

    pub fn bins(&self, bins: usize) -> Bins {
        Bins { bins, counts: vec![0; bins * self.strata.len()] }
    }

    pub fn stratum_count(&self) -> usize {
        self.strata.len()
    }

    fn weigh(&self, bins: &Bins, bin: usize) -> Sum {
        let counts = bins.counts[bin..].iter().step_by(bins.bins);
        counts.zip(&self.strata).map(|(&count, &stratum)| Sum::of(count, stratum)).sum()
    }

    fn portion_of(&self, these: Sum, others: Sum) -> Portion {
        let rate = share(these, others, heaviest(self.strata.iter().copied()), self.confidence);
        Portion { count: these.count, rate }
    }

    /// The share that the `chosen` bins have of those `among` which they are.
    pub fn portion(
        &self,
        bins: &Bins,
        chosen: impl Fn(usize) -> bool,
        among: impl Fn(usize) -> bool,
    ) -> Portion {
        let [these, others] = self.sides(bins, chosen, among);
        self.portion_of(these, others)
    }

    /// The share that the `chosen` bins have of those `among` which they are, all of one `kind` of site.
    pub fn rate_in_kind(
        &self,
        kind: usize,
        bins: &Bins,
        chosen: impl Fn(usize) -> bool,
        among: impl Fn(usize) -> bool,
    ) -> Rate {
        let [these, others] = self.sides(bins, chosen, among);
        let plans = self.plans.iter().filter(|plan| plan.kind == kind && plan.sites > 0);
        share(these, others, heaviest(plans.map(|plan| plan.stratum)), self.confidence)
    }

    fn sides(&self, bins: &Bins, chosen: impl Fn(usize) -> bool, among: impl Fn(usize) -> bool) -> [Sum; 2] {
        [true, false].map(|wanted| {
            let side = (0..bins.bins).filter(|&bin| among(bin) && chosen(bin) == wanted);
            side.map(|bin| self.weigh(bins, bin)).sum()
        })
    }

    /// A bar for each bin, with its share of them all.
    pub fn bars(&self, bins: &Bins, label: impl Fn(usize) -> String) -> Vec<Bar> {
        let sums: Vec<Sum> = (0..bins.bins).map(|bin| self.weigh(bins, bin)).collect();
        let mut after = vec![Sum::default(); sums.len() + 1];
        (0..sums.len()).rev().for_each(|bin| after[bin] = after[bin + 1] + sums[bin]);
        let (mut bars, mut before) = (Vec::new(), Sum::default());
        for (bin, &sum) in sums.iter().enumerate() {
            bars.push(Bar { label: label(bin), portion: self.portion_of(sum, before + after[bin + 1]) });
            before += sum;
        }
        bars
    }

    /// Ranks every part by its faults of class `bad`. `suffix` gives what follows its group's name in a site's.
    pub fn parts(&self, kinds: &[&str], bad: usize, suffix: impl Fn(usize, &str) -> String) -> Parts {
        let [in_groups, in_modules, in_kinds, in_whole] = self.weigh_scopes(kinds.len());
        let part = |name: &str, weighed: &Weighed| weighed.part(name, weighed.rate(bad, self.confidence));
        let named = |names: &[&str], parts: &[Weighed]| {
            names.iter().zip(parts).map(|(name, weighed)| part(name, weighed)).collect()
        };
        let whole = &in_whole[0];
        let of_class = |class: usize| Portion {
            count: whole.sums[class].count,
            rate: whole.rate(class, self.confidence),
        };
        Parts {
            whole: part("", whole),
            classes: (0..self.classes).map(of_class).collect(),
            kinds: named(kinds, &in_kinds),
            modules: named(&self.modules, &in_modules),
            groups: self.ranked_groups(&in_groups, bad, suffix),
            bad_class: bad,
            has_single_sites: self.faults_with_several_sites == 0,
        }
    }

    /// Each site that has faults, with its group and its counts by class.
    fn hit_sites(&self) -> impl Iterator<Item = (usize, usize, &[u32])> {
        let sites = self.counts.chunks(self.classes).zip(self.group_of_site).enumerate();
        let sites = sites.map(|(site, (counts, &group))| (site, group as usize, counts));
        sites.filter(|(.., counts)| counts.iter().any(|&count| count > 0))
    }

    /// The parts of each scope.
    fn weigh_scopes(&self, kinds: usize) -> [Vec<Weighed>; SCOPES] {
        let mut counts = vec![0_u64; self.plans.len() * self.classes];
        for (_, group, own) in self.hit_sites() {
            counts[group * self.classes..]
                .iter_mut()
                .zip(own)
                .for_each(|(sum, &count)| *sum += u64::from(count));
        }
        let empty = Weighed { sums: vec![Sum::default(); self.classes], sites: 0, heaviest: None };
        let mut scopes =
            [self.plans.len(), self.modules.len(), kinds, 1].map(|parts| vec![empty.clone(); parts]);
        for (group, plan) in self.plans.iter().enumerate().filter(|(_, plan)| plan.sites > 0) {
            for (scope, part) in self.parts[group].into_iter().enumerate() {
                let weighed = &mut scopes[scope][part];
                for (sum, at) in weighed.sums.iter_mut().zip(group * self.classes..) {
                    let repeats = self.repeats.get(at).map_or(0, |each| each[scope]);
                    *sum += Sum::of(counts[at] - repeats, plan.stratum);
                }
                weighed.sites += plan.sites;
                weighed.heaviest = heaviest(weighed.heaviest.into_iter().chain([plan.stratum]));
            }
        }
        scopes
    }

    /// The groups that can be hit, the worst first.
    fn ranked_groups(
        &self,
        in_groups: &[Weighed],
        bad: usize,
        suffix: impl Fn(usize, &str) -> String,
    ) -> Vec<Group> {
        let mut hit = vec![Vec::new(); self.plans.len()];
        for (site, group, own) in self.hit_sites() {
            hit[group].push((suffix(site, self.plans[group].name), own.iter().sum::<u32>(), own[bad]));
        }
        // Intervals take time, and a group's follows from two counts.
        let mut known = HashMap::default();
        let mut groups = Vec::new();
        for (((plan, weighed), hit), &[_, module, kind, _]) in
            self.plans.iter().zip(in_groups).zip(hit).zip(&self.parts)
        {
            if plan.sites > 0 {
                let is_exact = plan.stratum.is_whole;
                let key = (weighed.sums[bad].count, weighed.faults(), is_exact);
                let rate = *known.entry(key).or_insert_with(|| weighed.rate(bad, self.confidence));
                groups.push(Group { part: weighed.part(plan.name, rate), module, kind, is_exact, hit });
            }
        }
        groups.sort_by(|a, b| b.part.weight().value.total_cmp(&a.part.weight().value));
        groups
    }
}
