//! `build`, `load` and `boards`.

mod bitstreams;
mod files;
mod load;
mod vivado;

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Finished, Workspace, root};

/// The text of a built-in board file.
fn board_file(name: &str) -> String {
    std::fs::read_to_string(root().join(format!("board/boards/{name}.toml"))).unwrap()
}

/// Puts a script in the place of `program`, for [`run`].
fn mock(workspace: &Workspace, program: &str, script: &str) {
    let name = format!("mocks/{program}");
    workspace.write(&name, format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(workspace.join(&name), std::fs::Permissions::from_mode(0o755)).unwrap();
}

/// Runs the command with the workspace's mocks and `boards` folder. USB has only the devices in its
/// file `usb`, so no test can reach a real board.
fn run(workspace: &Workspace, arguments: &str) -> Finished {
    let mut command = workspace.tool("umockdev-run");
    if workspace.join("usb").exists() {
        command.args(["--device", "usb"]);
    }
    command.args(["--", env!("CARGO_BIN_EXE_flipsieve")]).args(arguments.split_whitespace());
    finish(workspace, &mut command)
}

/// Runs `build`, which needs no USB.
fn build(workspace: &Workspace, arguments: &str) -> Finished {
    finish(workspace, &mut workspace.command(&format!("build design.bench --out out {arguments}")))
}

fn finish(workspace: &Workspace, command: &mut Command) -> Finished {
    let path = format!("{}:{}", workspace.join("mocks").display(), std::env::var("PATH").unwrap());
    Finished::of(command.env("PATH", path).env("FLIPSIEVE_BOARDS", "boards"))
}

/// Attaches an FT2232H for each serial number, at the addresses from 2 up.
fn attach(workspace: &Workspace, serial_numbers: &[&str]) {
    let device = |(address, number): (u8, &&str)| {
        format!(
            "P: /devices/usb1/1-{address}\nN: bus/usb/001/00{address}\nE: DEVNAME=/dev/bus/usb/001/00{address}\n\
             E: DEVTYPE=usb_device\nE: SUBSYSTEM=usb\nE: BUSNUM=001\nE: DEVNUM=00{address}\nA: busnum=1\\n\n\
             A: devnum={address}\\n\nA: speed=480\\n\nA: bConfigurationValue=1\\n\nA: serial={number}\\n\n\
             A: product=Dual RS232-HS\\n\nH: descriptors=120100020000004003041060000701020301\
             0902120001010080320904000000FFFFFF00\n\n"
        )
    };
    workspace.write("usb", (2..).zip(serial_numbers).map(device).collect::<String>());
}
