//! The docs say what the product does.

mod commands;
mod pages;
mod references;

use flipsieve_hdl_templates::Opcode;
use flipsieve_hdl_templates::autonomous::Order;
use flipsieve_hdl_templates::registers::{self, Writer};

use crate::support::root;

fn page(name: &str) -> String {
    std::fs::read_to_string(root().join(name)).unwrap()
}

#[test]
fn the_protocol_page_has_the_map_and_the_commands_as_they_are_defined() {
    let register = |register: &registers::Register| {
        let writer = if register.writer == Writer::Host { "host" } else { "board" };
        format!(
            "| `{:#06x}` | `{}` | {} | {writer} | {} |\n",
            register.offset, register.name, register.words, register.meaning
        )
    };
    let command =
        |opcode: &Opcode| format!("| {} | `{}` | {} |\n", *opcode as u8, opcode.name(), opcode.meaning());
    let order = |order: &Order| format!("| {} | `{}` | {} |\n", *order as u8, order.name(), order.meaning());
    for table in [
        registers::ALL.iter().map(register).collect::<String>(),
        Opcode::ALL.iter().map(command).collect(),
        Order::ALL.iter().map(order).collect(),
    ] {
        assert!(page("docs/protocol.md").contains(&table), "docs/protocol.md should have:\n{table}");
    }
}
