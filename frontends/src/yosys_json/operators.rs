//! Yosys's combinational cells as gates. Whatever a cell leaves undefined is 0.

use super::schema::Cell;
use flipsieve_netlist::Division;
use flipsieve_netlist::{Logic, Net};

/// A cell's inputs, least significant bit first, and the width of its output.
pub struct Operands<'a> {
    pub cell: &'a Cell<'a>,
    pub a: Vec<Net>,
    pub b: Vec<Net>,
    pub select: Vec<Net>,
    pub width: usize,
}

/// Why a cell cannot be built.
pub enum Unfit {
    Kind,
    Pins,
}

impl Operands<'_> {
    /// A bound on the gates that the cell takes.
    pub fn most_gates(&self) -> u64 {
        let widest = self.width.max(self.a.len()).max(self.b.len()).max(self.select.len()) as u64;
        let square = widest.saturating_mul(widest).saturating_mul(8);
        match &*self.cell.kind {
            "$mul" | "$div" | "$mod" | "$divfloor" | "$modfloor" => square,
            "$pow" => square.saturating_mul(self.b.len() as u64 + 1),
            "$lut" => 1 << self.a.len().min(63),
            _ => widest * 32,
        }
    }

    /// The output. Bits that are missing from it are 0, and those beyond `width` do not count.
    pub fn build(&self, logic: &mut Logic) -> Result<Vec<Net>, Unfit> {
        let Self { cell, a, b, select, width } = self;
        let (kind, width) = (&*cell.kind, *width);
        let [a_is_signed, b_is_signed] = ["A_SIGNED", "B_SIGNED"].map(|flag| cell.parameters.is_set(flag));
        let is_signed = a_is_signed && b_is_signed;
        let both = |width| (Logic::extend(a, width, is_signed), Logic::extend(b, width, is_signed));
        let (single, (x, y)) = (Logic::extend(a, width, a_is_signed), both(width));
        let needs = |fits: bool| if fits { Ok(()) } else { Err(Unfit::Pins) };
        Ok(match kind {
            "$pos" | "$buf" | "$_BUF_" => single,
            "$not" => logic.not_word(&single),
            "$neg" => logic.negate(&single),
            "$and" => logic.and_word(&x, &y),
            "$or" => logic.or_word(&x, &y),
            "$xor" => logic.xor_word(&x, &y),
            "$xnor" => {
                let different = logic.xor_word(&x, &y);
                logic.not_word(&different)
            }
            "$add" => logic.add_words(&x, &y),
            "$sub" => logic.subtract(&x, &y),
            "$mul" => logic.multiply(&x, &y),
            "$div" | "$mod" | "$divfloor" | "$modfloor" => {
                let (x, y) = both(width.max(a.len()).max(b.len()));
                let signed = if kind.ends_with("floor") { Division::Flooring } else { Division::Truncating };
                let (quotient, remainder) =
                    logic.divide(&x, &y, if is_signed { signed } else { Division::Unsigned });
                if kind.starts_with("$div") { quotient } else { remainder }
            }
            "$pow" => {
                logic.power(&Logic::extend(a, width.max(a.len()), a_is_signed), a_is_signed, b, b_is_signed)
            }
            "$shl" | "$sshl" => logic.shift_left(&single, b, Net::ZERO),
            "$shr" | "$sshr" | "$shift" | "$shiftx" => {
                let word = Logic::extend(a, width.max(a.len()), a_is_signed && kind != "$shiftx");
                let fill =
                    word.last().filter(|_| kind == "$sshr" && a_is_signed).map_or(Net::ZERO, |&sign| sign);
                let right = |logic: &mut Logic| logic.shift_right(&word, b, fill);
                match b.last() {
                    Some(&is_negative)
                        if b_is_signed && kind.starts_with("$shift") && is_negative != Net::ZERO =>
                    {
                        let (right, back) = (right(logic), logic.negate(b));
                        let left = logic.shift_left(&word[..width], &back, Net::ZERO);
                        logic.choose_word(is_negative, &right[..width], &left)
                    }
                    _ => right(logic),
                }
            }
            "$slice" => a.iter().skip(cell.parameters.integer("OFFSET") as usize).copied().collect(),
            "$concat" => [&a[..], b].concat(),
            "$mux" | "$pmux" => {
                needs(a.len() == width && b.len() == width * select.len())?;
                let choices = select.iter().zip(b.chunks(width.max(1)));
                choices.fold(a.clone(), |rest, (&select, choice)| logic.choose_word(select, &rest, choice))
            }
            "$bwmux" => {
                needs(a.len() == width && b.len() == width && select.len() == width)?;
                (0..width).map(|at| logic.choose(select[at], a[at], b[at])).collect()
            }
            "$bmux" => {
                needs(select.len() < 32 && a.len() == width << select.len())?;
                logic.pick(a.clone(), select)
            }
            "$demux" => {
                needs(select.len() < 32 && width == a.len() << select.len())?;
                select.iter().fold(a.clone(), |word, &select| {
                    [logic.choose_word(select, &word, &[]), logic.choose_word(select, &[], &word)].concat()
                })
            }
            "$lut" => {
                let entry = |row| Net::constant(cell.parameters.bit("LUT", row) == Some(true));
                logic.pick((0..1usize << a.len()).map(entry).collect(), a)
            }
            _ => vec![test(logic, kind, both(a.len().max(b.len())), (a, b), is_signed).ok_or(Unfit::Kind)?],
        })
    }
}

/// The cells that answer with one bit. `x` and `y` are `a` and `b` brought to one width.
fn test(
    logic: &mut Logic,
    kind: &str,
    (x, y): (Vec<Net>, Vec<Net>),
    (a, b): (&[Net], &[Net]),
    is_signed: bool,
) -> Option<Net> {
    let answer = match kind {
        "$reduce_and" => logic.reduce_and(a),
        "$reduce_or" | "$reduce_bool" | "$logic_not" => logic.reduce_or(a),
        "$reduce_xor" | "$reduce_xnor" => logic.reduce_xor(a),
        "$logic_or" => logic.reduce_or(&[a, b].concat()),
        "$logic_and" => {
            let each = [logic.reduce_or(a), logic.reduce_or(b)];
            logic.reduce_and(&each)
        }
        "$eq" | "$eqx" | "$ne" | "$nex" => logic.equals(&x, &y),
        "$lt" | "$ge" => logic.is_less(&x, &y, is_signed),
        "$gt" | "$le" => logic.is_less(&y, &x, is_signed),
        _ => return None,
    };
    let is_inverse = matches!(kind, "$logic_not" | "$reduce_xnor" | "$ne" | "$nex" | "$ge" | "$le");
    Some(if is_inverse { logic.invert(answer) } else { answer })
}
