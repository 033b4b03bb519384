//! The JSON that the page's scripts read, made small.
//!
//! A ranking is listed by name, and each name says only how it differs from the one before. Entries with
//! the same figures share them. If that is still too large, the lowest ranks are left out.

use flipsieve_results::analysis::{Analysis, HeatMap, Rate, Undetected};
use foldhash::HashMap;
use serde::Serialize;

use super::Page;
use super::ranking::{Entry, FIRST_ROWS, Ranking};

/// The rest of the page fits easily in what this leaves of 5 MB.
const MOST_BYTES: usize = 4_500_000;

pub struct Data {
    /// It has no `<`, so it can stand in a `script` element.
    pub json: String,
    /// The most rows that a table has.
    pub limit: usize,
    /// Whether any group has sites with names of their own.
    pub has_sites: bool,
    /// How many sites were hit, and how many of those are in the page.
    pub sites_hit: usize,
    pub sites_kept: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Contents<'a> {
    first_rows: usize,
    confidence: f64,
    bad_class: usize,
    /// Whether a weight is a count of bad faults.
    is_listed: bool,
    raw_rates: Vec<Option<f64>>,
    rankings: Vec<Packed<'a>>,
    sites: Sites<'a>,
    sites_hit: usize,
    heat_map: &'a Option<HeatMap>,
    undetected: &'a [Undetected],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Packed<'a> {
    key: &'a str,
    /// How many entries it has, with those that are left out.
    count: usize,
    /// The rank; the name as a start shared with the one before, a middle and a shared end; the figures' place.
    entries: Vec<(usize, usize, &'a str, usize, usize)>,
    /// The kind, the sites, the counts and the rate's place.
    figures: Vec<(Option<usize>, u64, &'a [u64], usize)>,
    rates: Vec<[f64; 3]>,
    weight_left_out: f64,
}

#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
struct Sites<'a> {
    /// For each group by rank, its sites. `0` stands for one site with the group's name and counts.
    groups: Vec<GroupSites<'a>>,
    weight_left_out: f64,
}

#[derive(Serialize)]
#[serde(untagged)]
enum GroupSites<'a> {
    Itself(u8),
    Listed(Vec<&'a (String, u32, u32)>),
}

impl Data {
    pub fn new(page: &Page<'_>, rankings: &[Ranking<'_>]) -> Self {
        let analysis = page.analysis;
        let hit = || analysis.groups.iter().flat_map(|group| &group.hit);
        let (has_sites, sites_hit) = (hit().any(|(suffix, ..)| !suffix.is_empty()), hit().count());
        let mut limit = rankings.iter().map(|ranking| ranking.entries.len()).fold(sites_hit, usize::max);
        loop {
            let (sites, sites_kept) =
                if has_sites { worst_sites(analysis, limit) } else { Default::default() };
            let contents = Contents {
                first_rows: FIRST_ROWS,
                confidence: analysis.confidence,
                bad_class: analysis.bad_class,
                is_listed: analysis.is_of_list_alone(),
                raw_rates: (0..analysis.kinds.len()).map(|kind| page.raw_rates.of(kind)).collect(),
                rankings: rankings.iter().map(|ranking| pack(ranking, limit)).collect(),
                sites,
                sites_hit,
                heat_map: &analysis.heat_map,
                undetected: analysis.coverage.as_ref().map_or(&[], |coverage| &coverage.undetected),
            };
            let json = serde_json::to_string(&contents).expect("it is plain data").replace('<', "\\u003c");
            if json.len() <= MOST_BYTES || limit <= FIRST_ROWS {
                return Self { json, limit, has_sites, sites_hit, sites_kept };
            }
            // A little under the proportion, so that the next try is likely the last.
            limit = ((limit as f64 * 0.95 * MOST_BYTES as f64 / json.len() as f64) as usize).max(FIRST_ROWS);
        }
    }
}

fn pack<'a>(ranking: &'a Ranking<'a>, limit: usize) -> Packed<'a> {
    let mut by_name: Vec<(usize, &Entry<'_>)> = ranking.entries.iter().take(limit).enumerate().collect();
    by_name.sort_unstable_by_key(|&(rank, entry)| (&entry.name, rank));
    let (mut figures, mut figure_places) = (Vec::new(), HashMap::default());
    let (mut rates, mut rate_places) = (Vec::new(), HashMap::default());
    let mut previous = "";
    let entries = by_name.into_iter().map(|(rank, Entry { name, part, kind, .. })| {
        let Rate { value, low, high } = part.rate;
        let rate = *rate_places.entry([value, low, high].map(f64::to_bits)).or_insert_with(|| {
            rates.push([value, low, high]);
            rates.len() - 1
        });
        let own = (*kind, part.sites, part.counts.as_slice(), rate);
        let place = *figure_places.entry(own).or_insert_with(|| {
            figures.push(own);
            figures.len() - 1
        });
        let (start, middle, end) = difference(std::mem::replace(&mut previous, name), name);
        (rank, start, middle, end, place)
    });
    let entries = entries.collect();
    Packed {
        key: ranking.key,
        count: ranking.entries.len(),
        entries,
        figures,
        rates,
        weight_left_out: ranking.weight_after(limit),
    }
}

/// How much of its start `name` shares with `previous`, what follows, and how much of its end it shares.
/// Lengths are in UTF-16 units, as JavaScript counts.
fn difference<'a>(previous: &str, name: &'a str) -> (usize, &'a str, usize) {
    let shared =
        |(bytes, units), (letter, _): (char, char)| (bytes + letter.len_utf8(), units + letter.len_utf16());
    let is_same = |(a, b): &(char, char)| a == b;
    let (start, start_units) = name.chars().zip(previous.chars()).take_while(is_same).fold((0, 0), shared);
    let (rest, previous) = (&name[start..], &previous[start..]);
    let (end, end_units) =
        rest.chars().rev().zip(previous.chars().rev()).take_while(is_same).fold((0, 0), shared);
    (start_units, &rest[..rest.len() - end], end_units)
}

/// The `limit` sites with the highest rates in the first `limit` groups, and how many those are.
fn worst_sites(analysis: &Analysis, limit: usize) -> (Sites<'_>, usize) {
    let rate = |&(_, faults, bad): &(String, u32, u32)| f64::from(bad) / f64::from(faults);
    let (groups, others) = analysis.groups.split_at(limit.min(analysis.groups.len()));
    let mut sites: Vec<_> = groups
        .iter()
        .enumerate()
        .flat_map(|(rank, group)| group.hit.iter().map(move |site| (rank, site)))
        .collect();
    let mut weight_left_out: f64 = others.iter().flat_map(|group| &group.hit).map(rate).sum();
    if sites.len() > limit {
        sites.sort_by(|(_, a), (_, b)| rate(b).total_cmp(&rate(a)).then(b.2.cmp(&a.2)));
        weight_left_out += sites.drain(limit..).map(|(_, site)| rate(site)).sum::<f64>();
    }
    let mut lists = vec![Vec::new(); groups.len()];
    sites.iter().for_each(|&(rank, site)| lists[rank].push(site));
    let groups = lists.into_iter().zip(groups).map(|(list, group)| match list[..] {
        [(suffix, ..)] if suffix.is_empty() && group.hit.len() == 1 => GroupSites::Itself(0),
        _ => GroupSites::Listed(list),
    });
    (Sites { groups: groups.collect(), weight_left_out }, sites.len())
}

#[cfg(test)]
mod tests {
    use super::difference;

    #[test]
    fn a_name_shares_both_ends_with_the_one_before() {
        assert_eq!(difference("core.lane17.valid", "core.lane180.valid"), (10, "80", 6));
        assert_eq!(difference("aa", "aaa"), (2, "a", 0));
        assert_eq!(difference("𝛼é1ü", "𝛼è2ü"), (2, "è2", 1));
    }
}
