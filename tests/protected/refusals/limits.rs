//! Size, rate, budgets and stalled clients.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::Duration;

use flipsieve_protected::transport::{Channel, SAFE_REQUEST_BYTES};

use super::bench::{ANN, BOB, Running, client, heard, is_refused, is_served, listen, says, vendor};
use crate::support::core_server::make_certificate;

#[test]
fn an_oversized_request_hears_its_refusal() {
    let workspace = vendor();
    make_certificate(&workspace, "vendor", "127.0.0.1");
    for tls in ["", "--cert ./vendor.pem --key ./vendor.key"] {
        let server = Running::start(&workspace, &format!("--max-request {SAFE_REQUEST_BYTES} {tls}"));
        let mut channel = client(&workspace, &server.url, ANN, "--ca-file ./vendor.pem");
        // The second is more than the sockets' buffers hold.
        for length in [SAFE_REQUEST_BYTES + 1, 12 << 20] {
            says(&channel.ask("mirror", &vec![0; length]).unwrap_err().to_string(), "the limit is 65,536");
        }
        assert_eq!(channel.ask("mirror", &vec![0; SAFE_REQUEST_BYTES]).unwrap().len(), SAFE_REQUEST_BYTES);
    }
}

#[test]
fn a_client_that_is_too_fast_waits_and_goes_on() {
    let workspace = vendor();
    let mut server = Running::start(&workspace, "--max-rate 2 --log ./log");
    let request = format!("POST /mirror HTTP/1.1\r\nauthorization: Bearer {ANN}\r\n");
    let burst = heard(
        server.send(format!("{}{request}connection: close\r\n\r\n", format!("{request}\r\n").repeat(50))),
    );
    says(&burst, "the limit is 2 requests a second");
    is_served(&mut client(&workspace, &server.url, BOB, ""));
    let mut channel = client(&workspace, &server.url, ANN, "");
    (0..3).for_each(|_| is_served(&mut channel));
    assert_eq!(channel.traffic().round_trips, 3);
    assert!(server.stop()[0].starts_with("ann asked about 9 patterns"));
    assert!(!workspace.read("log").lines().any(|line| line.contains("\"bob\"") && line.contains("refused")));
}

#[test]
fn a_spent_budget_stays_spent() {
    let workspace = vendor();
    workspace.write("clients", format!("ann {ANN} 8\nbob {BOB}\n"));
    let mut server = Running::start(&workspace, "--budget 100");
    let [mut ann, mut bob] = [ANN, BOB].map(|token| client(&workspace, &server.url, token, ""));
    (0..2).for_each(|_| is_served(&mut ann));
    is_refused(&mut ann, "budget is spent: 2 of 8 patterns left, and 3 asked for");
    is_served(&mut bob);
    says(&listen(&workspace, "").err().unwrap(), "another server keeps its budgets");
    let totals = [
        "ann asked about 6 patterns in 2 requests, and got 6 bytes; 2 patterns left",
        "bob asked about 3 patterns in 1 request, and got 3 bytes; 97 patterns left",
    ];
    assert_eq!(server.stop(), totals);

    // Neither a new token nor a new order refills it.
    workspace.write("clients", format!("eve eves-sesame\nbob {BOB}\nann new-sesame 8\n"));
    // A program that another test is just starting holds a copy of the lock for a moment.
    let unlocked = |arguments| {
        let mut tries = std::iter::repeat_with(|| listen(&workspace, arguments)).take(100_000);
        tries.find(|result| !result.as_ref().is_err_and(|error| error.contains("another server"))).unwrap()
    };
    let mut server = Running::of("first", unlocked("").unwrap());
    let mut ann = client(&workspace, &server.url, "new-sesame", "");
    is_refused(&mut ann, "2 of 8 patterns left");
    assert_eq!(ann.ask("mirror", b"ab").unwrap(), b"ba");
    server.stop();
    assert_eq!(workspace.read("ledger"), format!("{:020} ann\n{:020} bob\n{:020} eve\n", 8, 3, 0));
    workspace.write("ledger", "8 ann\n");
    says(&unlocked("").err().unwrap(), "line 1 of the ledger");
}

#[test]
fn a_request_whose_answer_is_lost_is_charged_once() {
    let workspace = vendor();
    let mut server = Running::start(&workspace, "--budget 6");
    let (relay, address) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.address());
    let url = format!("http://{}", relay.local_addr().unwrap());
    std::thread::spawn(move || {
        for (number, near) in relay.incoming().flatten().take(3).enumerate() {
            let far = TcpStream::connect(&address).unwrap();
            let (mut from, mut to) = (near.try_clone().unwrap(), far.try_clone().unwrap());
            std::thread::spawn(move || io::copy(&mut from, &mut to));
            // The first two connections break as their answers begin.
            let _ = if number < 2 {
                (&far).read_exact(&mut [0])
            } else {
                io::copy(&mut &far, &mut &near).map(drop)
            };
            let _ = [near, far].map(|stream| stream.shutdown(Shutdown::Both));
        }
    });
    let mut channel = client(&workspace, &url, ANN, "");
    (0..2).for_each(|_| is_served(&mut channel));
    is_refused(&mut channel, "0 of 6 patterns left");
    assert!(server.stop()[0].starts_with("ann asked about 6 patterns in 4 requests"));
}

#[test]
fn another_question_under_the_same_label_is_charged() {
    let workspace = vendor();
    let mut server = Running::start(&workspace, "");
    let head = format!("POST /mirror HTTP/1.1\r\nauthorization: Bearer {ANN}\r\nflipsieve-request: a/1\r\n");
    for body in ["abc", "abc", "abd"] {
        heard(server.send(format!("{head}connection: close\r\ncontent-length: 3\r\n\r\n{body}")));
    }
    assert!(server.stop()[0].starts_with("ann asked about 6 patterns"));
}

#[test]
fn stalled_clients_are_refused_while_others_go_on() {
    let workspace = vendor();
    make_certificate(&workspace, "vendor", "127.0.0.1");
    let server = Running::start(&workspace, "--request-timeout 1");
    let secure = Running::start(&workspace, "--request-timeout 1 --cert ./vendor.pem --key ./vendor.key");
    let in_body =
        format!("POST /mirror HTTP/1.1\r\nauthorization: Bearer {ANN}\r\ncontent-length: 9\r\n\r\nabc");
    let stalled = ["", "POST /mir", &in_body].map(|start| server.send(start));
    let in_handshake = [&b""[..], b"\x16\x03\x01\x02\x00\x01"].map(|start| secure.send(start));
    let trickling = server.send("POST /mirror HTTP/1.1\r\nx: ");
    let mut drip = trickling.try_clone().unwrap();
    std::thread::spawn(move || {
        while drip.write_all(b"y").is_ok() {
            std::thread::sleep(Duration::from_millis(50));
        }
    });
    is_served(&mut client(&workspace, &server.url, BOB, ""));
    is_served(&mut client(&workspace, &secure.url, BOB, "--ca-file ./vendor.pem"));
    for stream in [trickling].into_iter().chain(stalled) {
        says(&heard(stream), "took too long");
    }
    for stream in in_handshake {
        assert!(heard(stream).len() < 10, "it can say no more than an alert");
    }
}

#[test]
fn stalled_clients_cannot_hold_every_connection() {
    let workspace = vendor();
    let server = Running::start(&workspace, "--max-connections 4 --request-timeout 3600 --log ./log");
    let mut earlier = client(&workspace, &server.url, ANN, "");
    is_served(&mut earlier);
    let [oldest, _others @ ..] = [(); 4].map(|()| server.send("POST /mir"));
    is_served(&mut client(&workspace, &server.url, BOB, ""));
    says(&heard(oldest), "HTTP/1.1 408 ");
    is_served(&mut earlier);
    let log = workspace.read("log");
    let from = |line: &str| serde_json::from_str::<serde_json::Value>(line).unwrap()["from"].clone();
    let anns: Vec<_> = log.lines().filter(|line| line.contains("\"ann\"")).map(from).collect();
    assert_eq!(anns[0], anns[1], "a client with a token keeps its connection");
}

#[test]
fn clients_beyond_the_cap_take_turns() {
    let workspace = vendor();
    let server = Running::start(&workspace, "--max-connections 1");
    let [mut ann, mut bob] = [ANN, BOB].map(|token| client(&workspace, &server.url, token, ""));
    is_served(&mut ann);
    is_served(&mut bob);
    is_served(&mut ann);
}

#[test]
fn nothing_is_answered_that_cannot_be_logged() {
    let workspace = vendor();
    let server = Running::start(&workspace, "--log /dev/full");
    is_refused(&mut client(&workspace, &server.url, ANN, ""), "the log cannot be written");
}
