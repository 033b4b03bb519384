//! The two job scripts. Every word that comes from outside is quoted.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result};

use super::{RECORD_FILE, Request, SHARDS_FOLDER, SLURM_FOLDER, shard_folder};

/// Runs the shard whose number is the array's index. A task that Slurm starts again goes on.
pub fn shard(folder: &Path, request: &Request<'_>) -> Result<Vec<u8>> {
    let out =
        [quote(out_option(&folder.join(SHARDS_FOLDER)))?, br#"/"$SLURM_ARRAY_TASK_ID""#.to_vec()].concat();
    let shard = format!(r#"--shard="$SLURM_ARRAY_TASK_ID"/{}"#, request.submission.shards);
    let submitted = [b"--submitted=", &quote(folder.join(SLURM_FOLDER).join(RECORD_FILE))?[..]].concat();
    let mut words = vec![shard.into(), "--resume".into(), out, submitted];
    if !request.submission.arguments.iter().any(|word| word.as_bytes().starts_with(b"--threads=")) {
        words.push(THREADS.into());
    }
    words.extend(request.submission.arguments.iter().map(quote).collect::<Result<Vec<_>>>()?);
    script(request, request.subcommand, words)
}

/// Merges all shards.
pub fn merge(folder: &Path, request: &Request<'_>) -> Result<Vec<u8>> {
    let mut words = vec![quote(out_option(folder))?, THREADS.into()];
    words.extend(request.force.then(|| "--force".into()));
    words.push("--".into());
    for number in 1..=request.submission.shards {
        words.push(quote(shard_folder(folder, number))?);
    }
    script(request, "merge", words)
}

/// Not every site keeps a job from seeing the node's other cores.
const THREADS: &str = r#"--threads="${SLURM_CPUS_ON_NODE:-1}""#;

fn out_option(folder: &Path) -> std::ffi::OsString {
    [OsStr::new("--out="), folder.as_os_str()].into_iter().collect()
}

fn script(request: &Request<'_>, subcommand: &str, words: Vec<Vec<u8>>) -> Result<Vec<u8>> {
    let here = std::env::current_dir().context("cannot find the working directory")?;
    let command = [b"exec ", &quote(&request.submission.program)?[..], b" ", subcommand.as_bytes()].concat();
    let command = [vec![command], words].concat().join(&b" \\\n    "[..]);
    Ok([b"#!/bin/sh\nset -eu\ncd ", &quote(here)?[..], b"\n", &command, b"\n"].concat())
}

fn quote(word: impl AsRef<OsStr>) -> Result<Vec<u8>> {
    Ok(shlex::bytes::try_quote(word.as_ref().as_bytes())?.into_owned())
}
