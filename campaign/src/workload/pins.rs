//! Finding a design's inputs or outputs by name.

use flipsieve_diagnostics::did_you_mean;
use flipsieve_netlist::{IndexRange, Port};
use foldhash::{HashMap, HashSet};

/// The bits of some ports, numbered as they are in a vector.
pub struct Pins {
    /// The name of each bit.
    pub names: Vec<String>,
    /// The bits that each name stands for, the most significant first.
    exact: HashMap<String, Vec<usize>>,
    /// The name that a lower-case one stands for, unless there are several.
    folded: HashMap<String, Option<String>>,
    /// The names of the ports as they are declared, in lower case.
    declared: HashSet<String>,
}

impl Pins {
    /// Numbers the bits of `ports`.
    pub fn new(ports: &[Port]) -> Self {
        let (mut names, mut exact) = (Vec::new(), HashMap::default());
        // Formats without buses spell them as scalars named `d[3]`.
        let mut spelt_out: HashMap<&str, Vec<(i64, usize)>> = HashMap::default();
        for port in ports {
            let first = names.len();
            names.extend((0..port.nets.len()).map(|position| port.bit_name(position)));
            exact.entry(port.name.clone()).or_insert_with(|| (first..names.len()).collect());
            if let Some((bus, range)) = split_indices(&port.name).filter(|_| port.range.is_none()) {
                spelt_out.entry(bus).or_default().push((range.left, first));
            }
        }
        for (bit, name) in names.iter().enumerate() {
            exact.entry(name.clone()).or_insert_with(|| vec![bit]);
        }
        for (bus, mut bits) in spelt_out {
            bits.sort_by(|a, b| b.cmp(a));
            if bits.windows(2).all(|pair| pair[0].0.abs_diff(pair[1].0) == 1) {
                exact.entry(bus.to_owned()).or_insert_with(|| bits.iter().map(|&(_, bit)| bit).collect());
            }
        }
        let mut folded = HashMap::default();
        for name in exact.keys() {
            folded.entry(name.to_lowercase()).and_modify(|only| *only = None).or_insert(Some(name.clone()));
        }
        Self { names, exact, folded, declared: ports.iter().map(|port| port.name.to_lowercase()).collect() }
    }

    /// Whether a port is declared as `name`, in any letter case.
    pub fn is_port(&self, name: &str) -> bool {
        self.declared.contains(&name.to_lowercase())
    }

    /// The bits of a port, a bit or a slice such as `d[7:4]`, the most significant first. With
    /// `any_case`, the name may be in another letter case if only one fits.
    pub fn find(&self, name: &str, any_case: bool) -> Option<Vec<usize>> {
        let whole = |name: &str| match any_case {
            true => self
                .exact
                .get(name)
                .or_else(|| self.exact.get(self.folded.get(&name.to_lowercase())?.as_ref()?)),
            false => self.exact.get(name),
        };
        whole(name).cloned().or_else(|| {
            let (bus, range) = split_indices(name)?;
            let bit = |position| whole(&format!("{bus}[{}]", range.index_at(position)))?.first().copied();
            (0..range.width()).map(bit).collect()
        })
    }

    /// "did you mean …? ", or nothing.
    pub fn suggest(&self, name: &str) -> String {
        let mut names: Vec<&String> = self.exact.keys().collect();
        names.sort();
        did_you_mean(name, names)
    }

    /// The names of the bits that pass `test`, with a bus named once if all its bits do.
    pub fn describe(&self, test: impl Fn(usize) -> bool) -> Vec<&str> {
        let (mut names, mut is_named) = (Vec::new(), vec![false; self.names.len()]);
        for (bit, name) in self.names.iter().enumerate().filter(|&(bit, _)| test(bit)) {
            if is_named[bit] {
                continue;
            }
            match split_indices(name).and_then(|(bus, _)| self.exact.get_key_value(bus)) {
                Some((bus, bits)) if bits.contains(&bit) && bits.iter().all(|&bit| test(bit)) => {
                    bits.iter().for_each(|&bit| is_named[bit] = true);
                    names.push(bus.as_str());
                }
                _ => names.push(name),
            }
        }
        names
    }
}

/// `d[3]` or `d[7:4]` as the bus and its indices.
pub fn split_indices(name: &str) -> Option<(&str, IndexRange)> {
    let (bus, indices) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (left, right) = indices.split_once(':').unwrap_or((indices, indices));
    let index = |text: &str| text.trim().parse::<i32>().ok().map(i64::from);
    Some((bus.trim_end(), IndexRange { left: index(left)?, right: index(right)? }))
}

/// Whether `name` is what people call a design's only clock.
pub fn is_evident_clock(name: &str) -> bool {
    ["clk", "clock", "ck"].iter().any(|clock| name.eq_ignore_ascii_case(clock))
}
