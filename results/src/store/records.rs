//! A file of records that is only ever appended to.
//!
//! After its first line, each record is its length, a checksum and its bytes. The checksum is the CRC-32
//! of the lengths and bytes of all records so far, so a record counts only in its own place in its own file.

use std::io::{self, BufReader, Read, Write};

use super::error::invalid;

const TITLE: &str = "flipsieve outcomes ";
/// Format 1 had no sheets, and is read as it is.
const FORMAT: &str = "2\n";

/// The end of a record, which stands for all of the file up to there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark {
    pub length: u64,
    pub checksum: u32,
}

impl Mark {
    const START: Self = Self { length: (TITLE.len() + FORMAT.len()) as u64, checksum: 0 };

    fn after(self, record: &[u8]) -> Self {
        let mut crc = crc32fast::Hasher::new_with_initial(self.checksum);
        crc.update(&(record.len() as u32).to_le_bytes());
        crc.update(record);
        Self { length: self.length + 8 + record.len() as u64, checksum: crc.finalize() }
    }

    /// Starts a file with its `header` record, in one write.
    pub fn start(file: &mut impl Write, header: &[u8]) -> io::Result<Self> {
        let (mut bytes, mut mark) = ([TITLE, FORMAT].concat().into_bytes(), Self::START);
        mark.append(&mut bytes, header)?;
        file.write_all(&bytes).map(|()| mark)
    }

    /// Adds `record` to the `file` that ends here.
    pub fn append(&mut self, file: &mut impl Write, record: &[u8]) -> io::Result<()> {
        let (next, length) =
            (self.after(record), u32::try_from(record.len()).map_err(|_| io::ErrorKind::FileTooLarge)?);
        file.write_all([length, next.checksum].map(u32::to_le_bytes).as_flattened())?;
        file.write_all(record)?;
        *self = next;
        Ok(())
    }
}

/// Reads records for as long as they are whole.
pub struct Records<R> {
    file: BufReader<R>,
    record: Vec<u8>,
    /// The end of the last good one.
    pub mark: Mark,
}

impl<R: Read> Records<R> {
    pub fn new(file: R) -> io::Result<Self> {
        let (mut file, mut line) = (BufReader::new(file), Vec::new());
        file.by_ref().take(Mark::START.length).read_to_end(&mut line)?;
        match line.strip_prefix(TITLE.as_bytes()) {
            Some([b'1' | b'2', b'\n']) => Ok(Self { file, record: line, mark: Mark::START }),
            Some([b'3'..=b'9', _]) => Err(invalid("it has the format of a later flipsieve")),
            _ => Err(invalid("it is damaged, or no file of flipsieve's")),
        }
    }

    /// The next record, unless the file ends here or is torn or damaged.
    pub fn read(&mut self) -> io::Result<Option<&[u8]>> {
        let mut head = [[0; 4]; 2];
        match self.file.read_exact(head.as_flattened_mut()) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            read => read?,
        }
        let [length, checksum] = head.map(u32::from_le_bytes);
        self.record.clear();
        self.file.by_ref().take(length.into()).read_to_end(&mut self.record)?;
        let next = self.mark.after(&self.record);
        if self.record.len() != length as usize || next.checksum != checksum {
            return Ok(None);
        }
        self.mark = next;
        Ok(Some(&self.record))
    }

    /// The first record, which says whose outcomes follow.
    pub fn header<T: serde::de::DeserializeOwned>(&mut self) -> io::Result<T> {
        Ok(serde_json::from_slice(self.read()?.ok_or_else(|| invalid("its header is damaged"))?)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torn_or_damaged_file_gives_only_the_records_before_the_harm() {
        let all = [&b"header"[..], b"", b"first", b"second"];
        let mut file = Vec::new();
        let mut mark = Mark::start(&mut file, all[0]).unwrap();
        let mut ends = vec![file.len()];
        for record in &all[1..] {
            mark.append(&mut file, record).unwrap();
            ends.push(file.len());
        }
        let count = |file: &[u8]| {
            let Ok(mut records) = Records::new(file) else { return 0 };
            let mut count = 0;
            while let Some(record) = records.read().unwrap() {
                assert_eq!(record, all[count]);
                count += 1;
            }
            count
        };
        assert_eq!(count(&file), all.len());
        for at in 0..file.len() {
            let before = ends.iter().filter(|&&end| end <= at).count();
            assert_eq!(count(&file[..at]), before);
            for bit in 0..8 {
                let mut damaged = file.clone();
                damaged[at] ^= 1 << bit;
                assert_eq!(count(&damaged), before);
            }
        }
    }
}
