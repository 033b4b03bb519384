//! Answers that no sound server gives.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use flipsieve_protected::transport::Channel;

use super::bench::{ANN, client, is_refused, is_served};
use crate::support::Workspace;

const OURS: &str = "flipsieve-transport: 1\r\nflipsieve-core: first\r\nconnection: close\r\n";

/// The URL of a server that has `reply` answer each connection, with its number.
fn mock(reply: impl Fn(&mut TcpStream, usize) -> io::Result<()> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (number, mut stream) in listener.incoming().flatten().enumerate() {
            let (mut request, mut byte) = (Vec::new(), [0]);
            while !request.ends_with(b"\r\n\r\nabc") && stream.read_exact(&mut byte).is_ok() {
                request.extend(byte);
            }
            let _ = reply(&mut stream, number);
        }
    });
    url
}

fn whole() -> String {
    format!("HTTP/1.1 200 OK\r\n{OURS}content-length: 3\r\n\r\ncba")
}

#[test]
fn broken_answers_end_in_a_message_and_never_in_a_hang() {
    let ours = |status: &str, rest: &str| format!("HTTP/1.1 {status}\r\n{OURS}{rest}");
    // How each starts, what it then repeats for ever with a pause in milliseconds, and the message.
    let cases = [
        ("SSH-2.0\r\n".to_owned(), None, "does not answer as a core server does"),
        ("HTTP/1.1 200 OK\r\ncontent-length: 3\r\n\r\ncba".to_owned(), None, "from another program"),
        (whole().replace("transport: 1", "transport: 2"), None, "another version"),
        (whole().replace("flipsieve-core", "x"), None, "does not say which core"),
        (ours("200 OK", "\r\ncb"), None, "has no length"),
        (whole().replace("cba", "cb"), None, "has not answered for 1 s"),
        (ours("200 OK", "content-length: 99999999999\r\n\r\n"), Some(("y", 0)), "is longer than"),
        (ours("200 OK", "transfer-encoding: chunked\r\n\r\n"), Some(("1\r\ny\r\n", 0)), "has no length"),
        (ours("200 OK", "content-length: 99999\r\n\r\n"), Some(("y", 50)), "has not answered for 1 s"),
        (ours("200 OK", "x: "), Some(("yyyyyyyyyyyyyyyy", 0)), "does not answer as"),
        (String::new(), Some(("", 50)), "has not answered for 1 s"),
        (String::new(), Some(("HTTP/1.1 100 Continue\r\n\r\n", 50)), "http://127.0.0.1"),
        (ours("429 No", "content-length: 0\r\n\r\n"), None, "no request through for 1 s"),
        (ours("403 No", &format!("\r\n\x1b[2J{ANN}")), Some(("yyyyyyyy", 0)), "refuses: \\u{1b}[2J…yyy"),
    ];
    std::thread::scope(|scope| {
        for (start, endless, phrase) in cases {
            let url = mock(move |stream, _| {
                stream.write_all(start.as_bytes())?;
                for (piece, pause) in endless.into_iter().cycle() {
                    stream.write_all(piece.as_bytes())?;
                    std::thread::sleep(Duration::from_millis(pause));
                }
                Ok(())
            });
            // Only those that must run out of time get little of it, since a busy machine is slow.
            let is_endless = phrase.ends_with("1 s") || phrase.starts_with("http");
            let wait = if is_endless { "--server-wait 1" } else { "" };
            scope.spawn(move || is_refused(&mut client(&Workspace::new(), &url, ANN, wait), phrase));
        }
    });
}

#[test]
fn an_answer_that_is_cut_short_is_asked_for_again() {
    let replies =
        [whole().replace("cba", "c"), "HTTP/1.1 503 No\r\nconnection: close\r\n\r\n".to_owned(), whole()];
    let url = mock(move |stream, number| stream.write_all(replies[number].as_bytes()));
    let mut channel = client(&Workspace::new(), &url, ANN, "");
    is_served(&mut channel);
    assert_eq!(channel.traffic().received_bytes, 3);
}

#[test]
fn the_identity_is_checked_on_every_answer() {
    let replies = [whole(), whole(), whole().replace("first", "second")];
    let url = mock(move |stream, number| stream.write_all(replies[number].as_bytes()));
    let mut channel = client(&Workspace::new(), &url, ANN, "");
    (0..2).for_each(|_| is_served(&mut channel));
    is_refused(&mut channel, "now serves another core");
}

#[test]
fn a_redirect_is_not_followed() {
    let target = mock(|stream, _| stream.write_all(whole().as_bytes()));
    for status in [302, 307] {
        let redirect = format!("HTTP/1.1 {status} Moved\r\nlocation: {target}\r\ncontent-length: 0\r\n\r\n");
        let url = mock(move |stream, _| stream.write_all(redirect.as_bytes()));
        is_refused(&mut client(&Workspace::new(), &url, ANN, ""), "it redirects");
    }
}
