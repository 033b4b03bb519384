//! A page in headless Chromium.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::support::{Finished, Workspace, root};

/// The cells of a table's rows.
pub type Rows = Vec<Vec<String>>;

/// Takes `steps` in the page of `out`, which must log nothing and request nothing. Returns what they read.
#[track_caller]
pub fn visit<T: DeserializeOwned>(workspace: &Workspace, steps: &[Value]) -> T {
    workspace.write("steps.json", json!(steps).to_string());
    let mut command = workspace.tool("python3");
    command.arg(root().join("tests/report/browser.py")).arg("out/report.html");
    command.stdin(std::fs::File::open(workspace.join("steps.json")).unwrap());
    let seen: Value = serde_json::from_str(&Finished::of(&mut command).succeeded().stdout).unwrap();
    assert_eq!((&seen["complaints"], &seen["requests"]), (&json!([]), &json!([])));
    // Steps that only act give nothing.
    let values = seen["values"].as_array().unwrap().iter().filter(|value| !value.is_null());
    serde_json::from_value(values.cloned().collect()).unwrap()
}

pub fn eval(script: &str) -> Value {
    json!({ "eval": script })
}

pub fn key(name: &str) -> Value {
    json!({ "key": name })
}

pub fn typed(text: &str) -> Value {
    json!({ "type": text })
}

pub fn focus(selector: &str) -> Value {
    eval(&format!("document.querySelector('{selector}').focus()"))
}

pub fn text(selector: &str) -> Value {
    eval(&format!("document.querySelector('{selector}').textContent.replace(/\\s+/g, ' ').trim()"))
}

pub fn rows(selector: &str) -> Value {
    let cells = "row => [...row.cells].map(cell => cell.innerText.replace(/\\n+/g, '|'))";
    eval(&format!("[...document.querySelectorAll('{selector} tbody tr')].map({cells})"))
}

/// Puts 1,000 rows on the table's page.
pub fn show_all(selector: &str) -> Value {
    eval(&format!(
        "document.querySelectorAll('{selector} .page-size').forEach(size => {{
            size.value = 1000;
            size.dispatchEvent(new Event('change'));
        }})"
    ))
}

pub fn screen(width: u32) -> Value {
    let size = json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false });
    json!({ "send": "Emulation.setDeviceMetricsOverride", "with": size })
}

pub fn column(rows: &Rows, place: usize) -> Vec<&str> {
    rows.iter().map(|row| row[place].as_str()).collect()
}
