//! The argument parser takes every command in the docs, also those that no test can run.

#[path = "../../../tests/docs/pages.rs"]
mod pages;

use clap::CommandFactory;

#[test]
fn every_command_in_the_docs_parses() {
    let (parser, mut count) = (super::config::with_option(super::CommandLine::command()), 0);
    for page in pages::pages() {
        let text: String = page.blocks().map(|(_, text)| text).collect();
        let commands = text.split(['\n', ';']).map(|command| command.trim_start_matches(['$', ' ']));
        for command in commands.filter(|command| command.starts_with("flipsieve ")) {
            let words = shlex::split(command).unwrap();
            let arguments = words.iter().take_while(|word| !["&", "|", ">"].contains(&word.as_str()));
            if let Err(error) = parser.clone().try_get_matches_from(arguments) {
                panic!("{}: {command}\n{error}", page.path.display());
            }
            count += 1;
        }
    }
    assert!(count > 30, "only {count} commands were found");
}
