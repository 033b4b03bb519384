//! What a page points to is there.

use std::path::Path;

use super::pages::pages;
use crate::support::root;

fn outside_blocks(text: &str) -> String {
    text.split("\n```").step_by(2).collect()
}

/// The anchors that GitHub gives a file's headings.
fn anchors(file: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
    };
    let prose = outside_blocks(&std::fs::read_to_string(file).unwrap());
    prose.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn each_link_leads_to_a_file_and_its_heading() {
    let mut broken = Vec::new();
    for page in pages() {
        let prose = outside_blocks(&page.text);
        let links = prose.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            if !(file.exists() && (anchor.is_empty() || anchors(&file).iter().any(|found| found == anchor))) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_leads_to_every_page() {
    let readme = super::page("README.md");
    for page in pages() {
        let name = page.path.strip_prefix(root()).unwrap().display().to_string();
        assert!(name == "README.md" || readme.contains(&format!("]({name})")), "the README lacks {name}");
    }
}

#[test]
fn each_benchmark_that_is_named_exists() {
    let benchmarks = super::page("benchmarks/main.rs");
    for page in pages() {
        let lists = page.text.split("cargo bench -- ").skip(1);
        for name in lists.flat_map(|rest| rest.split(['`', '\n', ':']).next().unwrap().split(' ')) {
            assert!(benchmarks.contains(&format!("(\"{name}\", ")), "{}: no `{name}`", page.path.display());
        }
    }
}
