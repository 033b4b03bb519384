//! A story as text.

use flipsieve_campaign::{Class, Outcome, Rules, Sighting};
use flipsieve_diagnostics::{counted, grouped};

use super::cause::{LINKS_AT_AN_END, Link};
use super::pair::Difference;
use super::story::{Contrast, Event, Few, Hidden, Path, Rule, Story};

const WIDEST_VALUE: usize = 64;
const MOST_HIDDEN: usize = 6;

/// A heading, such as some cycles, and what is said of it.
type Row = (String, Vec<String>);

/// When outputs differed, if any did.
pub fn sighting_in_words(outcome: Outcome, rules: &Rules) -> Option<String> {
    let Sighting { failure_cycle, alarm_cycle } = outcome.sighting();
    Some(match (failure_cycle, alarm_cycle) {
        (None, None) => return None,
        (None, Some(alarm)) => format!("alarm in cycle {alarm}, and no wrong output"),
        (Some(failure), None) if rules.alarms().any() => {
            format!("wrong output in cycle {failure}, and no alarm")
        }
        (Some(failure), None) => format!("wrong output in cycle {failure}"),
        (Some(failure), Some(alarm)) => {
            let late = rules.alarm_deadline().filter(|&cycles| outcome.class(Some(cycles)) == Class::Failure);
            let late = late.map(|cycles| format!(", past the deadline of {}", counted(cycles, "cycle")));
            format!("wrong output in cycle {failure}, alarm in cycle {alarm}{}", late.unwrap_or_default())
        }
    })
}

impl Story<'_> {
    /// What happened, in paragraphs.
    pub fn in_words(&self) -> String {
        let mut paragraphs = vec![table(self.timeline())];
        if let Some(path) = &self.path {
            let end = if self.outcome.sighting().failure_cycle.is_some() { "wrong output" } else { "alarm" };
            let start = if self.is_upset { "upset" } else { "site" };
            paragraphs.push(format!("From the {start} to the {end}:\n{}", table(self.links(path))));
        }
        if !self.hidden.is_empty() {
            paragraphs.push(format!("Differences that the rules hid:\n{}", table(self.hidden_outputs())));
        }
        if self.outcome == Outcome::Lingering {
            let left = self.left.lines(contrast, and_more);
            paragraphs.push(format!("Still wrong at the end:\n  {}\n", left.join("\n  ")));
        }
        let Sighting { failure_cycle, alarm_cycle } = self.outcome.sighting();
        if failure_cycle.is_some() && alarm_cycle > failure_cycle {
            paragraphs.push(
                "The alarm comes after the wrong output, to which a replayed workload does not react.\n"
                    .into(),
            );
        }
        paragraphs.join("\n")
    }

    fn timeline(&self) -> Vec<Row> {
        let circuit = &self.campaign.design.circuit;
        let mut rows: Vec<Row> = Vec::new();
        let (mut next, mut wrong_now) = (None, 0);
        for &(cycle, ref event) in &self.events {
            let gap = next.filter(|&next| next < cycle);
            let lines = match event {
                Event::Untold(changes) => {
                    let text = format!("… registers go wrong or recover in {} of these", grouped(changes));
                    rows.push((self.when(gap.unwrap_or(cycle), cycle), vec![text]));
                    next = Some(cycle + 1);
                    continue;
                }
                Event::Upset(bits) => bits.lines(
                    |&bit| format!("UPSET: {} is inverted after the clocking", circuit.state_name(bit)),
                    |more| format!("and so are {more} more"),
                ),
                Event::Strike(words) => vec![words.clone()],
                Event::Excited => vec!["EXCITED: without the fault, the site has the other value".to_owned()],
                Event::Change { wrong, right, .. } => {
                    let right = (!right.shown.is_empty()).then(|| {
                        let names = right.lines(String::clone, and_more);
                        format!("right again: {}", names.join(", "))
                    });
                    let wrong = wrong.lines(contrast, and_more);
                    wrong.into_iter().chain(right).collect()
                }
                Event::Seen(kind, ports) => {
                    let label = if *kind == Difference::Alarm { "ALARM" } else { "WRONG OUTPUT" };
                    ports.lines(|port| format!("{label}: {}", contrast(port)), and_more)
                }
            };
            rows.extend(gap.map(|from| (self.when(from, cycle - 1), vec![self.unchanged(wrong_now)])));
            if let Event::Change { total, .. } = event {
                wrong_now = *total;
            }
            let heading = self.heading(cycle, next);
            rows.push((heading, lines));
            next = Some(cycle + 1);
        }

        rows.extend(self.ending(next, wrong_now));
        rows
    }

    /// What is left to tell from cycle `next` on, where so many registers or words are `wrong`.
    fn ending(&self, next: Option<u32>, wrong: usize) -> Option<Row> {
        let end = self.campaign.workload.cycles();
        let (heading, text) = match (self.rejoined, next) {
            (Some(cycle), _) => (
                self.heading(cycle, next),
                match (self.is_upset, cycle == end) {
                    (true, _) => "the upset is gone: the state equals the fault-free one",
                    (false, false) => "the fault is gone: the state equals the fault-free one",
                    (false, true) => "the state equals the fault-free one",
                }
                .to_owned(),
            ),
            (None, None) if self.is_permanent => (
                self.when(0, end - 1),
                "never excited: nothing reads the site while it has the other value".to_owned(),
            ),
            (None, _) if self.is_permanent && matches!(self.outcome, Outcome::Seen(_)) => return None,
            (None, Some(next)) if self.is_permanent || self.outcome == Outcome::Lingering => {
                (next < end).then(|| (self.when(next, end - 1), self.unchanged(wrong)))?
            }
            (None, _) if self.left.shown.is_empty() => (self.when(end, end), self.unchanged(0)),
            (None, _) => (
                self.when(end, end),
                format!("{} still wrong", holders(self.left.shown.len() + self.left.more)),
            ),
        };
        Some((heading, vec![text]))
    }

    fn when(&self, from: u32, to: u32) -> String {
        match from {
            _ if from == self.campaign.workload.cycles() => "at the end".to_owned(),
            _ if from == to => format!("cycle {from}"),
            _ => format!("cycles {from}-{to}"),
        }
    }

    /// The heading of a row about `cycle`, which is empty if the rows have reached the `next` already.
    fn heading(&self, cycle: u32, next: Option<u32>) -> String {
        if next == Some(cycle + 1) { String::new() } else { self.when(cycle, cycle) }
    }

    fn unchanged(&self, wrong: usize) -> String {
        match wrong {
            0 if !self.is_upset => "the state is right".to_owned(),
            0 => "nothing differs".to_owned(),
            _ => format!("{} wrong as before", holders(wrong)),
        }
    }

    fn links(&self, Path { chain, output, cycle }: &Path) -> Vec<Row> {
        let design = self.campaign.design;
        let row =
            |Link { bit, cycle }: &Link| (format!("cycle {cycle}"), vec![design.circuit.state_name(*bit)]);
        let mut rows: Vec<Row> = chain.links.iter().map(row).collect();
        if chain.omitted > 0 {
            rows.insert(LINKS_AT_AN_END, (String::new(), vec![format!("… {} more", grouped(chain.omitted))]));
        }
        rows.push((format!("cycle {cycle}"), vec![format!("output {}", design.output_names()[*output])]));
        rows
    }

    fn hidden_outputs(&self) -> Vec<Row> {
        let row = |(&(_, rule), Hidden { first, at_first, last, cycles }): (&(usize, Rule), &Hidden)| {
            let option = match rule {
                Rule::Ignore => "--ignore",
                Rule::Strobe => "--strobe",
                Rule::Valid => "--valid",
            };
            let again = (last > first)
                .then(|| format!("; hidden in {}, the last being {last}", counted(cycles, "cycle")));
            (
                option.to_owned(),
                vec![format!("in cycle {first}, {}{}", contrast(at_first), again.unwrap_or_default())],
            )
        };
        let mut rows: Vec<Row> = self.hidden.iter().take(MOST_HIDDEN).map(row).collect();
        if self.hidden.len() > MOST_HIDDEN {
            rows.push((
                String::new(),
                vec![format!("and {} more", grouped(self.hidden.len() - MOST_HIDDEN))],
            ));
        }
        rows
    }
}

impl<T> Few<T> {
    fn lines(&self, each: impl Fn(&T) -> String, rest: impl Fn(String) -> String) -> Vec<String> {
        self.shown.iter().map(each).chain((self.more > 0).then(|| rest(grouped(self.more)))).collect()
    }
}

fn and_more(count: String) -> String {
    format!("and {count} more")
}

fn holders(count: usize) -> String {
    if count == 1 {
        "1 register or word is".to_owned()
    } else {
        format!("{} registers or words are", grouped(count))
    }
}

fn contrast(Contrast { signal, values: [fault_free, faulty] }: &Contrast) -> String {
    let Some(range) = signal.range.filter(|range| range.width() > WIDEST_VALUE) else {
        let [faulty, fault_free] = [faulty, fault_free].map(|bits| {
            match signal.names.iter().find(|(known, _)| *known == value(bits)) {
                Some((_, name)) => format!("{name} ({})", number(bits)),
                None => number(bits),
            }
        });
        return format!("{} is {faulty}, not {fault_free}", signal.label());
    };
    let differs = |&position: &usize| fault_free[position] != faulty[position];
    let from = (0..faulty.len()).find(differs).unwrap_or_default();
    let to = (from..faulty.len()).take(WIDEST_VALUE).filter(differs).max().unwrap_or(from);
    let further = (to + 1..faulty.len()).filter(differs).count();
    format!(
        "{}[{}:{}] is {}, not {}{}",
        signal.name,
        range.index_at(from),
        range.index_at(to),
        number(&faulty[from..=to]),
        number(&fault_free[from..=to]),
        if further > 0 { format!(", with {} beyond", counted(further, "wrong bit")) } else { String::new() },
    )
}

fn value(bits: &[bool]) -> u64 {
    bits.iter().fold(0, |value, &bit| value << 1 | u64::from(bit))
}

fn number(bits: &[bool]) -> String {
    let value = value(bits);
    match bits.len() {
        1 => value.to_string(),
        width => format!("0x{value:0digits$x}", digits = width.div_ceil(4)),
    }
}

fn table(rows: Vec<Row>) -> String {
    let width = rows.iter().map(|(heading, _)| heading.len()).max().unwrap_or_default();
    let lines = rows.iter().flat_map(|(heading, lines)| {
        let headings = [heading.as_str()].into_iter().chain(std::iter::repeat(""));
        headings.zip(lines).map(|(heading, line)| format!("  {heading:<width$}  {line}\n"))
    });
    lines.collect()
}
