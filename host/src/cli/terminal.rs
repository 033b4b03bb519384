//! Results go to standard output, and everything else to standard error.

use std::io::{self, ErrorKind, IsTerminal, Write};

use anyhow::{Result, anyhow};
use flipsieve_diagnostics::{Diagnostic, printable};

/// Prints a result. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow!("cannot write to standard output: {error}\nhelp: check where it is redirected to"))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    say("note", "1", text);
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say("warning", "1;33", warning));
}

pub fn error(error: &anyhow::Error) {
    match error.downcast_ref::<Diagnostic>() {
        Some(diagnostic) => aside(&diagnostic.render(has_colour())),
        None => say("error", "1;91", &error.to_string()),
    }
}

fn say(label: &str, style: &str, text: &str) {
    let label = if has_colour() { format!("\x1b[{style}m{label}\x1b[0m") } else { label.to_owned() };
    aside(&format!("{label}: {}", printable(text)));
}

fn aside(text: &str) {
    // There is nowhere left to report that standard error is closed.
    let _ = writeln!(io::stderr(), "{text}");
}

fn has_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
