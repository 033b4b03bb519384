//! Liberty's groups and attributes. Only those that say what a cell does are kept.

use flipsieve_diagnostics::{Diagnostic, Result, Source, diagnostic, quoted};

const DEEPEST_NESTING: usize = 32;

const KEPT_GROUPS: &str =
    "library cell type pin pg_pin bus bundle ff ff_bank latch latch_bank statetable memory";
const KEPT_ATTRIBUTES: &str = "direction function state_function three_state driver_type internal_node input_map \
    members bus_type bit_from bit_to table next_state clocked_on clocked_on_also enable enable_also data_in \
    clear preset clear_preset_var1 clear_preset_var2 clock_gating_integrated_cell clock_gate_clock_pin \
    clock_gate_enable_pin clock_gate_test_pin clock_gate_out_pin";

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Group {
    pub kind: &'static str,
    /// What stands in its parentheses.
    pub names: Vec<String>,
    /// The values of a complex attribute are joined by spaces.
    attributes: Vec<(&'static str, String)>,
    pub groups: Vec<Group>,
}

impl Group {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().rfind(|(known, _)| *known == name).map(|(_, value)| value.as_str())
    }

    pub fn name(&self) -> &str {
        self.names.first().map_or("", String::as_str)
    }

    pub fn groups_of(&self, kinds: &[&str]) -> impl Iterator<Item = &Group> {
        self.groups.iter().filter(move |group| kinds.contains(&group.kind))
    }
}

/// The `library` groups of a file.
pub fn parse(source: &Source) -> Result<Vec<Group>> {
    let mut parser = Parser {
        source,
        rest: source.text(),
        kept_groups: KEPT_GROUPS.split(' ').collect(),
        kept_attributes: KEPT_ATTRIBUTES.split(' ').collect(),
    };
    let mut file = Group::default();
    parser.statements(&mut file, 0)?;
    file.groups.retain(|group| group.kind == "library");
    if file.groups.is_empty() {
        let error = Diagnostic::new("this file has no `library` group").at(source, 0..0);
        return Err(error.help("give a Liberty cell library as text"));
    }
    Ok(file.groups)
}

struct Parser<'a> {
    source: &'a Source,
    rest: &'a str,
    kept_groups: foldhash::HashSet<&'static str>,
    kept_attributes: foldhash::HashSet<&'static str>,
}

/// A value without its line continuations.
fn tidy(value: &str) -> String {
    value.replace("\\\"", "").replace(['\\', '\n'], " ").trim().to_owned()
}

impl<'a> Parser<'a> {
    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn take_until(&mut self, ends: impl Fn(u8) -> bool) -> &'a str {
        self.advance(self.rest.bytes().position(ends).unwrap_or(self.rest.len()))
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.take_until(|byte| !byte.is_ascii_whitespace() && byte != b'\\');
            if self.rest.starts_with("//") {
                self.take_until(|byte| byte == b'\n');
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let length = comment.find("*/").ok_or_else(|| self.unclosed(self.rest, "comment"))?;
                self.advance(length + 4);
            } else {
                return Ok(());
            }
        }
    }

    fn accept(&mut self, symbol: char) -> Result<bool> {
        self.skip_blanks()?;
        Ok(self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some())
    }

    /// The inside of the string that is next, if one is.
    fn string(&mut self) -> Result<Option<&'a str>> {
        let Some(inside) = self.rest.strip_prefix('"') else { return Ok(None) };
        let length = memchr::memchr_iter(b'"', inside.as_bytes())
            .find(|&at| !inside[..at].ends_with('\\'))
            .ok_or_else(|| self.unclosed(self.rest, "string"))?;
        self.advance(length + 2);
        Ok(Some(&inside[..length]))
    }

    /// Reads up to and with the `}` of `group`, or at depth 0 to the end of the file.
    fn statements(&mut self, group: &mut Group, depth: usize) -> Result<()> {
        let mut values = Vec::new();
        loop {
            while self.accept(';')? {}
            if if depth == 0 { self.rest.is_empty() } else { self.accept('}')? } {
                return Ok(());
            }
            let name = match self.string()? {
                Some(name) => name,
                None => self.take_until(|byte| byte.is_ascii_whitespace() || b":;(){}\"".contains(&byte)),
            };
            if name.is_empty() {
                return Err(self.expected("an attribute, a group or `}`"));
            }
            values.clear();
            if self.accept(':')? {
                values.push(self.simple_value()?);
            } else {
                self.arguments(&mut values)?;
                if self.accept('{')? {
                    group.groups.extend(self.group(name, &values, depth + 1)?);
                    continue;
                }
            }
            if let Some(name) = self.kept_attributes.get(name) {
                group.attributes.push((name, tidy(&values.join(" "))));
            }
        }
    }

    fn group(&mut self, kind: &str, names: &[&str], depth: usize) -> Result<Option<Group>> {
        if depth > DEEPEST_NESTING {
            let error = diagnostic!("groups are nested over {DEEPEST_NESTING} deep");
            return Err(error
                .at(self.source, self.source.range_of(kind))
                .help("look for a missing `}` above"));
        }
        let Some(&kind) = self.kept_groups.get(kind) else {
            return self.statements(&mut Group::default(), depth).map(|()| None);
        };
        let mut group =
            Group { kind, names: names.iter().map(|name| tidy(name)).collect(), ..Group::default() };
        self.statements(&mut group, depth)?;
        Ok(Some(group))
    }

    /// What follows a colon. Real libraries leave out semicolons, so a line's end also ends it.
    fn simple_value(&mut self) -> Result<&'a str> {
        self.skip_blanks()?;
        if let Some(value) = self.string()? {
            return Ok(value);
        }
        let bytes = self.rest.as_bytes();
        let is_end = |&at: &usize| match bytes[at..] {
            [b';' | b'}', ..] | [b'/', b'*' | b'/', ..] => true,
            [b'\n', ..] => !bytes[..at].ends_with(b"\\"),
            _ => false,
        };
        Ok(self.advance((0..bytes.len()).find(is_end).unwrap_or(bytes.len())))
    }

    fn arguments(&mut self, values: &mut Vec<&'a str>) -> Result<()> {
        if !self.accept('(')? {
            return Err(self.expected("`:` or `(`"));
        }
        while !self.accept(')')? {
            if let Some(value) = self.string()? {
                values.push(value);
            } else if !self.accept(',')? {
                match self.take_until(|byte| byte.is_ascii_whitespace() || b",;){}\"".contains(&byte)) {
                    "" => return Err(self.expected("`)`")),
                    value => values.push(value),
                }
            }
        }
        Ok(())
    }

    fn unclosed(&self, start: &str, what: &str) -> Diagnostic {
        diagnostic!("this {what} never ends")
            .at(self.source, self.source.range_of(&start[..1]))
            .help("check that the file is complete")
    }

    fn expected(&self, what: &str) -> Diagnostic {
        match self.rest.split_ascii_whitespace().next() {
            Some(found) => diagnostic!("expected {what}, and found {}", quoted(found))
                .at(self.source, self.source.range_of(found))
                .help("correct the library here or just before"),
            None => {
                let end = self.source.text().trim_end().len();
                diagnostic!("expected {what}, and the file ends")
                    .at(self.source, end..end)
                    .help("check that the file is complete")
            }
        }
    }
}
