//! From the page to one fault: the heat map's cells, and a grading's list.

use serde_json::{Value, json};

use super::FRAMER;
use super::browser::{Rows, column, eval, focus, key, rows, show_all, text, typed, visit};
use crate::support::{Workspace, root, succeed};

/// What `commands` print in the folder `out`, as a shell runs them.
fn in_the_folder(workspace: &Workspace, commands: &[String]) -> String {
    let script = format!("flipsieve() {{ \"$0\" \"$@\"; }}; cd out\n{}", commands.join("\n"));
    succeed(workspace.tool("sh").args(["-ec", &script, env!("CARGO_BIN_EXE_flipsieve")]))
}

fn command(section: &str) -> Value {
    eval(&format!("document.querySelector('{section} .command').innerText"))
}

/// Sends a mouse event to the heat map, this far across and down.
fn mouse(event: &str, across: f64, down: f64) -> Value {
    eval(&format!(
        "(cells => {{
            const box = cells.getBoundingClientRect();
            const [clientX, clientY] = [box.left + {across} * box.width, box.top + {down} * box.height];
            cells.dispatchEvent(new MouseEvent('{event}', {{ clientX, clientY }}));
        }})(document.querySelector('.cells'))"
    ))
}

fn labels() -> Value {
    eval("[...document.querySelectorAll('.row-labels span')].map(label => label.textContent)")
}

#[test]
fn every_hot_cell_has_a_failure_of_its_own() {
    let workspace = Workspace::with_framer();
    for faults in ["--sample 2000", "--sample 500 --multiplicity 2 --spread 9"] {
        let results = workspace.results(&format!("{FRAMER} {faults}"));
        let map = &workspace.json("out/analysis.json")["heat_map"];
        for (cell, example) in map["examples"]["cells"].as_array().unwrap().iter().enumerate() {
            assert_eq!(example.is_null(), map["bad"][cell] == 0);
            let Some(cycle) = example[0].as_u64() else { continue };
            let flips = map["examples"]["sites"][example[1].as_u64().unwrap() as usize].as_str().unwrap();
            assert!(results.contains(&format!("\n{cycle},{flips},failure,")), "{cycle},{flips}");
            let is_in_cell = |flip: &str| {
                let (bit, cycle) =
                    flip.split_once('@').map_or((flip, cycle), |(bit, at)| (bit, at.parse().unwrap()));
                map["rows"][cell / 50][0] == bit && cycle as usize / 4 == cell % 50
            };
            assert!(flips.split(' ').any(is_in_cell), "{cycle},{flips} in cell {cell}");
        }
    }
}

#[test]
fn a_cells_command_stays_while_the_pointer_moves_and_runs_whatever_the_name() {
    let names = ["it's$(false)", "=a,\"b\"", "-<i>`x`!"];
    let mut design = format!(".model top\n.inputs d\n.outputs {}\n", names.join(" "));
    design.extend(names.map(|name| format!(".latch d {name} 0\n")));
    let workspace = Workspace::new();
    workspace.write("d.blif", design + ".end\n").results("d.blif --random-vectors 4");
    let mut steps = Vec::new();
    for down in [0.1, 0.5, 0.9] {
        steps.extend([mouse("click", 0.3, down), mouse("pointermove", 0.9, 0.5), command("#heat-map")]);
    }
    steps.extend([focus("#heat-map .copyable button"), key("Enter"), eval("String(getSelection()).trim()")]);
    // An upset in the last cycle cannot show.
    steps.extend([mouse("click", 0.9, 0.1), eval("document.querySelector('.chosen').innerText.trim()")]);
    let seen: Vec<String> = visit(&workspace, &steps);
    assert_eq!(seen[3..], [&seen[2], "it's$(false), cycle 3: 0 failures in 1 upset (0.00\u{a0}%)"]);
    let printed = in_the_folder(&workspace, &seen[..3]);
    for name in names {
        assert!(printed.contains(&format!("fault 1,{name}\nfailure: ")), "{printed}");
    }

    workspace.run("grade d.blif --random-vectors 1 --out out").succeeded();
    let all = "[...document.querySelectorAll('#undetected .name button')]
        .map(site => (site.click(), document.querySelector('#undetected .command').innerText))";
    let [commands]: [Vec<String>; 1] = visit(&workspace, &[show_all("#undetected"), eval(all)]);
    let printed = in_the_folder(&workspace, &commands);
    assert_eq!(
        printed.matches(" agrees\n").count(),
        workspace.read("out/undetected.csv").lines().count() - 1
    );
    assert!(names.iter().all(|name| printed.contains(&format!("fault {name},"))), "{printed}");
}

#[test]
fn a_label_names_all_the_bits_beside_it() {
    let campaign = |names: Vec<String>| {
        let workspace = Workspace::new();
        let flip_flops: String = names.iter().map(|name| format!("{name} = DFF(d)\n")).collect();
        workspace.write("d.bench", format!("INPUT(d)\nOUTPUT({})\n{flip_flops}", names[0]));
        workspace.results("d.bench --random-vectors 4");
        workspace
    };
    let bus = |name: &'static str, width| (0..width).map(move |bit| format!("{name}[{bit}]"));
    let wide = campaign(bus("a", 100).chain(["flag".to_owned()]).chain(bus("u.b", 149)).collect());
    let at_the_flag = eval(
        "(label => void document.querySelector('.cells').dispatchEvent(new MouseEvent('click', { clientY: label.top + 6 })))
         (document.querySelector('.row-labels span:nth-child(2)').getBoundingClientRect())",
    );
    let steps = [labels(), mouse("click", 0.1, 0.003), text(".chosen p"), at_the_flag, text(".chosen p")];
    let (found, first, flag): (Vec<String>, String, String) = visit(&wide, &steps);
    assert_eq!(found, ["a[0…99]", "flag", "u.b[0…148]"]);
    assert_eq!(first, "a[0…2], cycle 0: 1 failure in 3 upsets (33.33 %)");
    assert!(flag.starts_with("flag, cycle 0"), "{flag}");

    let many = campaign((0..200).map(|number| format!("u.r{number}")).collect());
    let others = eval(
        "[siteRange('m[0][0]', 'm[7][31]'), siteRange('m[2][0]', 'm[2][7]'), siteRange('m[0]', 'm[7][2]'), siteRange('a', 'u.b[1]')]",
    );
    let [found, others]: [Vec<String>; 2] = visit(&many, &[labels(), others]);
    assert_eq!((found.len(), found[1].as_str()), (67, "u.{r3 … r5}"));
    assert_eq!(others, ["m[0][0]…[7][31]", "m[2][0…7]", "m[0]…[7][2]", "a … u.b[1]"]);
}

#[test]
fn a_grading_lists_and_filters_what_it_leaves() {
    let workspace = Workspace::with_framer();
    workspace.run("grade design.bench --random-vectors 30 --alarm alarm --init zero --out out").succeeded();
    let choose_failures = eval(
        "(list => { list.value = 'failure'; list.dispatchEvent(new Event('change')); })
         (document.querySelector('#undetected select'))",
    );
    let steps = [
        text("#undetected output"),
        show_all("#undetected"),
        focus("#undetected input"),
        typed("[1]"),
        rows("#undetected"),
        choose_failures,
        rows("#undetected"),
    ];
    let (status, named, failing): (String, Rows, Rows) = visit(&workspace, &steps);
    let results = workspace.read("out/results.csv");
    let left = results.lines().skip(1).map(|row| row.split(',').take(3).collect::<Vec<_>>());
    let left: Vec<_> = left.filter(|row| row[2] != "detected").collect();
    assert_eq!(status.replace(',', ""), format!("1–15 of {}", left.len()));
    let of_class = |class| left.iter().filter(move |row| row[0].contains("[1]") && row[2] == class);
    assert!(
        !failing.is_empty() && failing.iter().map(|row| &row[1..]).eq(of_class("failure")),
        "{failing:?}"
    );
    assert_eq!(named.len(), failing.len() + of_class("undetected").count());
    assert_eq!(named[..failing.len()], failing);
}

#[test]
fn a_long_list_keeps_the_testable_faults_and_says_what_it_leaves_out() {
    let workspace = Workspace::new();
    let dead: String = (0..6000).map(|gate| format!("dead{gate} = NOT(a)\n")).collect();
    workspace
        .write("d.bench", format!("INPUT(a)\nINPUT(b)\nOUTPUT(y)\n{dead}y = NOT(b)\n"))
        .write("v.txt", "00\n");
    workspace.run("grade d.bench --vectors v.txt --out out").succeeded();
    let steps = [text("#undetected output"), text("#undetected .left-out"), rows("#undetected")];
    let (status, note, first): (String, String, Rows) = visit(&workspace, &steps);
    assert_eq!(status, "1–15 of 20,000");
    assert!(note.contains("leaves out 4,005 of 24,002 (untestable: reaches no output)."), "{note}");
    assert_eq!(column(&first, 3)[2..4], ["undetected", "untestable: reaches no output"]);
}

#[test]
fn folders_that_kept_no_faults_say_where_they_are() {
    let open = |kind: &str, steps: &[Value]| {
        let workspace = Workspace::new();
        let stored = root().join("tests/stored/format-1-kinds").join(kind);
        succeed(workspace.tool("cp").arg("-r").arg(stored).arg("out"));
        workspace.run("report out").succeeded();
        json!(visit::<Value>(&workspace, steps)).to_string()
    };
    let hot = eval("void (pageData.heatMap.bad[0] = 1)");
    assert!(open("verilog", &[hot, mouse("click", 0.0, 0.0), text(".chosen p")]).contains("see results.csv"));
    let protected = open("protected", &[text("#undetected"), text("h1 + p")]);
    assert!(
        protected.contains("only in undetected.csv") && protected.contains("1 protected core"),
        "{protected}"
    );
    assert!(!protected.contains("gate"), "{protected}");
}
