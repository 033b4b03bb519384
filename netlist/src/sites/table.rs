//! The list of sites, with their names.

use foldhash::{HashMap, HashSet};

use crate::Net;
use crate::names::Names;

/// A net, or a pin of a cell or gate.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    /// The circuit's net that only the readers behind the site read.
    pub net: Net,
    pub pin: Pin,
    group: u32,
}

/// Which part of its group a site is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pin {
    /// The net itself.
    None,
    /// An input of the gate that drives the net, counted from 0.
    Position(u32),
    /// An index into the table's names of pins.
    Named(u32),
}

#[derive(Debug, Clone, Default)]
pub struct SiteTable {
    pub sites: Vec<Site>,
    /// Those whose faults cannot be modelled.
    pub left_out: Vec<Site>,
    /// Further names of the nets that are sites.
    pub aliases: Vec<(Net, String)>,
    groups: Names,
    group_count: u32,
    pins: Vec<String>,
    pin_numbers: HashMap<String, u32>,
}

impl SiteTable {
    /// Starts the sites of a net or a cell.
    #[inline]
    pub fn open(&mut self, group: &str) {
        self.groups.push(group);
        self.group_count += 1;
    }

    /// Adds a site to the last group.
    #[inline]
    pub fn push(&mut self, pin: Pin, net: Net) {
        self.sites.push(Site { net, group: self.group_count - 1, pin });
    }

    /// The pin of this name.
    pub fn pin(&mut self, name: &str) -> Pin {
        Pin::Named(self.pin_numbers.get(name).copied().unwrap_or_else(|| {
            self.pins.push(name.to_owned());
            *self.pin_numbers.entry(name.to_owned()).or_insert(self.pins.len() as u32 - 1)
        }))
    }

    #[inline]
    pub fn group(&self, site: Site) -> &str {
        self.groups.get(site.group as usize)
    }

    #[inline]
    pub fn write_name(&self, site: Site, name: &mut String) {
        name.push_str(self.group(site));
        match site.pin {
            Pin::None => {}
            Pin::Position(digit @ 0..10) => name.extend(['/', char::from(b'0' + digit as u8)]),
            Pin::Position(position) => name.extend(["/", &position.to_string()]),
            Pin::Named(number) => name.extend(["/", &self.pins[number as usize]]),
        }
    }

    pub fn name(&self, site: Site) -> String {
        let mut name = String::new();
        self.write_name(site, &mut name);
        name
    }

    /// Whether the name of a net can be mistaken for that of a pin.
    pub fn has_slashes(&self) -> bool {
        self.groups.contains('/')
    }

    /// Adds `~2`, `~3` and so on to the group of a site whose name an earlier one has, so that a row of
    /// results reads back as the fault that it was.
    pub fn make_names_unique(&mut self) {
        let mut taken = HashSet::default();
        let mut repeated: Vec<usize> = (0..self.sites.len()).collect();
        repeated.retain(|&index| !taken.insert(self.name(self.sites[index])));
        let mut repeats = HashMap::<String, usize>::default();
        for index in repeated {
            let group = self.group(self.sites[index]).to_owned();
            let count = repeats.entry(self.name(self.sites[index])).or_insert(1);
            while !taken.insert(self.name(self.sites[index])) {
                *count += 1;
                self.open(&format!("{group}~{count}"));
                self.sites[index].group = self.group_count - 1;
            }
        }
    }
}
