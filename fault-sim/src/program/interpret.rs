//! The interpreter's inner loop.

use std::ops::Range;

use super::truth;
use crate::Simd;
use crate::lanes::Lanes;

/// The byte offsets of an operation's three operands and its result.
#[derive(Debug, Clone, Copy)]
pub struct Operation(pub [u32; 4]);

/// Operations that share a truth table.
#[derive(Debug, Clone, Copy)]
pub struct Run {
    pub table: u8,
    pub length: u32,
}

#[derive(Debug)]
pub struct Stage {
    pub runs: Vec<Run>,
    pub operations: Range<usize>,
}

#[derive(Debug)]
pub struct Runs {
    operations: Vec<Operation>,
    slot_count: usize,
    stages: Vec<Stage>,
    simd: Simd,
}

impl Runs {
    /// # Panics
    /// Unless every operation's offsets are those of slots below `slot_count`.
    pub fn new(operations: Vec<Operation>, slot_count: usize, stages: Vec<Stage>, simd: Simd) -> Self {
        let is_slot = |offset: usize| {
            offset.is_multiple_of(size_of::<Lanes>()) && offset / size_of::<Lanes>() < slot_count
        };
        assert!(operations.iter().flat_map(|operation| operation.0).all(|offset| is_slot(offset as usize)));
        Self { operations, slot_count, stages, simd }
    }

    pub fn operation_count(&self) -> usize {
        self.operations.len()
    }

    /// Executes the operations of `stage`.
    #[inline(never)]
    pub fn evaluate(&self, stage: usize, slots: &mut [Lanes]) {
        self.simd.run(
            #[inline(always)]
            || self.evaluate_runs(&self.stages[stage], slots),
        );
    }

    #[inline(always)]
    #[expect(unsafe_code, reason = "four bounds checks would cost more than the operation")]
    fn evaluate_runs(&self, stage: &Stage, slots: &mut [Lanes]) {
        assert!(slots.len() >= self.slot_count);
        let slots = slots.as_mut_ptr();
        let mut rest = &self.operations[stage.operations.clone()];
        for run in &stage.runs {
            let operations;
            (operations, rest) = rest.split_at(run.length as usize);
            // A loop of its own for each normal form, in which the table is a constant.
            macro_rules! dispatch {
                ($($table:literal)*) => {
                    match run.table {
                        $($table => for &Operation([a, b, c, result]) in operations {
                            // SAFETY: `new` has checked that each offset is that of a slot below
                            // `slot_count`, and the assertion above shows that those exist.
                            unsafe {
                                let [a, b, c] = [slots.byte_add(a as usize), slots.byte_add(b as usize), slots.byte_add(c as usize)];
                                *slots.byte_add(result as usize) = truth::apply($table, [*a, *b, *c]);
                            }
                        })*
                        _ => unreachable!("runs have only normal forms"),
                    }
                };
            }
            dispatch! {
                0x00 0x02 0x06 0x08 0x0a 0x0e 0x16 0x18 0x1a 0x1e 0x28 0x2a 0x2c 0x2e
                0x3c 0x3e 0x68 0x6a 0x6e 0x7e 0x80 0x82 0x86 0x88 0x8a 0x8e 0x96 0x98
                0x9a 0x9e 0xa8 0xaa 0xac 0xae 0xbc 0xbe 0xe8 0xea 0xee 0xfe
            }
        }
    }
}
