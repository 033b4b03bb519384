//! From the options that choose faults to the faults themselves, and what each of them stands for.

use flipsieve_campaign::spec::{CampaignSpec, DEFAULT_CONFIDENCE, FaultSpec};
use flipsieve_campaign::{
    Extent, FaultSet, Population, Registers, Sites, Stratum, Targets, UpsetSites, Window, sample_size,
    split_evenly,
};
use flipsieve_diagnostics::{Diagnostic, Result, Source, counted, diagnostic, grouped, percent};
use flipsieve_netlist::StateBit;
use flipsieve_results::Selection;
use flipsieve_results::analysis::Method;

use super::scope::TimedScope;

/// Populations up to this size are run whole unless the user says otherwise.
const MOST_EXHAUSTIVE_BY_DEFAULT: u128 = 1_000_000;
const DEFAULT_MARGIN: f64 = 0.01;

/// A campaign's faults, and what they could have hit.
#[derive(Debug)]
pub struct TimedList {
    /// The upsets.
    pub faults: FaultSet,
    targets: Targets,
    registers: Registers,
    /// The stratum of each register.
    strata: Vec<Stratum>,
}

impl TimedList {
    /// Reads the `list` or draws the upsets, for a workload of `cycles`. It notes in `spec` the defaults that it chose.
    pub fn choose(
        sites: &dyn Sites,
        spec: &mut CampaignSpec,
        list: Option<&Source>,
        cycles: u32,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Selection)> {
        let (seed, threads, options) = (spec.seed(), spec.threads(), &mut spec.faults);
        // A fault list names its own cycles.
        let from = spec.start.reset_cycles.filter(|_| list.is_none()).unwrap_or(0);
        let window = options.window.unwrap_or(Window { from, to: None });
        let targets = Targets::new(sites, &options.only, &options.skip, window, cycles)?;
        let Some(list) = list else { return Self::draw(sites, targets, options, seed, warnings) };
        if options.confidence.is_some() && !options.uniform {
            warnings.push("--confidence changes nothing: a list has no intervals unless --uniform says that it is a sample".to_owned());
        }
        let listed = sites.read_list(list, cycles, threads)?;
        let mut selection = Selection::listed(list, listed.len(), options);
        if options.uniform {
            selection.method = Method::Sampled;
            selection.words += ", taken for a uniform sample";
        }
        let faults = if options.is_narrowed() { listed.narrowed(&targets)? } else { listed };
        if options.uniform {
            check_uniform(&faults, sites, &targets)?;
        }
        let registers = sites.groups();
        let strata = vec![Stratum { size: 1.0, drawn: 1, is_whole: !options.uniform }; registers.all.len()];
        Ok((Self { faults, targets, registers, strata }, selection))
    }

    fn draw(
        sites: &dyn Sites,
        targets: Targets,
        options: &mut FaultSpec,
        seed: u64,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Selection)> {
        let multiplicity = *options.multiplicity.get_or_insert(1);
        check_pattern(options, multiplicity)?;
        let (registers, population) = (sites.groups(), Population::new(&targets, multiplicity)?);
        let in_one_register = multiplicity == 1 || options.adjacent;
        let pools = in_one_register
            .then(|| UpsetSites::new(sites, &targets, &registers, multiplicity))
            .transpose()?;
        let sizes = pools.as_ref().map(UpsetSites::sizes);
        let size = sizes.map_or(population.size(), |sizes| sizes.iter().sum::<u64>().into());
        settle_extent(options, size, warnings);
        let Quota { counts, sampled } = Quota::new(options, size, sizes, warnings);

        let is_plain = multiplicity == 1
            && (sampled.is_none() || counts.len() == 1 && options.min_per_register.is_none());
        let (mut faults, mut strata) = match pools.as_ref().filter(|_| !is_plain) {
            Some(pools) => pools.draw(&counts, options.min_per_register, seed)?,
            None => {
                let extent = if sampled.is_some() { Extent::Sample(counts[0]) } else { Extent::Exhaustive };
                (population.draw(extent, seed)?, vec![Stratum::new(size, counts[0]); registers.all.len()])
            }
        };
        if let Some(cycles) = options.spread {
            faults = faults.spread(cycles, targets.cycles.end, seed);
            strata.iter_mut().for_each(|stratum| stratum.is_whole = false);
        }

        let places = places(sites.words().short, &targets, pools.as_ref(), multiplicity);
        let words = match sampled.or(options.spread.map(|_| String::new())) {
            None => format!("exhaustive: {places}"),
            Some(how) => format!("sampled from {places}{how}{}, seed {seed}", details(options, &counts)),
        };
        let method =
            if strata.iter().all(|stratum| stratum.is_whole) { Method::Exhaustive } else { Method::Sampled };
        Ok((Self { faults, targets, registers, strata }, Selection::new(method, words, options)))
    }

    /// What the faults could have hit among the `sites`.
    pub fn scope<'a>(&'a self, sites: &'a dyn Sites) -> TimedScope<'a> {
        TimedScope { sites, targets: &self.targets, registers: &self.registers, strata: &self.strata }
    }
}

/// Refuses a list that favours flip-flops or memories, as flipsieve's own samples do, far beyond chance.
fn check_uniform(faults: &FaultSet, sites: &dyn Sites, targets: &Targets) -> Result<()> {
    let is_flip_flop = |bit: &StateBit| bit.index() < sites.before_memories();
    let share =
        targets.bits.iter().filter(|bit| is_flip_flop(bit)).count() as f64 / targets.bits.len() as f64;
    let (mut count, mut hits) = (0.0, 0.0);
    for fault in faults.iter().filter(|fault| fault.flips().len() == 1) {
        (count, hits) = (count + 1.0, hits + f64::from(is_flip_flop(&fault.flips()[0].bit)));
    }
    if (hits - count * share).abs() <= 8.0 * (count * share * (1.0 - share)).sqrt() + 8.0 {
        return Ok(());
    }
    let [listed, all] = [hits / count, share].map(percent);
    Err(diagnostic!(
        "the list is no uniform sample: {listed} of it is in flip-flops, and {all} of the bits are"
    )
    .help("leave out --uniform, or say with --only what it was drawn from"))
}

/// Chooses between all `size` faults and a sample, unless the user has.
fn settle_extent(options: &mut FaultSpec, size: u128, warnings: &mut Vec<String>) {
    if !options.exhaustive && options.sample.is_none() && options.margin.is_none() {
        options.exhaustive = size <= MOST_EXHAUSTIVE_BY_DEFAULT && options.spread.is_none();
        options.margin = (!options.exhaustive).then_some(DEFAULT_MARGIN);
    }
    if options.exhaustive {
        if options.min_per_register.is_some() || options.confidence.is_some() {
            let idle = if options.confidence.is_some() { "--confidence" } else { "--min-per-register" };
            warnings.push(format!("{idle} changes nothing: there are so few faults that all are run"));
        }
        // They are recorded, and the command line would refuse them beside --exhaustive.
        (options.uniform, options.min_per_register, options.confidence) = (false, None, None);
    }
}

/// How many faults to draw.
struct Quota {
    /// One count, or one for the flip-flops and one for the memories.
    counts: Vec<u64>,
    /// If they are a sample, the words that say what its size is for.
    sampled: Option<String>,
}

impl Quota {
    /// The quota for `size` faults, of which each kind of bit has `sizes`.
    fn new(options: &mut FaultSpec, size: u128, sizes: Option<[u64; 2]>, warnings: &mut Vec<String>) -> Self {
        let by_kind =
            sizes.filter(|sizes| !sizes.contains(&0) && !options.uniform && options.sample != Some(1));
        let whole = u64::try_from(size).unwrap_or(u64::MAX);
        match (options.sample, options.margin) {
            (Some(count), _) if count <= whole => Self {
                counts: by_kind.map_or(vec![count], |sizes| split_evenly(count, sizes).into()),
                sampled: Some(String::new()),
            },
            (None, Some(margin)) => {
                let confidence = *options.confidence.get_or_insert(DEFAULT_CONFIDENCE);
                let sizes = by_kind.map_or(vec![size], |sizes| sizes.map(u128::from).into());
                Self {
                    counts: sizes.into_iter().map(|size| sample_size(size, margin, confidence)).collect(),
                    sampled: Some(format!(" for a margin of {margin} at confidence {confidence}")),
                }
            }
            (too_many, _) => {
                warnings.extend(too_many.map(|count| Selection::oversized(count, size)));
                Self { counts: vec![whole], sampled: None }
            }
        }
    }
}

/// Such as `70 bits × 1,000 cycles`.
fn places(noun: &str, targets: &Targets, sites: Option<&UpsetSites<'_>>, multiplicity: usize) -> String {
    let bits = match (sites, multiplicity) {
        (_, 1) => counted(targets.bits.len(), noun),
        (Some(sites), _) => format!("{} of {multiplicity} neighbouring bits", counted(sites.count(), "run")),
        (None, _) => format!("{multiplicity} of {}", counted(targets.bits.len(), "bit")),
    };
    format!("{bits} × {}", counted(targets.cycles.len(), "cycle"))
}

fn check_pattern(options: &FaultSpec, multiplicity: usize) -> Result<()> {
    for (option, is_given) in [("--adjacent", options.adjacent), ("--spread", options.spread.is_some())] {
        if is_given && multiplicity == 1 {
            return Err(diagnostic!("{option} is for upsets of several bits").help("add `--multiplicity 2`"));
        }
    }
    if options.min_per_register.is_some() && multiplicity > 1 && !options.adjacent {
        return Err(Diagnostic::new("--min-per-register needs faults that each lie in one register")
            .help("add --adjacent, or leave out --multiplicity"));
    }
    Ok(())
}

fn details(options: &FaultSpec, counts: &[u64]) -> String {
    let by_kind = (counts.len() == 2).then(|| ", flip-flops and memories apart".to_owned());
    let least = options.min_per_register.map(|least| format!(", at least {} a register", grouped(least)));
    let spread = options.spread.map(|cycles| format!(", spread over {}", counted(cycles, "cycle")));
    [by_kind, least, spread].into_iter().flatten().collect()
}
