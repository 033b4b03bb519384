//! Charts, as tables with a bar in each row.

use flipsieve_results::analysis::{Bar, Chart};

/// A chart with more bars than this shows half as many, and folds the others away.
const MOST_UNFOLDED: usize = 20;
const MOST_BARS: usize = 200;

pub struct ChartView<'a> {
    pub chart: &'a Chart,
    /// The bars in sight, and then those that are folded away, if any.
    pub runs: Vec<&'a [Bar]>,
    pub left_out: &'a [Bar],
    tallest: f64,
}

impl<'a> ChartView<'a> {
    pub fn new(chart: &'a Chart) -> Self {
        let (kept, left_out) = chart.bars.split_at(chart.bars.len().min(MOST_BARS));
        let (shown, folded) =
            kept.split_at(if kept.len() > MOST_UNFOLDED { MOST_UNFOLDED / 2 } else { kept.len() });
        let runs = [shown, folded].into_iter().filter(|run| !run.is_empty()).collect();
        let tallest = kept.iter().map(|bar| bar.portion.rate.value).fold(f64::MIN_POSITIVE, f64::max);
        Self { chart, runs, left_out, tallest }
    }

    /// The length of `bar`, in per cent of the longest.
    pub fn length(&self, bar: &Bar) -> u32 {
        (bar.portion.rate.value / self.tallest * 100.0).ceil() as u32
    }
}
