//! `--rows`: which faults get a row in `results.csv`.

use std::fmt;
use std::str::FromStr;

use flipsieve_diagnostics::{listed, quoted};

use crate::outcome::Class;

/// A set of classes, with a bit for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rows(u8);

impl Rows {
    pub const ALL: Self = Self((1 << Class::ALL.len()) - 1);
    pub const NONE: Self = Self(0);

    /// The classes whose name `is_kept`.
    pub fn named(is_kept: impl Fn(&str) -> bool) -> Self {
        Self(Class::ALL.iter().filter(|class| is_kept(class.name())).map(|&class| 1 << class as u8).sum())
    }

    #[inline]
    pub fn contains(self, class: Class) -> bool {
        self.0 >> class as u8 & 1 == 1
    }
}

impl FromStr for Rows {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let add = |Self(so_far), name: &str| match Class::ALL.iter().find(|class| class.name() == name) {
            Some(&class) => Ok(Self(so_far | 1 << class as u8)),
            None => {
                let names = listed(Class::ALL.iter().map(|class| class.name()));
                Err(format!(
                    "{} is no class; give `all`, `none`, or some of {names} with commas",
                    quoted(name)
                ))
            }
        };
        match text {
            "all" => Ok(Self::ALL),
            "none" => Ok(Self::NONE),
            _ => text.split(',').map(str::trim).try_fold(Self::NONE, add),
        }
    }
}

impl fmt::Display for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Class::ALL.iter().filter(|&&class| self.contains(class)).map(|class| class.name());
        match *self {
            Self::ALL => f.write_str("all"),
            Self::NONE => f.write_str("none"),
            _ => f.write_str(&names.collect::<Vec<_>>().join(",")),
        }
    }
}
