//! What servers refuse, and what clients make of servers that misbehave. All of it stays on loopback.

mod bench;
mod broken_servers;
mod command;
mod grading;
mod limits;
mod restarts;
mod strangers;
