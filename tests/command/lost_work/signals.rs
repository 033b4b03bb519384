//! Signals that come while a tool is at work.

use std::fs::{self, File, Permissions};
use std::io::Read;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Stdio;

use crate::support::{Workspace, succeed};

/// It is deaf to signals, as is the child that it starts. Both keep a pipe open for as long as they live.
const STUBBORN: &str = "#!/bin/sh\n[ $1 != -V ] || exec echo Yosys 0.71\n\
    trap '' HUP INT TERM\nexec 3>\"$PIPE\"\nsleep 600 &\necho >&3\nwait\n";

/// Sends `signal` once `tool` runs. Returns the pipe, and the names in the folder for temporary files.
#[expect(unsafe_code, reason = "the standard library sends no signals")]
fn interrupt(arguments: &str, tool: &str, signal: i32) -> (File, Vec<String>) {
    let workspace = Workspace::with_framer();
    workspace.write("d.v", "module m(input c, d, output reg q); always @(posedge c) q <= d; endmodule");
    workspace.write("d.vhd", "entity e is end;").write("tmp/mine", "");
    let litter = if arguments.starts_with("inspect") { "" } else { ": >\"$TMPDIR/litter\"\n" };
    let path = format!("bin/{tool}");
    workspace.write(&path, STUBBORN.replace("sleep", &format!("{litter}sleep")));
    fs::set_permissions(workspace.join(&path), Permissions::from_mode(0o755)).unwrap();
    succeed(workspace.tool("mkfifo").arg("pipe"));

    let mut command = workspace.command(arguments);
    command.env("PATH", format!("{}:{}", workspace.join("bin").display(), std::env::var("PATH").unwrap()));
    command.env("FLIPSIEVE_YOSYS", "yosys").env("FLIPSIEVE_GHDL", "ghdl");
    command.env("PIPE", workspace.join("pipe")).env("TMPDIR", workspace.join("tmp"));
    // A shell starts a job in the background with SIGINT ignored, and the command would leave it so.
    let heed = || {
        // SAFETY: this takes plain values.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
        Ok(())
    };
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe { command.pre_exec(heed) };
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let mut pipe = File::open(workspace.join("pipe")).unwrap();
    pipe.read_exact(&mut [0]).unwrap();
    // SAFETY: these take plain values.
    unsafe {
        libc::kill(child.id() as i32, signal);
        if signal != libc::SIGKILL {
            libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK);
        }
    }
    assert_eq!(child.wait().unwrap().signal(), Some(signal), "{arguments}");
    (pipe, workspace.list("tmp"))
}

#[test]
fn no_tool_and_no_temporary_folder_outlives_the_command() {
    for (arguments, tool, signal) in [
        ("inspect d.v", "yosys", libc::SIGTERM),
        ("inspect d.v", "yosys", libc::SIGINT),
        ("inspect d.vhd", "ghdl", libc::SIGHUP),
        ("run design.bench --random-vectors 5 --backend verilator", "verilator", libc::SIGTERM),
        ("build design.bench --board icebreaker --out built", "yosys", libc::SIGTERM),
    ] {
        let (mut pipe, left) = interrupt(arguments, tool, signal);
        assert_eq!((pipe.read(&mut [0]).ok(), &left[..]), (Some(0), &["mine".to_owned()][..]), "{arguments}");
    }
}

#[test]
fn the_tools_end_even_if_the_command_is_killed_outright() {
    assert_eq!(interrupt("inspect d.v", "yosys", libc::SIGKILL).0.read(&mut [0]).unwrap(), 0);
}
