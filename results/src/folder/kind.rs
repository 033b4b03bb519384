//! Which files belong to a folder, as its index lists them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use flipsieve_netlist::sha256;
use serde_json::Value;

use super::is_inside;

/// A file's name, and its SHA-256 if a changed one counts as the user's own.
type Member<'a> = (&'a str, Option<&'a str>);

/// A kind of folder that flipsieve writes.
#[derive(Debug, Clone, Copy)]
pub struct FolderKind {
    /// The name of the JSON file that lists the others.
    pub(super) index: &'static str,
    /// The other files, if the JSON is one of flipsieve's.
    members: fn(&Value) -> Option<Vec<Member<'_>>>,
}

impl FolderKind {
    /// A campaign's results.
    pub const CAMPAIGN: Self = Self {
        index: crate::Summary::FILE,
        members: |summary| {
            let copies = copies(summary.get("classes").and(summary.get("inputs"))?)?;
            let rows = (summary["options"]["rows"] != "none").then_some("results.csv");
            let reports = summary["reports"].as_array().into_iter().flatten();
            let made = reports.filter_map(Value::as_str).chain(rows);
            Some(copies.into_iter().chain(made.map(|name| (name, None))).collect())
        },
    };
    /// A shard's outcomes.
    pub const SHARD: Self = Self {
        index: crate::store::ShardIndex::FILE,
        members: |index| {
            let copies = copies(index.get("shard").and(index.get("inputs"))?)?;
            Some(copies.into_iter().chain([(crate::store::OUTCOMES_FILE, None)]).collect())
        },
    };
    /// An instrumented design, and what its script has made of it.
    pub const BUILD: Self = Self {
        index: "manifest.json",
        members: |manifest| {
            let files = manifest.get("design_hash").and(manifest.get("file_hashes"))?.as_object()?;
            let products = manifest["board"]["products"].as_array().into_iter().flatten();
            let products = products.filter_map(|name| Some((name.as_str()?, None)));
            Some(files.iter().map(|(name, hash)| (name.as_str(), hash.as_str())).chain(products).collect())
        },
    };

    /// The files of an earlier run in `folder`, the index first.
    pub(super) fn earlier_files(self, folder: &Path) -> Vec<String> {
        let index =
            fs::read(folder.join(self.index)).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let Some(members) = index.as_ref().and_then(self.members) else { return Vec::new() };
        let is_unchanged = |(name, hash): &Member<'_>| {
            hash.is_none_or(|hash| {
                folder.join(name).is_file()
                    && fs::read(folder.join(name)).is_ok_and(|bytes| sha256(&bytes) == hash)
            })
        };
        let members = members.into_iter().filter(is_unchanged).map(|(name, _)| name.to_owned());
        // The index is the user's file by now, so it must not reach outside the folder.
        let is_file = |name: &String| folder.join(name).symlink_metadata().is_ok_and(|found| !found.is_dir());
        [self.index.to_owned()]
            .into_iter()
            .chain(members)
            .filter(|name| is_inside(name))
            .filter(is_file)
            .collect()
    }
}

/// The copies among an index's `inputs`. A file that was read under two paths has one.
fn copies(inputs: &Value) -> Option<BTreeSet<Member<'_>>> {
    let files = inputs["design"].as_array()?.iter().chain([&inputs["vectors"], &inputs["faults"]]);
    Some(files.filter_map(|file| Some((file["copy"].as_str()?, file["sha256"].as_str()))).collect())
}
