//! Which files a command may replace.

use super::{RUN, WRITERS, contents, prepared};
use crate::support::{Workspace, succeed};

const REFUSAL: [&str; 2] = ["is in the way", "--force"];

#[test]
fn an_edited_file_is_replaced_only_by_force() {
    let workspace = prepared();
    for (arguments, files) in WRITERS {
        (0..2).for_each(|_| drop(workspace.run(arguments).succeeded()));
        for file in files {
            let written = workspace.read(file);
            let edited = match file.ends_with(".json") {
                true => written.replacen('{', r#"{"signed": "me","#, 1),
                false => written.replacen('e', "E", 1),
            };
            for mine in [&edited, &format!("{written}and a note\n"), "mine"] {
                let before = contents(workspace.write(file, mine));
                workspace.run(arguments).failed(2, &REFUSAL);
                assert_eq!(contents(&workspace), before, "{arguments}");
            }
            workspace.run(&format!("{arguments} --force")).succeeded();
            assert_eq!(workspace.read(file)[..20], written[..20], "{arguments}");
        }
    }
}

#[test]
fn untouched_files_give_way_to_other_ones() {
    let workspace = prepared();
    for arguments in [
        "harden design.bench --tmr * --out hard.v",
        "harden design.bench --whole-circuit --out hard.v",
        "explain done --fault 5,shifter[5] --out fault.vcd",
        "explain done --fault 6,shifter[4] --out fault.vcd",
        "report done --fit-per-flip-flop 0.5",
        "report done",
        "report done --fit-per-flip-flop 2",
        "grade design.bench --random-vectors 9 --init zero --out done",
    ] {
        workspace.run(arguments).succeeded();
    }
    assert!(!workspace.join("done/registers.csv").exists());
}

#[test]
fn an_edit_outlasts_a_report_and_a_run_that_does_not_need_its_place() {
    let workspace = prepared();
    workspace
        .write("done/summary.json", workspace.read("done/summary.json").replacen('{', r#"{"by": "me","#, 1));
    workspace.run("report done --fit-per-flip-flop 2").succeeded();
    assert_eq!(workspace.json("done/summary.json")["by"], "me");
    workspace.run(&format!("{RUN} --out done")).failed(2, &["summary.json` is in the way"]);

    workspace
        .write("done/results.csv", "mine")
        .run(&format!("{RUN} --rows none --force --out done"))
        .succeeded();
    assert_eq!(workspace.read("done/results.csv"), "mine");
}

#[test]
fn a_patched_bitstream_is_kept() {
    let workspace = Workspace::with_framer();
    let build = "build design.bench --board icebreaker --sources-only --out .";
    for patch in ["", "echo patched >> design.bin"] {
        workspace.run(build).succeeded();
        let script =
            format!("echo bits > design.bin; sha256sum manifest.json design.bin > design.sha256; {patch}");
        succeed(workspace.tool("sh").args(["-c", &script]));
    }
    workspace.run(build).failed(2, &["design.bin` is in the way"]);
}

#[test]
fn a_link_is_followed_and_a_device_is_written_to() {
    let workspace = prepared();
    std::os::unix::fs::symlink("real.v", workspace.write("real.v", "mine").join("link.v")).unwrap();
    workspace.run("harden design.bench --tmr * --out link.v").failed(2, &REFUSAL);
    workspace.run("harden design.bench --tmr * --out link.v --force").succeeded();
    assert!(workspace.join("link.v").is_symlink() && workspace.read("real.v").contains("endmodule"));
    let printed = workspace.run("explain done --fault 5,shifter[5] --out /dev/stdout").succeeded().stdout;
    assert!(printed.contains("$enddefinitions"));
}
