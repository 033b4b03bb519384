//! Markdown tables, as the docs hold them.

use flipsieve_diagnostics::grouped;

/// Says where in the docs the table stands, and prints its header.
pub fn begin(place: &str, columns: &str) {
    println!("\n{place}\n\n| {columns} |\n|{}", "---|".repeat(columns.split(" | ").count()));
}

/// The nearest whole number, with commas.
pub fn whole(number: f64) -> String {
    grouped(number.round() as u64)
}

/// A time, in the unit and with the digits that suit it.
pub fn time(seconds: f64) -> String {
    match seconds {
        ..0.01 => format!("{:.1} ms", seconds * 1e3),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        ..10.0 => format!("{seconds:.2} s"),
        _ => format!("{} s", whole(seconds)),
    }
}
