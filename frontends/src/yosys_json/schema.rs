//! The parts of `write_json`'s output that are read. Text is borrowed from the file where it can be.

mod deserialize;

use std::borrow::Cow;
use std::ops::Deref;

use serde::Deserialize;

use flipsieve_netlist::IndexRange;
use flipsieve_netlist::hierarchy::Value;

#[derive(Deserialize)]
pub struct File<'a> {
    #[serde(borrow)]
    pub modules: Entries<'a, Definition<'a>>,
}

#[derive(Deserialize, Default)]
#[serde(default, bound(deserialize = "'de: 'a"))]
pub struct Definition<'a> {
    pub attributes: Settings<'a>,
    pub parameter_default_values: Settings<'a>,
    pub ports: Entries<'a, Wire<'a>>,
    pub cells: Entries<'a, Cell<'a>>,
    pub memories: Entries<'a, Array<'a>>,
    pub netnames: Entries<'a, Wire<'a>>,
}

/// A port or a named net.
#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct Wire<'a> {
    pub direction: Option<Flow>,
    /// The rightmost first.
    pub bits: Vec<Bit>,
    #[serde(default)]
    pub offset: i32,
    #[serde(default)]
    pub upto: u8,
    #[serde(default)]
    pub attributes: Settings<'a>,
}

#[derive(Deserialize, Clone, Copy, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Flow {
    Input,
    Output,
    Inout,
}

#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct Cell<'a> {
    #[serde(rename = "type")]
    pub kind: Text<'a>,
    #[serde(default)]
    pub parameters: Settings<'a>,
    #[serde(default)]
    pub attributes: Settings<'a>,
    #[serde(default)]
    pub connections: Entries<'a, Vec<Bit>>,
}

/// A memory whose ports are cells of their own.
#[derive(Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub struct Array<'a> {
    pub width: u32,
    pub size: u32,
    #[serde(default)]
    pub start_offset: i32,
    #[serde(default)]
    pub attributes: Settings<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bit {
    Signal(u32),
    Constant(bool),
    Unknown,
    Floating,
}

/// The value of a parameter or an attribute.
pub enum Setting<'a> {
    Number(i64),
    /// Binary digits, or else a string.
    Text(Cow<'a, str>),
}

pub type Settings<'a> = Entries<'a, Setting<'a>>;

pub struct Text<'a>(Cow<'a, str>);

/// An object's members, in the file's order.
pub struct Entries<'a, T>(Vec<(Text<'a>, T)>);

impl Definition<'_> {
    /// The name that the source gives the module, which has another for each set of parameters.
    pub fn source_name<'n>(&'n self, name: &'n str) -> &'n str {
        match self.attributes.get("hdlname") {
            Some(Setting::Text(text)) if name.starts_with("$paramod") => {
                text.trim_start_matches('\\').trim_end()
            }
            _ => name.split_once("$interfaces$").map_or(name, |(plain, _)| plain),
        }
    }
}

impl Wire<'_> {
    /// The declared indices. One bit at index 0 is taken for a scalar.
    pub fn range(&self) -> Option<IndexRange> {
        let (low, high) = (i64::from(self.offset), i64::from(self.offset) + self.bits.len() as i64 - 1);
        let (left, right) = if self.upto == 0 { (high, low) } else { (low, high) };
        (self.bits.len() > 1 || self.bits.len() == 1 && low != 0).then_some(IndexRange { left, right })
    }

    /// The declared index of the bit `place` places from the right.
    pub fn index(&self, place: usize) -> Option<i64> {
        self.range().map(|range| range.index_at(self.bits.len() - 1 - place))
    }
}

impl Cell<'_> {
    /// What is connected to `pin`, which is nothing if the cell lacks it.
    pub fn bits(&self, pin: &str) -> &[Bit] {
        self.connections.get(pin).map_or(&[], Vec::as_slice)
    }
}

impl Setting<'_> {
    fn digits(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) if text.bytes().all(|digit| b"01xz".contains(&digit)) => Some(text.as_bytes()),
            _ => None,
        }
    }

    /// The bit `place` places from the right, if it is 0 or 1.
    pub fn bit(&self, place: usize) -> Option<bool> {
        match self {
            Self::Number(number) => Some(number >> place.min(63) & 1 == 1),
            Self::Text(text) => match text.as_bytes()[text.len().checked_sub(place + 1)?] {
                b'0' => Some(false),
                b'1' => Some(true),
                _ => None,
            },
        }
    }

    /// How many bits are written out.
    pub fn width(&self) -> usize {
        match self {
            Self::Number(_) => 32,
            Self::Text(text) => text.len(),
        }
    }

    /// The value as Verilog's `integer`.
    pub fn integer(&self) -> i32 {
        (0..32).map(|place| i32::from(self.bit(place) == Some(true)) << place).fold(0, |all, bit| all | bit)
    }

    /// The value as a string, which a number spells with eight bits to a letter.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) if self.digits().is_none() => {
                // A space follows a string that would otherwise look like a number.
                let is_padded = text.trim_end().bytes().all(|digit| b"01xz".contains(&digit));
                text.strip_suffix(' ').filter(|_| is_padded).unwrap_or(text).into()
            }
            _ => {
                let letter =
                    |at: usize| (0..8).map(|bit| u8::from(self.bit(8 * at + bit) == Some(true)) << bit).sum();
                let letters = (0..self.width().div_ceil(8)).rev().map(letter);
                letters.filter(|&letter: &u8| letter != 0).map(char::from).collect::<String>().into()
            }
        }
    }

    /// The value as a library cell takes it.
    pub fn value(&self) -> Value {
        match self {
            Self::Text(_) if self.digits().is_none() => Value::Text(self.text().into_owned()),
            _ => Value::Bits((0..self.width()).map(|place| self.bit(place) == Some(true)).collect()),
        }
    }
}

impl<T> Entries<'_, T> {
    pub fn get(&self, key: &str) -> Option<&T> {
        self.iter().find(|(name, _)| *name == key).map(|(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }
}

impl Settings<'_> {
    /// One bit of a setting, if it is there and is 0 or 1.
    pub fn bit(&self, key: &str, place: usize) -> Option<bool> {
        self.get(key)?.bit(place)
    }

    pub fn is_set(&self, key: &str) -> bool {
        self.bit(key, 0) == Some(true)
    }

    pub fn integer(&self, key: &str) -> i32 {
        self.get(key).map_or(0, Setting::integer)
    }

    /// Where the `src` attribute points.
    pub fn place(&self) -> Option<Place<'_>> {
        let Setting::Text(places) = self.get("src")? else { return None };
        places.rsplit('|').find_map(Place::parse)
    }
}

/// A stretch of an HDL file. Lines and columns count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place<'a> {
    pub file: &'a str,
    pub start: (u32, u32),
    pub end: (u32, u32),
}

impl<'a> Place<'a> {
    /// Reads `file:line` or `file:line.column-line.column`.
    pub fn parse(text: &'a str) -> Option<Self> {
        let point = |text: &str| {
            let (line, column) = text.split_once('.').unwrap_or((text, "0"));
            Some((line.parse().ok().filter(|&line| line > 0)?, column.parse().ok()?))
        };
        let (file, stretch) = text.rsplit_once(':')?;
        let (start, end) = stretch.split_once('-').unwrap_or((stretch, stretch));
        Some(Self { file, start: point(start)?, end: point(end)? })
    }
}

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<T> Default for Entries<'_, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}
