//! The cap on connections, and their deadlines.

use std::net::SocketAddr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use tokio::time::sleep;

/// A connection looks at its deadline this often.
const TICK: Duration = Duration::from_millis(50);
/// No connection is dismissed sooner, so a new one has the time to show its token.
const GRACE: Duration = Duration::from_secs(1);

/// An open connection, which the server can take away.
pub struct Connection {
    pub peer: SocketAddr,
    pub since: Instant,
    pub has_shown_token: AtomicBool,
    pub is_dismissed: AtomicBool,
    /// There is none while a request is being dealt with.
    deadline: Mutex<Option<Instant>>,
}

impl Connection {
    /// Sets the deadline, or lifts it.
    pub fn allow(&self, time: Option<Duration>) {
        *self.deadline.lock().expect("nothing panics under it") = time.map(|time| Instant::now() + time);
    }

    /// Waits until the connection is dismissed, or `deadline` has passed.
    pub async fn ended(&self, deadline: Instant) {
        while Instant::now() < deadline && !self.is_dismissed.load(Relaxed) {
            sleep(TICK).await;
        }
    }

    /// Waits until it has a deadline, and has missed that or been dismissed.
    pub async fn expired(&self) {
        let is_due = |deadline| Instant::now() >= deadline || self.is_dismissed.load(Relaxed);
        while !self.deadline.lock().expect("nothing panics under it").is_some_and(is_due) {
            sleep(TICK).await;
        }
    }
}

#[derive(Default)]
pub struct Connections(Vec<Weak<Connection>>);

impl Connections {
    /// Adds one that has so much `time` for its first request.
    pub fn add(&mut self, peer: SocketAddr, time: Duration) -> Arc<Connection> {
        let ([has_shown_token, is_dismissed], since) = ([false; 2].map(AtomicBool::new), Instant::now());
        let deadline = Mutex::new(Some(since + time));
        let connection = Arc::new(Connection { peer, since, has_shown_token, is_dismissed, deadline });
        self.0.push(Arc::downgrade(&connection));
        connection
    }

    pub fn count(&mut self) -> usize {
        self.0.retain(|connection| connection.strong_count() > 0);
        self.0.len()
    }

    fn all(&self) -> impl Iterator<Item = Arc<Connection>> {
        self.0.iter().filter_map(Weak::upgrade)
    }

    /// Dismisses the oldest connection that has shown no token or, if all have, the oldest.
    pub fn make_room(&self) {
        let first = self.all().min_by_key(|one| (one.has_shown_token.load(Relaxed), one.since));
        first.filter(|one| one.since.elapsed() >= GRACE).inspect(|one| one.is_dismissed.store(true, Relaxed));
    }

    pub fn dismiss_all(&self) {
        self.all().for_each(|connection| connection.is_dismissed.store(true, Relaxed));
    }
}
