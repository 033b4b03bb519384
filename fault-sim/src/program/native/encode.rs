//! The few AVX2 and AVX-512 instructions that compiled logic needs, as bytes.

use crate::program::{Gate, Machines};
use crate::simd::Vectors;

/// One of the vector registers.
pub type Register = u8;

impl Vectors {
    pub fn registers(self) -> usize {
        if self == Self::Avx2 { 16 } else { 32 }
    }

    /// The bytes of one value.
    pub fn bytes(self, machines: Machines) -> u32 {
        match (self, machines) {
            (_, Machines::Few) => 16,
            (Self::Avx2, _) => 32,
            (Self::Avx512, _) => 64,
        }
    }
}

/// Where a value is kept. Offsets are in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Register(Register),
    /// From the function's first argument.
    Slot(u32),
    /// From its second.
    Scratch(u32),
}

const LOAD: u8 = 0x6f;
const STORE: u8 = 0x7f;
const RDI: u8 = 7;
const RSI: u8 = 6;

pub struct Assembler {
    pub bytes: Vec<u8>,
    pub vectors: Vectors,
    pub value_bytes: u32,
}

impl Assembler {
    pub fn new(vectors: Vectors, machines: Machines) -> Self {
        Self { bytes: Vec::new(), vectors, value_bytes: vectors.bytes(machines) }
    }

    #[inline]
    pub fn gate(&mut self, gate: Gate, result: Register, first: Register, second: Place) {
        let opcode = match gate {
            Gate::And => 0xdb,
            Gate::AndNot => 0xdf,
            Gate::Or => 0xeb,
            Gate::Xor => 0xef,
        };
        self.instruction(opcode, result, first, second);
    }

    /// `vpternlogd`. Bit `4 * first + 2 * second + third` of `table` goes into `first`.
    #[inline]
    pub fn ternary(&mut self, table: u8, first: Register, second: Register, third: Place) {
        self.evex(3, 0x25, first, second, third);
        self.bytes.push(table);
    }

    #[inline]
    pub fn load(&mut self, register: Register, from: Place) {
        self.instruction(LOAD, register, 0, from);
    }

    #[inline]
    pub fn store(&mut self, register: Register, to: Place) {
        self.instruction(STORE, register, 0, to);
    }

    /// `vzeroupper` and `ret`.
    pub fn finish_function(&mut self) {
        self.bytes.extend([0xc5, 0xf8, 0x77, 0xc3]);
    }

    #[inline]
    fn instruction(&mut self, opcode: u8, register: Register, first: Register, other: Place) {
        match self.vectors {
            Vectors::Avx2 => self.vex(opcode, register, first, other),
            Vectors::Avx512 => self.evex(1, opcode, register, first, other),
        }
    }

    /// `EVEX.512` or `EVEX.128`, `.66.map.W0 opcode /r`.
    #[inline]
    fn evex(&mut self, map: u8, opcode: u8, register: Register, first: Register, other: Place) {
        let (base, offset) = match other {
            Place::Register(other) => (other, None),
            Place::Slot(offset) => (RDI, Some(offset)),
            Place::Scratch(offset) => (RSI, Some(offset)),
        };
        let high = (!register & 8) << 4 | (!base & 24) << 2 | !register & 16 | map;
        let head = [
            0x62,
            high,
            (!first & 15) << 3 | 0b101,
            self.value_bytes as u8 & 0x40 | (!first & 16) >> 1,
            opcode,
        ];
        let operands = (register & 7) << 3 | base & 7;
        self.bytes.extend(head);
        match offset {
            None => self.bytes.push(0xc0 | operands),
            // A short offset counts whole vectors.
            Some(offset) if offset < 0x80 * self.value_bytes => {
                self.bytes.extend([0x40 | operands, (offset >> self.value_bytes.ilog2()) as u8])
            }
            Some(offset) => {
                let [a, b, c, d] = long_offset(offset);
                self.bytes.extend([0x80 | operands, a, b, c, d]);
            }
        }
    }

    /// `VEX.256` or `VEX.128`, `.66.0F opcode /r`.
    #[inline]
    fn vex(&mut self, opcode: u8, register: Register, first: Register, other: Place) {
        let (high, operand) = (!register & 8, (register & 7) << 3);
        let tail = (!first & 15) << 3 | u8::from(self.value_bytes == 32) << 2 | 1;
        let (base, offset) = match other {
            Place::Register(other @ 0..8) => {
                return self.bytes.extend([0xc5, high << 4 | tail, opcode, 0xc0 | operand | other]);
            }
            Place::Register(other) => {
                return self.bytes.extend([0xc4, high << 4 | 0x41, tail, opcode, 0xc0 | operand | other & 7]);
            }
            Place::Slot(offset) => (RDI, offset),
            Place::Scratch(offset) => (RSI, offset),
        };
        let [a, b, c, d] = long_offset(offset);
        if offset < 0x80 {
            self.bytes.extend([0xc5, high << 4 | tail, opcode, 0x40 | operand | base, a]);
        } else {
            self.bytes.extend([0xc5, high << 4 | tail, opcode, 0x80 | operand | base, a, b, c, d]);
        }
    }
}

fn long_offset(offset: u32) -> [u8; 4] {
    i32::try_from(offset).expect("the compiler bounds its offsets").to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Vectors;

    #[test]
    fn the_bytes_are_those_of_the_gnu_assembler() {
        let mut code = Assembler::new(Vectors::Avx2, Machines::Many);
        code.gate(Gate::AndNot, 9, 12, Place::Register(3));
        code.gate(Gate::Xor, 1, 2, Place::Register(14));
        code.gate(Gate::Or, 15, 0, Place::Scratch(0x60));
        code.load(4, Place::Slot(0x1240));
        code.store(10, Place::Scratch(0x80));
        let digits =
            |code: Assembler| code.bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        assert_eq!(digits(code), "c51ddfcbc4c16defcec57deb7e60c5fd6fa740120000c57d7f9680000000");

        let mut code = Assembler::new(Vectors::Avx512, Machines::Many);
        code.gate(Gate::AndNot, 9, 12, Place::Register(3));
        code.gate(Gate::Xor, 17, 18, Place::Register(30));
        code.gate(Gate::Or, 31, 0, Place::Scratch(0x1fc0));
        code.load(4, Place::Slot(0x2000));
        code.store(26, Place::Scratch(0x80));
        code.ternary(0xca, 8, 7, Place::Register(20));
        assert_eq!(
            digits(code),
            "62711d48dfcb62816d40efce62617d48eb7e7f62f17d486fa70020000062617d487f56026233454825c4ca"
        );
    }
}
