//! `results.csv`, for any fault model.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Condvar, Mutex};

use flipsieve_campaign::parallel;

/// Rows are formatted and written this many at a time, which stays in the cache.
const ROWS_PER_PIECE: u64 = 8192;
/// More threads than this would only wait for their turn to write.
const MOST_THREADS: usize = 4;

/// A fault model's results.
pub trait Table: Sync {
    /// The names of the columns.
    fn columns(&self) -> &[&str];

    /// How many rows there are.
    fn rows(&self) -> u64;

    /// Appends `rows` to `text` as lines of CSV.
    fn format(&self, rows: Range<u64>, text: &mut Vec<u8>);
}

/// Whose turn it is to write.
struct Turn<'a, W> {
    piece: u64,
    output: &'a mut W,
    error: Option<io::Error>,
}

/// Writes `table` to `output`. While one thread writes a piece, others format the next.
pub fn write_csv<W: Write + Send>(table: &dyn Table, output: &mut W, threads: usize) -> io::Result<()> {
    writeln!(output, "{}", table.columns().join(","))?;
    let pieces = table.rows().div_ceil(ROWS_PER_PIECE);
    let threads = threads.min(MOST_THREADS).min(pieces as usize);
    let (turn, passed) = (Mutex::new(Turn { piece: 0, output, error: None }), Condvar::new());
    parallel::each(0..threads as u64, |first| {
        // A thread that panics must not leave the others waiting for its turn.
        let _guard = Leaving(&turn, &passed);
        let mut text = Vec::new();
        for piece in (first..pieces).step_by(threads) {
            text.clear();
            table.format(piece * ROWS_PER_PIECE..table.rows().min((piece + 1) * ROWS_PER_PIECE), &mut text);
            let waited = turn
                .lock()
                .and_then(|turn| passed.wait_while(turn, |turn| turn.piece != piece && turn.error.is_none()));
            let Some(mut turn) = waited.ok().filter(|turn| turn.error.is_none()) else { return };
            turn.error = turn.output.write_all(&text).err();
            turn.piece += 1;
            passed.notify_all();
        }
    });
    turn.into_inner().expect("a panic has been passed on by now").error.map_or(Ok(()), Err)
}

struct Leaving<'a, 'b, W>(&'a Mutex<Turn<'b, W>>, &'a Condvar);

impl<W> Drop for Leaving<'_, '_, W> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            if let Ok(mut turn) = self.0.lock() {
                turn.error = Some(io::ErrorKind::Other.into());
            }
            self.1.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Numbers(u64);

    impl Table for Numbers {
        fn columns(&self) -> &[&str] {
            &["number"]
        }

        fn rows(&self) -> u64 {
            self.0
        }

        fn format(&self, rows: Range<u64>, text: &mut Vec<u8>) {
            rows.for_each(|row| writeln!(text, "{row}").unwrap());
        }
    }

    #[test]
    fn rows_come_in_order_with_any_number_of_threads() {
        let expected: String =
            ["number\n".to_owned()].into_iter().chain((0..50_000).map(|row| format!("{row}\n"))).collect();
        for threads in [1, 2, 7] {
            let mut text = Vec::new();
            write_csv(&Numbers(50_000), &mut text, threads).unwrap();
            assert!(text == expected.as_bytes());
        }
    }

    #[test]
    fn a_full_disk_is_an_error() {
        assert!(write_csv(&Numbers(50_000), &mut &mut [0u8; 100_000][..], 3).is_err());
    }
}
