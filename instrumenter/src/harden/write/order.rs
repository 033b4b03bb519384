//! Finding the nets that are needed, in an order in which no statement on words reads its own result.

use flipsieve_netlist::Net;
use foldhash::HashMap;

/// What a net is computed from.
#[derive(Default)]
pub struct Pins {
    pub direct: Vec<Net>,
    /// Those of a cell or a latch, through which a loop may close.
    pub late: Vec<Net>,
}

enum Step {
    Visit(Net),
    Finish(Net),
    Close(usize),
}

/// The nets behind `roots`, each after its pins. A net in `word_of` has the `word_pins` of its word, unless
/// they depend on it: then it is taken out, and has its own `pins`.
pub fn live_nets(
    mut roots: Vec<Net>,
    word_of: &mut HashMap<Net, usize>,
    word_pins: impl Fn(usize) -> Vec<Net>,
    pins: impl Fn(Net) -> Pins,
) -> Vec<Net> {
    let (mut order, mut stack, mut is_done) = (Vec::new(), Vec::new(), Vec::new());
    let mut is_closed = HashMap::default();
    roots.reverse();
    while let Some(step) = stack.pop().or_else(|| roots.pop().map(Step::Visit)) {
        match step {
            Step::Close(word) => drop(is_closed.insert(word, true)),
            Step::Visit(net) | Step::Finish(net)
                if net <= Net::ONE || is_done.get(net.index()) == Some(&true) => {}
            Step::Finish(net) => {
                is_done.resize(is_done.len().max(net.index() + 1), false);
                is_done[net.index()] = true;
                order.push(net);
            }
            Step::Visit(net) => match word_of.get(&net).map(|&word| (word, is_closed.get(&word).copied())) {
                Some((word, None)) => {
                    is_closed.insert(word, false);
                    stack.extend([Step::Visit(net), Step::Close(word)]);
                    stack.extend(word_pins(word).into_iter().rev().map(Step::Visit));
                }
                Some((_, Some(true))) => stack.push(Step::Finish(net)),
                Some((_, Some(false))) | None => {
                    word_of.remove(&net);
                    let Pins { direct, late } = pins(net);
                    stack.push(Step::Finish(net));
                    stack.extend(direct.into_iter().rev().map(Step::Visit));
                    roots.extend(late);
                }
            },
        }
    }
    order
}
