//! The folder `progress`: a log of outcomes, and the last state of each unit that is under way.
//!
//! A run holds a lock on the log for as long as it lives.

use std::collections::HashSet;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Seek, Write};
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use flipsieve_campaign::{Outcomes, Share};
use serde::{Deserialize, Serialize};

use super::batch::Unpacked;
use super::records::{Mark, Records};
use super::{Identity, OUTCOMES_FILE, StoreError};

/// Its name in a campaign's folder.
pub const PROGRESS_FOLDER: &str = "progress";
/// The name of the file that holds what Yosys or GHDL has made of a design.
pub const ELABORATED_FILE: &str = "elaborated.json.gz";
const STATE_PREFIX: &str = "unit-";
/// What has been written outlives the process at once. This bounds what a power cut takes.
const SYNC_INTERVAL: Duration = Duration::from_secs(60);

#[derive(Debug, Serialize, Deserialize)]
struct Header {
    identity: Identity,
    /// The stretches of bits in each unit.
    units: Vec<Vec<Range<u32>>>,
    /// The cycles of each unit, if they are split by time.
    #[serde(default)]
    cycles: Vec<Range<u32>>,
}

#[derive(Debug)]
struct Log {
    file: File,
    /// Its end, unless that is not known yet or a write has failed.
    end: Option<Mark>,
    synced: Instant,
    /// The ends of the records that earlier runs wrote.
    earlier: HashSet<Mark>,
}

/// A campaign's progress, which this run alone may change.
#[derive(Debug)]
pub struct Progress {
    campaign: PathBuf,
    header: Header,
    log: Mutex<Log>,
}

fn log_path(campaign: &Path) -> PathBuf {
    campaign.join(PROGRESS_FOLDER).join(OUTCOMES_FILE)
}

/// Takes the lock on the log of `campaign`. Some network file systems have none.
fn lock(file: &File, campaign: &Path) -> Result<(), StoreError> {
    let is_held = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    // The run that held it may have removed it since it was opened.
    let inodes = [file.metadata(), fs::metadata(log_path(campaign))].map(|found| Some(found.ok()?.ino()));
    if is_held || inodes[0] != inodes[1] {
        Err(StoreError::InUse { folder: campaign.to_owned() })
    } else {
        Ok(())
    }
}

impl Progress {
    /// Whether the folder of a `campaign` holds any.
    pub fn is_in(campaign: &Path) -> bool {
        fs::metadata(log_path(campaign)).is_ok_and(|log| log.len() > 0)
    }

    /// Refuses to start anew in a folder that holds some.
    pub fn check_none(campaign: &Path) -> Result<(), StoreError> {
        if !Self::is_in(campaign) {
            return Ok(());
        }
        File::open(log_path(campaign)).map_or(Ok(()), |file| lock(&file, campaign))?;
        Err(StoreError::Unfinished { folder: campaign.to_owned() })
    }

    /// Takes over what the folder holds, which must be of the campaign with this `identity`.
    pub fn open(campaign: &Path, identity: &Identity) -> Result<Self, StoreError> {
        let path = log_path(campaign);
        let unreadable = |cause| StoreError::Unreadable { path: path.clone(), cause };
        let file = OpenOptions::new().read(true).append(true).open(&path).map_err(unreadable)?;
        lock(&file, campaign)?;
        let header: Header =
            Records::new(&file).and_then(|mut records| records.header()).map_err(unreadable)?;
        match identity.differences(&header.identity) {
            Some(differences) => Err(StoreError::Changed { folder: campaign.to_owned(), differences }),
            None => Ok(Self::new(campaign, header, file, None)),
        }
    }

    /// Keeps what Yosys or GHDL has made of the design, until the progress is removed.
    pub fn keep_circuit(&self, bytes: &[u8]) {
        let path = self.campaign.join(PROGRESS_FOLDER).join(ELABORATED_FILE);
        // Without it, that run elaborates the design again.
        let _ = fs::write(path.with_extension("new"), bytes)
            .and_then(|()| fs::rename(path.with_extension("new"), &path));
    }

    /// Whether its run had a design with this `hash`.
    pub fn is_of_design(&self, hash: Option<&String>) -> bool {
        self.header.identity.derived.get(Identity::DESIGN) == hash
    }

    /// Has the units that are under way run from their start.
    pub fn forget_states(&self) {
        (0..self.header.units.len()).for_each(|unit| self.forget_state(unit));
    }

    pub(super) fn create(campaign: &Path, identity: Identity, shares: &[Share]) -> Result<Self, StoreError> {
        let path = log_path(campaign);
        let unsaved = |cause| StoreError::Save { path: path.clone(), cause };
        fs::create_dir_all(campaign.join(PROGRESS_FOLDER)).map_err(unsaved)?;
        let mut file = OpenOptions::new().create(true).append(true).open(&path).map_err(unsaved)?;
        lock(&file, campaign)?;
        if Self::is_in(campaign) {
            return Err(StoreError::Unfinished { folder: campaign.to_owned() });
        }
        let units = shares.iter().map(|share| share.sites.clone()).collect();
        let header = Header {
            identity,
            units,
            cycles: shares.iter().filter_map(|share| share.cycles.clone()).collect(),
        };
        let started = Mark::start(&mut file, &serde_json::to_vec(&header).expect("it is plain data"));
        let progress = Self::new(campaign, header, file, started.as_ref().ok().copied());
        // Half a header would stop the next run.
        started.inspect_err(|_| progress.remove()).map_err(unsaved)?;
        Ok(progress)
    }

    fn new(campaign: &Path, header: Header, file: File, end: Option<Mark>) -> Self {
        let log = Log { file, end, synced: Instant::now(), earlier: HashSet::new() };
        Self { campaign: campaign.to_owned(), header, log: Mutex::new(log) }
    }

    /// The campaign's folder.
    pub fn campaign(&self) -> &Path {
        &self.campaign
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().expect("no thread panics while it writes")
    }

    pub(super) fn shares(&self) -> Vec<Share> {
        let share = |(unit, sites): (usize, &Vec<_>)| Share {
            sites: sites.clone(),
            cycles: self.header.cycles.get(unit).cloned(),
        };
        self.header.units.iter().enumerate().map(share).collect()
    }

    /// Reads the outcomes up to the first record that is torn or damaged, and cuts the log there.
    pub(super) fn load(&self, outcomes: &Outcomes) -> Result<Unpacked, StoreError> {
        let Log { file, end, earlier, .. } = &mut *self.log();
        let mut read = || {
            file.rewind()?;
            let (mut records, mut unpacked) = (Records::new(&*file)?, Unpacked::default());
            records.header::<Header>()?;
            earlier.insert(records.mark);
            while let Some(record) = records.read()? {
                unpacked.add(record, outcomes)?;
                earlier.insert(records.mark);
            }
            file.set_len(records.mark.length)?;
            *end = Some(records.mark);
            Ok(unpacked)
        };
        read().map_err(|cause| StoreError::Unreadable { path: log_path(&self.campaign), cause })
    }

    pub(super) fn append(&self, record: &[u8]) -> io::Result<()> {
        let Log { file, end, synced, .. } = &mut *self.log();
        let mut mark = end.take().ok_or_else(|| io::Error::other("a write has failed"))?;
        mark.append(file, record)?;
        *end = Some(mark);
        if synced.elapsed() > SYNC_INTERVAL {
            *synced = Instant::now();
            file.sync_data()?;
        }
        Ok(())
    }

    fn state_path(&self, unit: usize) -> PathBuf {
        self.campaign.join(PROGRESS_FOLDER).join(format!("{STATE_PREFIX}{unit}.bin"))
    }

    /// Replaces a unit's state. It holds only with all that is in the log now, so it ends with the log's mark.
    pub(super) fn keep_state(&self, unit: usize, state: &[u8]) -> io::Result<()> {
        let mark = self.log().end.ok_or_else(|| io::Error::other("a write has failed"))?;
        let (path, new) = (self.state_path(unit), self.state_path(unit).with_extension("new"));
        let write = || {
            let mut file = File::create(&new)?;
            file.write_all(state)?;
            file.write_all(&trailer(unit, state, mark))?;
            fs::rename(&new, path)
        };
        write().inspect_err(|_| _ = fs::remove_file(&new))
    }

    /// The state that an earlier run of this release kept, if it is whole and the log has all that went with it.
    pub(super) fn state(&self, unit: usize) -> Option<Vec<u8>> {
        let mut bytes = fs::read(self.state_path(unit)).ok()?;
        let (state, found) = bytes.split_last_chunk::<16>()?;
        let (length, checksum) = (found.first_chunk()?, found[8..].first_chunk()?);
        let mark = Mark { length: u64::from_le_bytes(*length), checksum: u32::from_le_bytes(*checksum) };
        let length = (trailer(unit, state, mark) == found).then_some(state.len())?;
        bytes.truncate(length);
        self.log().earlier.contains(&mark).then_some(bytes)
    }

    pub(super) fn forget_state(&self, unit: usize) {
        // Most units have none, and one that stays only wastes space.
        let _ = fs::remove_file(self.state_path(unit));
    }

    /// Takes back all that this run has added.
    pub fn discard_this_run(&self) -> Result<(), StoreError> {
        let Log { file, end, earlier, .. } = &mut *self.log();
        *end = None;
        let length = earlier.iter().map(|mark| mark.length).max().unwrap_or(0);
        file.set_len(length)
            .map_err(|cause| StoreError::Unreadable { path: log_path(&self.campaign), cause })?;
        if length == 0 {
            self.remove();
        }
        Ok(())
    }

    /// Removes it. What cannot be removed is still true, so that is no error.
    pub fn remove(&self) {
        let folder = self.campaign.join(PROGRESS_FOLDER);
        for unit in 0..self.header.units.len() {
            self.forget_state(unit);
            let _ = fs::remove_file(self.state_path(unit).with_extension("new"));
        }
        let circuit = folder.join(ELABORATED_FILE);
        let _ = [circuit.with_extension("new"), circuit].map(fs::remove_file);
        let _ = fs::remove_file(log_path(&self.campaign));
        let _ = fs::remove_dir(folder);
    }
}

/// The log's mark, and a checksum that also covers the unit's number and flipsieve's version.
fn trailer(unit: usize, state: &[u8], mark: Mark) -> Vec<u8> {
    let mut bytes = [&mark.length.to_le_bytes()[..], &mark.checksum.to_le_bytes()].concat();
    let mut crc = crc32fast::Hasher::new();
    for part in [env!("CARGO_PKG_VERSION").as_bytes(), &(unit as u64).to_le_bytes(), state, &bytes] {
        crc.update(part);
    }
    bytes.extend(crc.finalize().to_le_bytes());
    bytes
}
