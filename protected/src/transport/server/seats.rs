//! The cap on connections, and their deadlines.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

/// A blocked read or write looks at its deadline this often, which saves setting it each time.
const TICK: Duration = Duration::from_millis(250);

/// No connection is dismissed sooner, so a new one has the time to show its token.
const GRACE: Duration = Duration::from_secs(1);

/// A connection, which the server can take away.
pub struct Seat {
    stream: TcpStream,
    pub since: Instant,
    has_shown_token: AtomicBool,
    is_dismissed: AtomicBool,
}

impl Seat {
    pub fn trust(&self) {
        self.has_shown_token.store(true, Relaxed);
    }

    pub fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(Relaxed)
    }

    /// Nothing more is read. An answer that is under way still goes out.
    fn dismiss(&self) {
        self.is_dismissed.store(true, Relaxed);
        // This only saves waiting for the next tick.
        let _ = self.stream.shutdown(Shutdown::Read);
    }
}

#[derive(Default)]
pub struct Seats(Vec<Weak<Seat>>);

impl Seats {
    pub fn add(&mut self, stream: TcpStream) -> io::Result<Arc<Seat>> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(TICK))?;
        let [has_shown_token, is_dismissed] = [false; 2].map(AtomicBool::new);
        let seat = Arc::new(Seat { stream, since: Instant::now(), has_shown_token, is_dismissed });
        self.0.push(Arc::downgrade(&seat));
        Ok(seat)
    }

    pub fn taken(&mut self) -> usize {
        self.0.retain(|seat| seat.strong_count() > 0);
        self.0.len()
    }

    fn all(&self) -> impl Iterator<Item = Arc<Seat>> {
        self.0.iter().filter_map(Weak::upgrade)
    }

    /// Dismisses the oldest connection that has shown no token or, if all have, the oldest.
    pub fn make_room(&self) {
        let is_leaving_soon = |seat: &Seat| seat.is_dismissed() && !seat.has_shown_token.load(Relaxed);
        let candidates = self.all().filter(|seat| !seat.is_dismissed() || is_leaving_soon(seat));
        let first = candidates.min_by_key(|seat| (seat.has_shown_token.load(Relaxed), seat.since));
        first.filter(|seat| seat.since.elapsed() >= GRACE).inspect(|seat| seat.dismiss());
    }

    pub fn dismiss_all(&self) {
        self.all().for_each(|seat| seat.dismiss());
    }
}

/// A seat's socket, below TLS. Past the deadline nothing moves, however steadily bytes trickle.
pub struct Timed<'a> {
    pub seat: &'a Seat,
    deadline: Cell<Instant>,
}

impl<'a> Timed<'a> {
    pub fn new(seat: &'a Seat, allowed: Duration) -> Self {
        Self { seat, deadline: Cell::new(seat.since + allowed) }
    }

    pub fn allow(&self, time: Duration) {
        self.deadline.set(Instant::now() + time);
    }

    fn in_time(&self, mut step: impl FnMut(&TcpStream) -> io::Result<usize>) -> io::Result<usize> {
        while Instant::now() < self.deadline.get() {
            match step(&self.seat.stream) {
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                done => return done,
            }
        }
        Err(ErrorKind::TimedOut.into())
    }

    /// The next byte, which is left to be read.
    pub fn peek(&self) -> Option<u8> {
        let mut byte = [0];
        matches!(self.in_time(|stream| stream.peek(&mut byte)), Ok(1)).then_some(byte[0])
    }

    /// Closing with bytes unread would reset the connection, and the client could lose its refusal.
    pub fn linger(mut self: &Self, time: Duration) {
        self.allow(time);
        let _ =
            self.seat.stream.shutdown(Shutdown::Write).and_then(|()| io::copy(&mut self, &mut io::sink()));
    }
}

impl Read for &Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.in_time(|mut stream| if self.seat.is_dismissed() { Ok(0) } else { stream.read(buffer) })
    }
}

impl Write for &Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.in_time(|mut stream| stream.write(bytes))
    }

    fn write_vectored(&mut self, pieces: &[io::IoSlice<'_>]) -> io::Result<usize> {
        self.in_time(|mut stream| stream.write_vectored(pieces))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
