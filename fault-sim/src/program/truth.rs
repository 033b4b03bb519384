//! Truth tables of three inputs. Bit `a + 2b + 4c` of a table is its value for `(a, b, c)`.

use std::ops::{BitAnd, BitXor, Not};

/// The tables of the three inputs themselves.
pub const INPUTS: [u8; 3] = [0xaa, 0xcc, 0xf0];
pub const AND: u8 = INPUTS[0] & INPUTS[1];
pub const XOR: u8 = INPUTS[0] ^ INPUTS[1];
/// The second input while the first is low, else the third.
pub const MUX: u8 = !INPUTS[0] & INPUTS[1] | INPUTS[0] & INPUTS[2];

/// Applies `table` bit by bit. With a constant table it folds into a few instructions, or one.
#[inline(always)]
pub fn apply<T>(table: u8, [a, b, c]: [T; 3]) -> T
where
    T: Copy + Default + Not<Output = T> + BitAnd<Output = T> + BitXor<Output = T>,
{
    #[inline(always)]
    fn choose<T: Copy + BitAnd<Output = T> + BitXor<Output = T>>(select: T, low: T, high: T) -> T {
        low ^ (select & (low ^ high))
    }
    let of_a = [T::default(), !a, a, !T::default()];
    let part = [
        of_a[table as usize & 3],
        of_a[table as usize >> 2 & 3],
        of_a[table as usize >> 4 & 3],
        of_a[table as usize >> 6],
    ];
    choose(c, choose(b, part[0], part[1]), choose(b, part[2], part[3]))
}

/// A table in its normal form, of which there are only 40.
#[derive(Clone, Copy)]
pub struct Normal {
    /// The smallest table that reordering the inputs and inverting the output can give.
    pub table: u8,
    /// Which of the original inputs goes to each of its inputs.
    pub order: [u8; 3],
    /// Whether it gives the inverse of the original.
    pub inverted: bool,
}

pub static NORMAL: [Normal; 256] = {
    const ORDERS: [[u8; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let mut normals = [Normal { table: 0xff, order: ORDERS[0], inverted: false }; 256];
    let mut case = 0;
    while case < 256 * ORDERS.len() {
        let (original, order) = (case / ORDERS.len(), ORDERS[case % ORDERS.len()]);
        let inverted = original & 1 == 1;
        let (mut table, mut row) = (0, 0);
        while row < 8 {
            let original_row = (row & 1) << order[0] | (row >> 1 & 1) << order[1] | (row >> 2) << order[2];
            table |= ((original >> original_row ^ original) as u8 & 1) << row;
            row += 1;
        }
        if table < normals[original].table {
            normals[original] = Normal { table, order, inverted };
        }
        case += 1;
    }
    normals
};

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_forms_compute_their_originals() {
        for table in 0..=255 {
            let normal = NORMAL[table as usize];
            let value = apply(normal.table, normal.order.map(|input| INPUTS[input as usize]));
            assert_eq!(if normal.inverted { !value } else { value }, table);
            assert_eq!(apply(table, INPUTS), table);
        }
    }
}
