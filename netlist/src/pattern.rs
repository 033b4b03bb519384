//! Patterns for names, in which only `*` and `?` are special.

use flipsieve_diagnostics::{Diagnostic, diagnostic, did_you_mean, quoted};

/// Whether `pattern` selects the bit `name`. A bus's name selects all its bits.
pub fn matches(pattern: &str, name: &str) -> bool {
    with_buses(name).any(|name| matches_whole(pattern, name))
}

/// The error for a `pattern`, given after `option`, that selects none of `names`. `kind` says what
/// they are of, and `listing` where the user can see them.
pub fn no_match(
    option: &str,
    pattern: &str,
    kind: &str,
    names: impl Iterator<Item = impl AsRef<str>>,
    listing: &str,
) -> Diagnostic {
    let wider = [format!("{pattern}.*"), format!("*.{pattern}")];
    let mut fitting = None;
    let names = names.inspect(|name| {
        fitting = fitting.or_else(|| wider.iter().position(|wider| matches(wider, name.as_ref())));
    });
    let stem = pattern.trim_end_matches('*');
    let candidates = names.flat_map(|name| {
        // For `prefix*`, compare with the same length of each name.
        let prefix =
            name.as_ref().get(..stem.len()).filter(|_| stem != pattern).map(|head| format!("{head}*"));
        with_buses(name.as_ref()).map(str::to_owned).chain(prefix).collect::<Vec<_>>()
    });
    let guess = did_you_mean(pattern, candidates);
    let help = match fitting {
        Some(0) => format!("it is an instance: write {} for all that is in it", quoted(&wider[0])),
        Some(_) => format!("a name has its path below the top: write that, or {}", quoted(&wider[1])),
        None => format!("{guess}{listing}"),
    };
    diagnostic!("{option} {} matches no {kind}", quoted(pattern)).help(help)
}

/// `words[5][2]`, `words[5]` and `words`.
pub fn with_buses(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| Some(split_index(name)?.0))
}

/// `pc[3]` as `pc` and 3.
pub fn split_index(name: &str) -> Option<(&str, i64)> {
    let (base, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((base, index.parse().ok()?))
}

/// The name of a bit of the vector `name`, which has these `indices`. They take the place of `[*]`, if
/// the name that an attribute gives has that, and else come last.
pub fn with_indices(name: &str, indices: &str) -> String {
    let (head, tail) = name.rsplit_once("[*]").filter(|_| !indices.is_empty()).unwrap_or((name, ""));
    [head, indices, tail].concat()
}

fn matches_whole(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.chars(), name.chars());
    // Where to go on from if the last `*` has to take one more character.
    let mut retry = None;
    loop {
        let wanted = pattern.next();
        if wanted == Some('*') {
            retry = Some((pattern.clone(), name.clone()));
            continue;
        }
        match (wanted, name.next()) {
            (None, None) => return true,
            (Some(wanted), Some(found)) if wanted == '?' || wanted == found => {}
            _ => {
                let Some((after_star, rest)) = &mut retry else { return false };
                if rest.next().is_none() {
                    return false;
                }
                (pattern, name) = (after_star.clone(), rest.clone());
            }
        }
    }
}
