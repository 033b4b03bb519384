//! The numbers and names in a GHW file.

use std::io::{self, BufRead, ErrorKind};

pub struct Bytes<'a> {
    pub input: Box<dyn BufRead + 'a>,
    pub names: Vec<String>,
}

pub fn damaged() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "it is damaged")
}

impl Bytes<'_> {
    pub fn array<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes).map(|()| bytes)
    }

    pub fn byte(&mut self) -> io::Result<u8> {
        self.array().map(|[byte]| byte)
    }

    /// Reads the four bytes that start or end a section.
    pub fn expect(&mut self, tag: &[u8; 4]) -> io::Result<()> {
        if self.array()? == *tag { Ok(()) } else { Err(damaged()) }
    }

    /// A number of seven bits to a byte, and how many bits that makes.
    fn digits(&mut self) -> io::Result<(u64, u32)> {
        let mut number = 0;
        for shift in (0..70).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok((number, shift + 7));
            }
        }
        Err(damaged())
    }

    pub fn count(&mut self) -> io::Result<usize> {
        self.digits().map(|(number, _)| number as usize)
    }

    pub fn signed(&mut self) -> io::Result<i64> {
        let (number, bits) = self.digits()?;
        let unused = 64_u32.saturating_sub(bits);
        Ok((number << unused).cast_signed() >> unused)
    }

    pub fn name(&mut self) -> io::Result<String> {
        let number = self.count()?;
        self.names.get(number).cloned().ok_or_else(damaged)
    }

    /// Each name ends in the count of its characters that the next one starts with.
    pub fn read_names(&mut self) -> io::Result<()> {
        self.expect(b"STR\0")?;
        let (_, count, _) = (self.array::<4>()?, u32::from_le_bytes(self.array()?), self.array::<4>()?);
        let mut name = Vec::new();
        self.names.push(String::new());
        for _ in 0..count {
            let mut last = self.byte()?;
            while last & 0x60 != 0 {
                name.push(last);
                last = self.byte()?;
            }
            self.names.push(name.iter().map(|&byte| char::from(byte)).collect());
            let (mut shared, mut shift) = (usize::from(last & 0x1f), 5);
            while last >= 0x80 {
                last = self.byte()?;
                (shared, shift) =
                    (shared | usize::from(last & 0x1f).unbounded_shl(shift), shift.saturating_add(5));
            }
            name.truncate(shared);
        }
        self.expect(b"EOS\0")
    }
}
