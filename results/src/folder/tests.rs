use flipsieve_diagnostics::sha256;

use super::*;

fn write_build(folder: &Path, files: &[&str]) -> Result<PathBuf, FolderError> {
    let mut staging =
        Destination::check(FolderKind::BUILD, Some(folder), files.iter().copied(), false)?.stage()?;
    files.iter().try_for_each(|name| staging.add_bytes(name, b"new"))?;
    let hashes: serde_json::Map<_, _> =
        files.iter().map(|&name| (name.to_owned(), sha256(b"new").into())).collect();
    staging.commit(&serde_json::json!({ "design_hash": "", "file_hashes": hashes }).to_string())
}

fn listing(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_run_replaces_an_earlier_one_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    write_build(folder.path(), &["a.v", "b.v"]).unwrap();
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    write_build(folder.path(), &["a.v", "c.v"]).unwrap();
    assert_eq!(listing(folder.path()), ["a.v", "c.v", "manifest.json", "notes.txt"]);
    assert!(matches!(write_build(folder.path(), &["notes.txt"]), Err(FolderError::InTheWay { .. })));
    assert_eq!(fs::read_to_string(folder.path().join("notes.txt")).unwrap(), "mine");
}

#[test]
fn an_edited_file_is_kept_and_a_killed_runs_leftovers_are_not() {
    let folder = tempfile::tempdir().unwrap();
    write_build(folder.path(), &["a.v"]).unwrap();
    fs::write(folder.path().join("a.v"), "edited").unwrap();
    assert!(matches!(write_build(folder.path(), &["a.v"]), Err(FolderError::InTheWay { .. })));
    fs::create_dir(folder.path().join(".flipsieve-killed")).unwrap();
    fs::write(folder.path().join(".flipsieve-killed/new-0"), "half").unwrap();
    write_build(folder.path(), &["a.vhd"]).unwrap();
    assert_eq!(listing(folder.path()), ["a.v", "a.vhd", "manifest.json"]);
}

#[test]
fn a_failed_write_leaves_all_as_it_was() {
    let parent = tempfile::tempdir().unwrap();
    write_build(&parent.path().join("old"), &["a.v"]).unwrap();
    for name in ["old", "new"] {
        let destination =
            Destination::check(FolderKind::BUILD, Some(&parent.path().join(name)), ["a.v"], false).unwrap();
        assert!(destination.stage().unwrap().add("a.v", |_| Err(io::ErrorKind::StorageFull.into())).is_err());
    }
    assert_eq!(listing(parent.path()), ["old"]);
    assert_eq!(listing(&parent.path().join("old")), ["a.v", "manifest.json"]);
}

#[test]
fn an_edited_index_cannot_remove_files_elsewhere() {
    let parent = tempfile::tempdir().unwrap();
    let folder = write_build(&parent.path().join("build"), &["a.v"]).unwrap();
    fs::write(parent.path().join("mine"), "").unwrap();
    fs::write(
        folder.join("manifest.json"),
        r#"{"design_hash": "", "file_hashes": {"a.v": null, "../mine": null}}"#,
    )
    .unwrap();
    write_build(&folder, &["a.v"]).unwrap();
    assert_eq!(listing(parent.path()), ["build", "mine"]);
}

#[test]
fn a_run_that_was_killed_among_its_renames_is_completed() {
    for done in 0..=6 {
        let folder = tempfile::tempdir().unwrap();
        write_build(folder.path(), &["a.v", "b.v"]).unwrap();
        let check =
            || Destination::check(FolderKind::BUILD, Some(folder.path()), ["a.v", "c.v"], false).unwrap();
        let mut staging = check().stage().unwrap();
        let index = r#"{"design_hash": "", "file_hashes": {"a.v": null, "c.v": null}}"#;
        for name in ["a.v", "c.v", "manifest.json"] {
            staging.add_bytes(name, index.as_bytes()).unwrap();
        }
        let moves = staging.moves().unwrap();
        moves[..done].iter().for_each(|(from, to)| fs::rename(from, to).unwrap());
        staging.hidden.keep();
        drop(staging);

        check();
        assert_eq!(listing(folder.path()), ["a.v", "c.v", "manifest.json"]);
        assert_eq!(fs::read_to_string(folder.path().join("a.v")).unwrap(), index);
    }
}
