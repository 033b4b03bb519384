//! The ranking of the groups as a CSV, such as `registers.csv`.

use std::fmt::Write;

use flipsieve_campaign::guard_cell;

use crate::analysis::{Analysis, Coverage, Part, Rate};
use crate::fit::RawRates;

/// 2.994 for 2.9939999999999998.
fn without_noise(number: f64) -> f64 {
    if number.fract() == 0.0 {
        return number;
    }
    let scale = 10_f64.powi(11 - number.log10().floor() as i32);
    if scale.is_finite() { (number * scale).round() / scale } else { number }
}

impl Analysis {
    /// The name of the file that ranks the groups.
    pub fn ranking_file(&self) -> String {
        format!("{}s.csv", self.words.group)
    }

    /// The groups by falling weight, or the modules where there are none.
    pub fn ranked(&self) -> impl Iterator<Item = &Part> {
        let modules = self.modules.iter().filter(|_| !self.has_groups());
        self.groups.iter().map(|group| &group.part).chain(modules)
    }

    /// Each one's share of the weight of all, with those before it.
    pub fn cumulative_shares(&self) -> impl Iterator<Item = f64> {
        let total: f64 = self.ranked().map(|part| self.weight(part).value).sum();
        self.ranked().scan(0.0, move |so_far, part| {
            *so_far += self.weight(part).value;
            Some(if total > 0.0 { *so_far / total } else { 0.0 })
        })
    }

    /// The text of that file.
    pub fn ranking(&self, raw: &RawRates) -> String {
        if let Some(coverage) = &self.coverage {
            return coverage.by_module(self);
        }
        let Self { words, .. } = self;
        let classes: Vec<&str> = self.classes.iter().map(|class| class.name.as_str()).collect();
        let place = match !self.has_groups() {
            true => "module,population".to_owned(),
            false => format!("{},module,kind,{}s", words.group, words.site),
        };
        let mut text = format!(
            "{place},faults,{},rate,rate_low,rate_high,{},cumulative_share{}{}\n",
            classes.join(","),
            words.weight.replace(' ', "_"),
            if !self.has_groups() { "" } else { ",fit" },
            if self.critical.is_some() { ",critical_bits" } else { "" },
        );
        for (rank, (part, cumulative)) in self.ranked().zip(self.cumulative_shares()).enumerate() {
            let group = self.groups.get(rank);
            text += &guard_cell(&part.name);
            text.extend(group.map(|group| {
                format!(",{},{}", guard_cell(&self.modules[group.module].name), self.kinds[group.kind].name)
            }));
            write!(text, ",{},{}", part.sites, part.faults()).expect("a string takes any text");
            // With no fault run, the rate is unknown and not 0.
            let Rate { value, low, high } = part.rate;
            let known = |number: f64| (part.faults() > 0).then_some(number);
            let fit = group.map(|group| {
                raw.fit(part, group.kind).filter(|_| self.has_fit()).and_then(|fit| known(fit.value))
            });
            let counts = part.counts.iter().map(|&count| Some(count as f64));
            let weight = known(part.weight().value).filter(|_| !self.is_of_list_alone());
            let [low, high] = [low, high].map(|end| if self.is_exact() { known(end) } else { Some(end) });
            let figures = [known(value), low, high, weight, Some(cumulative)];
            let critical =
                group.filter(|_| self.critical.is_some()).map(|group| known(group.critical() as f64));
            for number in counts.chain(figures).chain(fit).chain(critical) {
                text.push(',');
                text.extend(number.map(|number| without_noise(number).to_string()));
            }
            text.push('\n');
        }
        text
    }
}

impl Coverage {
    /// The text of [`Self::FILE`].
    fn by_module(&self, analysis: &Analysis) -> String {
        let classes: Vec<&str> = analysis.classes.iter().map(|class| class.name.as_str()).collect();
        let mut text =
            format!("module,faults,{},untestable,fault_coverage,test_coverage\n", classes.join(","));
        for (part, untestable) in analysis.modules.iter().zip(&self.untestable_by_module) {
            let (faults, detected) = (part.faults(), part.counts[Self::DETECTED]);
            text += &guard_cell(&part.name);
            for count in [&faults].into_iter().chain(&part.counts).chain([untestable]) {
                write!(text, ",{count}").expect("a string takes any text");
            }
            for among in [faults, faults.saturating_sub(*untestable)] {
                text.push(',');
                text.extend((among > 0).then(|| without_noise(detected as f64 / among as f64).to_string()));
            }
            text.push('\n');
        }
        text
    }
}
