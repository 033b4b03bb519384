//! From what each fault has shown to its class, and to the shares of each part.
//!
//! A *place* is a stuck-at fault's number, or else a site's position.

use std::collections::BTreeMap;

use flipsieve_campaign::Stratum;
use flipsieve_diagnostics::{Result, diagnostic, quoted};
use flipsieve_results::analysis::Rate;
use flipsieve_results::statistics::{Effects, MechanismCounts, Weights};

use super::layout::Layout;
use super::plan::{Kind, Waived, error};

const WHOLE: Stratum = Stratum { size: 1.0, drawn: 1, is_whole: true };

/// What workloads have shown of a fault. Where several have run it, the last of these counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sight {
    Unseen,
    Vanished,
    Lingering,
    Alarmed,
    Missed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Class {
    Safe,
    /// It has made an output wrong, with no alarm in time.
    Failing,
    /// Nothing shows it to be anything else.
    Unproved,
    Detected,
    Latent,
}

/// What becomes of one part's faults of one kind, each as a share of them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shares {
    pub safe: Rate,
    pub dangerous: Rate,
    /// Those of the dangerous ones that no workload has shown to be so.
    pub unproved: Rate,
    pub detected: Rate,
    pub latent: Rate,
    /// Whether some mechanism covers the part, so that its dangerous faults are residual.
    pub is_covered: bool,
}

/// The faults of one part that one campaign stands for.
#[derive(Default)]
struct Cell {
    places: u64,
    classes: Weights<5>,
}

/// All that is known of one kind of fault.
pub struct Tally<'a> {
    layout: &'a Layout<'a>,
    pub(super) kind: Kind,
    /// Whether the faults of the campaign that was begun last stay for good.
    is_permanent: bool,
    is_proved: Vec<bool>,
    /// The bits whose upsets do no harm by themselves, and may stay until a second one comes.
    is_harmless_alone: Vec<bool>,
    /// The faults of whole gradings that the mechanisms' figures have counted.
    has_gone_wrong: Vec<bool>,
    /// What whole gradings have shown, which can be joined fault by fault.
    exact: Vec<Option<Sight>>,
    /// For each place, the campaign that stands for it otherwise.
    owners: Vec<Option<usize>>,
    folders: Vec<String>,
    /// By part and campaign.
    cells: BTreeMap<(usize, Option<usize>), Cell>,
    is_covered: Vec<bool>,
    /// A place in each part whose fault is [`Class::Failing`].
    failing: BTreeMap<usize, usize>,
    /// A place that fails although it is proved safe.
    disproved: Option<usize>,
    pub(super) mechanisms: MechanismCounts,
    /// For each waiver, the faults whose class it has changed.
    pub(super) waived: Vec<u64>,
}

impl<'a> Tally<'a> {
    /// One that knows nothing yet.
    pub fn new(layout: &'a Layout<'a>, kind: Kind) -> Self {
        let (places, plan) =
            (layout.names.count(kind) * if kind == Kind::Permanent { 2 } else { 1 }, layout.plan);
        Self {
            layout,
            kind,
            is_permanent: false,
            is_proved: vec![false; places],
            is_harmless_alone: vec![false; places],
            has_gone_wrong: vec![false; places],
            exact: vec![None; places],
            owners: vec![None; places],
            folders: Vec::new(),
            cells: BTreeMap::new(),
            is_covered: vec![false; plan.parts.len()],
            failing: BTreeMap::new(),
            disproved: None,
            mechanisms: MechanismCounts::new(plan.mechanisms.len()),
            waived: vec![0; plan.waivers.len()],
        }
    }

    /// The site or the bit of `place`.
    fn site(&self, place: usize) -> usize {
        if self.kind == Kind::Permanent { place / 2 } else { place }
    }

    fn part(&self, place: usize) -> usize {
        self.layout.parts[self.kind as usize][self.site(place)]
    }

    fn name(&self, place: usize) -> String {
        let name = self.layout.names.get(self.kind, self.site(place));
        quoted(&if self.kind == Kind::Permanent { format!("{name},{}", place % 2) } else { name.to_owned() })
    }

    /// Notes that no workload makes a safety-related output wrong with a fault at `place`. Proofs come before campaigns.
    pub fn prove(&mut self, place: usize) {
        self.is_proved[place] = true;
    }

    /// The same for an upset that is not known to be flushed, which can be latent.
    pub fn prove_harmless_alone(&mut self, place: usize) {
        self.is_harmless_alone[place] = true;
    }

    /// Begins the campaign in `folder`, which stands for the faults at these `places`. Those may stay for good.
    pub fn begin(&mut self, folder: &str, places: &[u32], is_sample: bool, is_permanent: bool) -> Result<()> {
        self.is_permanent = is_permanent;
        let can_join = self.kind == Kind::Permanent && !is_sample;
        for place in places.iter().map(|&place| place as usize) {
            if self.owners[place].is_some() || self.exact[place].is_some() && !can_join {
                let other = self.owners[place]
                    .map_or("a whole grading".to_owned(), |other| quoted(&self.folders[other]));
                let help = "only whole gradings can be joined fault by fault: keep one of the two, or part them with --only and --skip";
                return Err(diagnostic!(
                    "both {} and {other} stand for {}",
                    quoted(folder),
                    self.name(place)
                )
                .help(help));
            }
            if can_join {
                self.exact[place].get_or_insert(Sight::Unseen);
            } else {
                self.owners[place] = Some(self.folders.len());
                let cell = (self.part(place), self.owners[place]);
                self.cells.entry(cell).or_default().places += u64::from(!self.is_settled(place));
            }
        }
        self.folders.push(folder.to_owned());
        Ok(())
    }

    /// Whether a proof has decided every upset of a bit, so that a sample need not stand for it.
    fn is_settled(&self, place: usize) -> bool {
        self.kind == Kind::Transient && self.is_proved[place]
    }

    /// Counts one fault of the campaign that was begun last.
    pub fn add(&mut self, place: usize, stratum: Stratum, effects: &Effects<'_>) {
        let (lingers, part) = (effects.traces.iter().all(|trace| trace.lingers), self.part(place));
        let sight = match (effects.alarms().next(), effects.wrong()) {
            (Some(_), _) => Sight::Alarmed,
            (None, Some(_)) if !lingers => Sight::Missed,
            _ if self.is_permanent => Sight::Unseen,
            _ if lingers => Sight::Lingering,
            _ => Sight::Vanished,
        };
        self.is_proved[place] |= effects.traces.iter().any(|trace| trace.is_untestable);
        let cannot_fail = self.is_proved[place] || self.is_harmless_alone[place];
        self.disproved = self.disproved.or((cannot_fail && sight == Sight::Missed).then_some(place));
        self.is_covered[part] |= sight == Sight::Alarmed;
        if !self.has_gone_wrong[place] {
            self.mechanisms.add(effects, stratum);
            self.has_gone_wrong[place] = self.exact[place].is_some() && effects.wrong().is_some();
        }
        match &mut self.exact[place] {
            Some(before) => *before = sight.max(*before),
            None if self.kind == Kind::Transient && self.is_proved[place] => {}
            None => self.count(place, sight, self.owners[place], stratum),
        }
    }

    fn count(&mut self, place: usize, sight: Sight, campaign: Option<usize>, stratum: Stratum) {
        let (kind, site, part) = (self.kind, self.site(place), self.part(place));
        let mut class = match sight {
            Sight::Missed => Class::Failing,
            Sight::Alarmed => Class::Detected,
            _ if self.layout.in_mechanism[kind as usize][site] => Class::Latent,
            _ if self.is_proved[place] => Class::Safe,
            Sight::Vanished => Class::Safe,
            Sight::Lingering => Class::Latent,
            Sight::Unseen if self.is_harmless_alone[place] => Class::Latent,
            Sight::Unseen => Class::Unproved,
        };
        for ((waiver, sites), waived) in
            self.layout.plan.waivers.iter().zip(&self.layout.waivers).zip(&mut self.waived)
        {
            let has_value = waiver
                .stuck
                .as_ref()
                .is_none_or(|stuck| kind == Kind::Permanent && usize::from(*stuck.get_ref()) == place % 2);
            let new = match (class, waiver.class) {
                (Class::Unproved | Class::Latent, Waived::Safe) => Class::Safe,
                (Class::Unproved | Class::Latent | Class::Failing, Waived::Detected) => Class::Detected,
                _ => continue,
            };
            if sites[kind as usize][site] && has_value && waiver.faults.is_none_or(|only| only == kind) {
                (class, *waived) = (new, *waived + 1);
            }
        }
        if class == Class::Failing {
            self.failing.entry(part).or_insert(place);
        }
        let cell = self.cells.entry((part, campaign)).or_default();
        cell.classes.add(class as usize, stratum);
        cell.places += u64::from(campaign.is_none());
    }

    /// Each part's places and their shares. The intervals of a part's cells are added, which errs on the wide side.
    pub(super) fn finish(&mut self, confidence: f64) -> Result<Vec<(u64, Shares)>> {
        for place in 0..self.exact.len() {
            if self.owners[place].is_none() || self.is_settled(place) {
                self.count(place, self.exact[place].unwrap_or(Sight::Unseen), None, WHOLE);
            }
        }
        if let Some(place) = self.disproved {
            let help = "the proof assumes a reset, held inputs or a first state that the workload lacks: prove it with the campaign's options";
            return Err(
                diagnostic!("{} is proved safe, and fails in a campaign", self.name(place)).help(help)
            );
        }
        let Layout { source, plan, .. } = self.layout;
        if let Some((&part, &place)) =
            self.failing.iter().find(|&(&part, _)| plan.parts[part].safety_related == Some(false))
        {
            let message = format!(
                "this part is said not to be safety-related, and {} makes such an output wrong",
                self.name(place)
            );
            return Err(error(source, plan.parts[part].name.span(), message)
                .help("take `safety-related = false` away, or move those sites"));
        }
        let of_part = |(part, &is_covered): (usize, &bool)| {
            let cells = || {
                self.cells
                    .range((part, None)..(part + 1, None))
                    .map(|(_, cell)| cell)
                    .filter(|cell| cell.places > 0)
            };
            let places: u64 = cells().map(|cell| cell.places).sum();
            let share = |classes: &[Class]| {
                let of_cell = |cell: &Cell| match cell.classes.count() {
                    0 => Rate { value: classes.contains(&Class::Unproved).into(), low: 0.0, high: 1.0 },
                    _ => {
                        cell.classes
                            .portion(|bin| classes.iter().any(|&class| class as usize == bin), confidence)
                            .rate
                    }
                };
                cells().map(|cell| of_cell(cell).times(cell.places as f64 / places as f64)).sum()
            };
            let [safe, unproved, detected, latent] =
                [Class::Safe, Class::Unproved, Class::Detected, Class::Latent].map(|class| share(&[class]));
            (
                places,
                Shares {
                    safe,
                    dangerous: share(&[Class::Failing, Class::Unproved]),
                    unproved,
                    detected,
                    latent,
                    is_covered,
                },
            )
        };
        Ok(self.is_covered.iter().enumerate().map(of_part).collect())
    }
}
