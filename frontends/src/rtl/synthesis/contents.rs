//! `$readmemh` and `$readmemb`.

use flipsieve_diagnostics::{Source, counted, quoted};
use flipsieve_netlist::Net;

use super::arrays::word_offset;
use super::selects::{Base, Place, Selected};
use super::{Step, Synthesis, unmodelled};
use crate::rtl::constant::{X, Z, from_digits, to_integer, to_text};
use crate::rtl::tree::Node;
use crate::search::{add_source, find};

impl<'a> Synthesis<'a> {
    /// Each digit in the file stands for `digit_bits`.
    pub(super) fn load(&mut self, arguments: &'a [Node<'a>], digit_bits: usize) -> Step {
        let (true, [name, target, bounds @ ..]) = (self.process.is_initial(), arguments) else {
            return unmodelled("`$readmemh` outside an `initial` block");
        };
        let target = target["left"].present().unwrap_or(target);
        let Some(name) = to_text(&self.value(name)?) else {
            return unmodelled("`$readmemh` of a file whose name is not constant");
        };
        let (place, of) = (self.place(target)?, self.type_of(target));
        let Some(Place { base: Base::Variable(variable), choices, .. }) = place.filter(|_| !name.is_empty())
        else {
            return Ok(());
        };
        let file = self.open(&String::from_utf8_lossy(&name))?;

        // Addresses are those of the first dimension.
        let (dimensions, word) = of.words();
        let (lowest, rows) = (i128::from(dimensions[0].lowest()), dimensions[0].width() as i128);
        let (row_words, mut ends) = (of.width / word.width / rows as usize, [lowest, lowest + rows - 1]);
        for (end, bound) in ends.iter_mut().zip(bounds) {
            let Some(value) = to_integer(&self.value(bound)?, self.type_of(bound).is_signed) else {
                return unmodelled("`$readmemh` between addresses that are not constant");
            };
            *end = value;
        }
        let step = if ends[0] <= ends[1] { 1 } else { -1 };
        let rows = ends[0].min(ends[1]).max(lowest)..=ends[0].max(ends[1]).min(lowest + rows - 1);
        let (mut row, mut column, mut lost) = (ends[0], 0, 0_usize);
        for token in words(file.text()) {
            let wrong = || {
                file.error(token, format!("{} is no word for `$readmem`", quoted(token)))
                    .help("give digits, `@ADDRESS` and comments alone")
            };
            if let Some(address) = token.strip_prefix('@') {
                (row, column) = (
                    from_digits(address, 4).and_then(|bits| to_integer(&bits, false)).ok_or_else(wrong)?,
                    0,
                );
                continue;
            }
            let mut bits = from_digits(token, digit_bits).ok_or_else(wrong)?;
            bits.resize(
                word.width,
                bits.last().copied().filter(|&bit| bit == X || bit == Z).unwrap_or(Net::ZERO),
            );
            if rows.contains(&row) {
                let offset =
                    word_offset(&dimensions, word.width, (row - lowest) as usize * row_words + column) as i64;
                let moved = |choice: &Selected| Selected {
                    when: choice.when,
                    offset: choice.offset + offset,
                    valid: choice.valid.clone(),
                };
                self.write(variable, &choices.iter().map(moved).collect::<Vec<_>>(), &bits, false);
            } else {
                lost += usize::from(bits.contains(&Net::ONE));
            }
            (row, column) = if column + 1 < row_words { (row, column + 1) } else { (row + step, 0) };
        }
        if lost > 0 {
            self.warnings.push(format!(
                "{} does not fit the {} of the memory {}, which leaves out {} other than 0",
                quoted(&file.path().file_name().unwrap_or_default().to_string_lossy()),
                counted(rows.count() * row_words, "word"),
                quoted(self.variables[variable].node.name()),
                counted(lost, "word"),
            ));
        }
        Ok(())
    }

    fn open(&mut self, name: &str) -> Step<Source> {
        let definition = self.scopes[self.process.scope].definition;
        let call = definition.and_then(|definition| {
            Some(definition.span(definition.find("$readmemh", 0).or(definition.find("$readmemb", 0))?))
        });
        let span = call.unwrap_or(self.process.span);
        let Some(path) = find(name, self.input.sources[span.file as usize].path(), self.input.options) else {
            let message = format!("`$readmem` cannot find the file {}", quoted(name));
            return Err(self
                .error(span, message, "put the file beside the source, or in the working directory")
                .into());
        };
        let number = add_source(&mut self.loaded, &path)?;
        Ok(self.loaded[number as usize].clone())
    }
}

/// The words of a file of contents, without its comments.
fn words(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start();
            let end = if rest.starts_with("//") {
                "\n"
            } else if rest.starts_with("/*") {
                "*/"
            } else {
                break;
            };
            rest = rest[2..].split_once(end).map_or("", |(_, after)| after);
        }
        let word;
        let length = rest.char_indices().skip(1).find(|&(_, c)| c.is_whitespace() || c == '/');
        (word, rest) = rest.split_at(length.map_or(rest.len(), |(at, _)| at));
        (!word.is_empty()).then_some(word)
    })
}
