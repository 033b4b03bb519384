//! Servers that go away.

use std::sync::mpsc;

use super::bench::{ANN, Running, client, is_refused, is_served, listen, vendor};
use crate::support::core_server::{make_certificate, own_loopback};

#[test]
fn a_server_that_restarts_is_retried() {
    let (workspace, host) = (vendor(), own_loopback());
    make_certificate(&workspace, "vendor", &host);
    let tls = "--cert ./vendor.pem --key ./vendor.key";
    let mut server = Running::start(&workspace, &format!("{tls} --listen {host}:0"));
    let mut channel = client(&workspace, &server.url, ANN, "--ca-file ./vendor.pem");
    is_served(&mut channel);
    server.stop();
    let (done, is_done) = mpsc::channel();
    std::thread::spawn(move || {
        is_served(&mut channel);
        done.send(())
    });
    assert_eq!(
        is_done.recv_timeout(std::time::Duration::from_millis(300)),
        Err(mpsc::RecvTimeoutError::Timeout)
    );
    let _again = Running::start(&workspace, &format!("{tls} --listen {}", server.address()));
    is_done.recv().unwrap();
}

#[test]
fn a_server_that_stays_away_or_changes_is_an_error() {
    let workspace = vendor();
    let mut server = Running::start(&workspace, &format!("--listen {}:0", own_loopback()));
    let mut patient = client(&workspace, &server.url, ANN, "");
    is_served(&mut patient);
    server.stop();
    is_refused(&mut client(&workspace, &server.url, ANN, "--server-wait 1"), "has not answered for 1 s");
    let mut other =
        Running::of("second", listen(&workspace, &format!("--listen {}", server.address())).unwrap());
    (0..2).for_each(|_| is_refused(&mut patient, "now serves another core"));
    assert!(other.stop()[0].starts_with("ann asked about 0 patterns"));
}
