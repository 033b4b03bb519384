//! What becomes of `grade --core` when its server refuses or fails.

use std::net::TcpListener;
use std::time::Duration;

use super::bench::says;
use crate::support::core_server::{CoreServer, TOKEN, as_client, make_certificate, own_loopback};
use crate::support::{Finished, Workspace};

const TOP: &str =
    "module top(input a, b, c, output y); wire n; part u(.p(a), .q(b), .r(n)); or (y, n, c); endmodule";
const PART: &str = "module part(input p, q, output r); wire m; nand (m, p, q); not (r, m); endmodule";

fn chip() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("top.v", TOP).write("part.v", PART).write("other.v", PART.replace("nand", "nor"));
    workspace
}

fn grade(url: &str, out: &str) -> String {
    format!("grade top.v --core u={url} --random-vectors 100 --out {out}")
}

#[track_caller]
fn has_no_result(workspace: &Workspace, run: Finished, status: i32, phrase: &str) {
    says(&run.stderr, phrase);
    run.failed(status, &[]);
    assert!(!workspace.join("out/results.csv").exists() && !workspace.join("out/summary.json").exists());
}

#[test]
fn each_refusal_ends_its_own_run_only() {
    let workspace = chip();
    make_certificate(&workspace, "vendor", "127.0.0.1");
    workspace.write("clients", format!("ann {TOKEN}\nbob bobs-sesame 150\n"));
    let server =
        CoreServer::start(&workspace, "part.v --cert vendor.pem --key vendor.key --token-file clients");
    let trusting = |out| format!("{} --ca-file vendor.pem", grade(&server.url, out));
    let with =
        |token, arguments: &str| Finished::of(workspace.command(arguments).env("FLIPSIEVE_TOKEN", token));
    as_client(&workspace, &trusting("before")).succeeded();
    has_no_result(&workspace, with("", &trusting("out")), 2, "there is no token");
    has_no_result(&workspace, with("eves-sesame", &trusting("out")), 3, "does not know this token");
    has_no_result(&workspace, with(TOKEN, &grade(&server.url, "out")), 3, "is not trusted");
    has_no_result(
        &workspace,
        with("bobs-sesame", &trusting("out").replace(" 100 ", " 200 ")),
        3,
        "budget is spent",
    );

    workspace.write("tokens", format!("{} {TOKEN}\n", server.url));
    with("eves-sesame", &format!("{} --token-file tokens", trusting("after"))).succeeded();
    assert_eq!(workspace.read("after/results.csv"), workspace.read("before/results.csv"));
    for file in ["summary.json", "report.html"] {
        assert!(!workspace.read(&format!("after/{file}")).contains("sesame"));
    }
}

/// Kills the server in the middle of a grading, and starts one with the `successor`'s arguments.
fn interrupted(workspace: &Workspace, successor: Option<&str>) -> Finished {
    // So slow that the run cannot be over before the kill.
    let server =
        CoreServer::start(workspace, &format!("part.v --listen {}:0 --max-rate 1 --log log", own_loopback()));
    let wait = if successor.is_some() { 60 } else { 2 };
    let (arguments, address) =
        (format!("{} --server-wait {wait}", grade(&server.url, "out")), server.address().to_owned());
    std::thread::scope(|scope| {
        let run = scope.spawn(|| as_client(workspace, &arguments));
        while workspace.read("log").matches("\"status\":200").count() < 2 && !run.is_finished() {
            std::thread::sleep(Duration::from_millis(10));
        }
        drop(server);
        let _next = successor
            .map(|next| CoreServer::start(workspace, &format!("{next} --listen {address} --log next")));
        run.join().unwrap()
    })
}

#[test]
fn a_run_outlives_a_restart() {
    let workspace = chip();
    interrupted(&workspace, Some("part.v")).succeeded();
    assert!(workspace.read("next").contains("\"status\":200"));
    let server = CoreServer::start(&workspace, "part.v");
    as_client(&workspace, &grade(&server.url, "calm")).succeeded();
    assert_eq!(workspace.read("out/results.csv"), workspace.read("calm/results.csv"));
}

#[test]
fn a_server_that_stays_away_or_changes_leaves_no_result() {
    let changed = "now serves another core";
    let cases = [
        (None, "has not answered for 2 s"),
        (Some("other.v"), changed),
        (Some("part.v --secret new"), changed),
    ];
    std::thread::scope(|scope| {
        for (successor, phrase) in cases {
            scope.spawn(move || {
                let workspace = chip();
                has_no_result(&workspace, interrupted(&workspace, successor), 3, phrase);
            });
        }
    });
}

#[test]
fn loopback_is_never_reached_through_a_proxy() {
    let (workspace, proxy) = (chip(), TcpListener::bind("127.0.0.1:0").unwrap());
    let server = CoreServer::start(&workspace, "part.v");
    let mut command = workspace.command(&grade(&server.url, "out"));
    command.env("FLIPSIEVE_TOKEN", TOKEN).env_remove("NO_PROXY").env_remove("no_proxy");
    Finished::of(command.env("ALL_PROXY", format!("http://{}", proxy.local_addr().unwrap()))).succeeded();
    proxy.set_nonblocking(true).unwrap();
    assert!(proxy.accept().is_err());
}
