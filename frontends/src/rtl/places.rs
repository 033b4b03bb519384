//! Where modules and their names stand in the sources. slang's tree does not say, so they are looked up
//! by name. That places messages and orders state bits, and decides nothing about the logic.

use std::cell::OnceCell;

use flipsieve_diagnostics::{Source, Span};
use foldhash::HashMap;

use super::tokens::{closing, is_comment, tokens};

/// The text of a module, an interface or a package.
pub struct Definition<'a> {
    source: &'a Source,
    file: u32,
    /// From its name to its end.
    tokens: Vec<&'a str>,
    /// Whether an attribute says that a library is to supply its function.
    pub is_black_box: bool,
    occurrences: OnceCell<HashMap<String, Vec<usize>>>,
}

pub struct Places<'a>(HashMap<&'a str, Definition<'a>>);

impl<'a> Places<'a> {
    pub fn new(sources: &'a [Source], files: impl Iterator<Item = u32>) -> Self {
        let mut definitions = HashMap::default();
        for file in files {
            let source = &sources[file as usize];
            let (mut rest, mut is_black_box) =
                (tokens(source.text()).filter(|token| !is_comment(token)), false);
            while let Some(token) = rest.next() {
                is_black_box |= token == "blackbox";
                if matches!(token, "module" | "macromodule" | "interface" | "package" | "program") {
                    let is_end = |token: &&str| {
                        matches!(*token, "endmodule" | "endinterface" | "endpackage" | "endprogram")
                    };
                    let body = rest.by_ref().skip_while(|token| matches!(*token, "automatic" | "static"));
                    let tokens: Vec<&str> = body.take_while(|token| !is_end(token)).collect();
                    let (is_black_box, occurrences) = (std::mem::take(&mut is_black_box), OnceCell::new());
                    if let Some(&name) = tokens.first() {
                        definitions.entry(name).or_insert(Definition {
                            source,
                            file,
                            tokens,
                            is_black_box,
                            occurrences,
                        });
                    }
                }
            }
        }
        Self(definitions)
    }

    pub fn get(&self, name: &str) -> Option<&Definition<'a>> {
        self.0.get(name)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.keys().copied()
    }

    /// Those that no other one mentions, in order.
    pub fn unmentioned(&self) -> Vec<&'a str> {
        let is_mentioned =
            |name: &str| self.0.iter().any(|(other, definition)| *other != name && definition.has(name));
        let mut names: Vec<&str> = self.names().filter(|name| !is_mentioned(name)).collect();
        names.sort_unstable();
        names
    }

    /// The name of the definition that `span` lies in.
    pub fn around(&self, span: Span) -> Option<&'a str> {
        let holds = |definition: &Definition<'_>| {
            let extent = definition.span(0).start..definition.span(definition.tokens.len() - 1).end;
            definition.file == span.file && extent.contains(&span.start)
        };
        self.0.iter().find(|(_, definition)| holds(definition)).map(|(name, _)| *name)
    }
}

impl Definition<'_> {
    /// The span of the token with this number. The name has 0.
    pub fn span(&self, token: usize) -> Span {
        self.source.span(self.file, self.tokens[token])
    }

    /// The first token at which something can be declared. A header that only lists the ports declares none.
    pub fn start(&self) -> usize {
        let header = self.tokens.iter().position(|&token| token == ";").unwrap_or(0);
        let declares = |token: &&str| matches!(*token, "input" | "output" | "inout" | "import");
        if self.tokens[..header].iter().any(declares) { 1 } else { header }
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.find(keyword, 0).is_some()
    }

    fn each(&self, name: &str, from: usize) -> &[usize] {
        let occurrences = self.occurrences.get_or_init(|| {
            let mut all = HashMap::<_, Vec<usize>>::default();
            self.tokens
                .iter()
                .enumerate()
                .for_each(|(at, &token)| all.entry(token.to_owned()).or_default().push(at));
            all
        });
        let all = occurrences.get(name).map_or(&[][..], Vec::as_slice);
        &all[all.partition_point(|&at| at < from)..]
    }

    /// The first token from `from` on that is `name`, and no member of something else.
    pub fn find(&self, name: &str, from: usize) -> Option<usize> {
        self.each(name, from).iter().copied().find(|&at| at == 0 || self.tokens[at - 1] != ".")
    }

    /// The first at which it seems to be assigned.
    pub fn find_assigned(&self, name: &str, from: usize) -> Option<usize> {
        let is_assigned = |&at: &usize| {
            let mut next = at + 1;
            loop {
                next = match self.tokens[next.min(self.tokens.len())..] {
                    ["[", ..] => closing(&self.tokens, next).map_or(usize::MAX, |end| end + 1),
                    [".", ..] => next + 2,
                    ["=", "=", ..] => return false,
                    ["=", ..] | ["<", "=", ..] => return true,
                    _ => return false,
                };
            }
        };
        self.each(name, from).iter().copied().find(is_assigned)
    }
}
