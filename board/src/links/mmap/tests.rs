//! What a served file cannot show: single accesses, and the ways of real devices.

use std::fs::{self, File};
use std::io;

use super::WINDOW_BYTES;
use super::window::Window;
use super::*;

/// Gives `answers` to the reads in turn, and notes each access.
struct Script {
    answers: std::vec::IntoIter<u32>,
    accesses: Vec<(u32, Option<u32>)>,
}

impl Script {
    fn new(answers: &[u32]) -> Self {
        Self { answers: Vec::from(answers).into_iter(), accesses: Vec::new() }
    }

    fn link(&mut self) -> Result<MappedLink<&mut Self>, BoardError> {
        MappedLink::new(self, Path::new("bar"), None)
    }
}

impl Words for &mut Script {
    fn read(&mut self, offset: u32) -> Result<u32, MapError> {
        self.accesses.push((offset, None));
        Ok(self.answers.next().expect("one read too many"))
    }

    fn write(&mut self, offset: u32, word: u32) -> Result<(), MapError> {
        self.accesses.push((offset, Some(word)));
        Ok(())
    }
}

const MAGIC: u32 = map::MAGIC_VALUE;

#[track_caller]
fn assert_says<T>(result: Result<T, impl ToString>, phrase: &str) {
    let message = result.err().expect("it should fail").to_string();
    assert!(message.contains(phrase) && message.contains("\nhelp: "), "{message}");
}

fn blank_file(path: &Path, bytes: usize) {
    fs::write(path, vec![0; bytes]).unwrap();
}

#[test]
fn another_device_gets_one_read_and_no_write() {
    for (first, phrase) in [(0x1234, "0x00001234"), (ALL_ONES, "all ones"), (0x1fc0_0006, "XDMA engine's")] {
        let mut script = Script::new(&[first]);
        assert_says(script.link(), phrase);
        assert_eq!(script.accesses, [(0, None)]);
    }
}

#[test]
fn each_word_is_one_access_in_order() {
    let (mut script, mut words) = (Script::new(&[MAGIC, 7, 8]), [0; 2]);
    let mut batch = [
        Transfer::Write { offset: 0x4000, words: &[1, 1] },
        Transfer::Wait { clocks: u64::MAX },
        Transfer::Read { offset: 0x20, words: &mut words },
    ];
    script.link().unwrap().transfer(&mut batch).unwrap();
    assert_eq!(words, [7, 8]);
    assert_eq!(script.accesses[1..], [(0x4000, Some(1)), (0x4004, Some(1)), (0x20, None), (0x24, None)]);
}

#[test]
fn all_ones_is_data_only_when_a_live_board_repeats_it() {
    let read = |later: &[u32]| {
        let (mut script, mut words) = (Script::new(&[&[MAGIC, 5, ALL_ONES], later].concat()), [0; 2]);
        let done = script.link()?.transfer(&mut [Transfer::Read { offset: 0x8000, words: &mut words }]);
        done.map(|()| words)
    };
    assert_eq!(read(&[MAGIC, ALL_ONES, MAGIC]).unwrap(), [5, ALL_ONES]);
    assert_eq!(read(&[MAGIC, 6, MAGIC]).unwrap(), [5, 6]);
    assert_says(read(&[ALL_ONES]), "all ones");
    assert_says(read(&[MAGIC, ALL_ONES, ALL_ONES]), "all ones");
}

#[test]
fn a_new_session_waits_for_its_echo() {
    let mut script = Script::new(&[MAGIC, 0, 0, 9]);
    let mut batch = [Transfer::Write { offset: map::SESSION.offset, words: &[9] }];
    script.link().unwrap().transfer(&mut batch).unwrap();
    assert_eq!(script.accesses[2..], [(map::SESSION_ECHO.offset, None); 3]);
}

#[test]
fn only_long_batches_at_a_known_rate_are_slept_through() {
    let rate = Some(1_000_000);
    assert_eq!(sleep_for(2_000, rate), Some(Duration::from_millis(2)));
    assert_eq!(sleep_for(u64::MAX, rate), Some(LONGEST_SLEEP));
    assert_eq!([sleep_for(20, rate), sleep_for(2_000, None), sleep_for(2_000, Some(0))], [None; 3]);
}

#[test]
fn a_device_is_mapped_in_full_though_its_length_is_zero() {
    let (zero, no_sysfs) = (Path::new("/dev/zero"), tempfile::tempdir().unwrap());
    assert_eq!(fs::metadata(zero).unwrap().len(), 0);
    let file = File::options().read(true).write(true).open(zero).unwrap();
    let (mut window, last) = (Window::map(file, 0).unwrap(), WINDOW_BYTES as u32 - 4);
    window.write(last, 3).unwrap();
    assert_eq!(window.read(last).unwrap(), 3);
    assert_eq!(device::start_in_device("zero", no_sysfs.path()).unwrap(), 0);
}

#[test]
fn the_map_is_at_offset_zero_wherever_the_registers_start() {
    let file = tempfile::NamedTempFile::new().unwrap();
    blank_file(file.path(), 0x1000 + WINDOW_BYTES);
    let mut window = Window::map(file.reopen().unwrap(), 0x1000).unwrap();
    window.write(4, 0x0403_0201).unwrap();
    assert_eq!(fs::read(file.path()).unwrap()[0x1004..][..4], [1, 2, 3, 4]);
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let line = maps.lines().find(|line| line.ends_with(file.path().to_str().unwrap())).unwrap();
    assert_eq!(line.split(' ').collect::<Vec<_>>()[1..3], ["rw-s", "00000000"]);
}

#[test]
fn a_uio_map_is_held_to_its_attributes() {
    let sysfs = tempfile::tempdir().unwrap();
    assert_says(device::start_in_device("uio12", sysfs.path()), "uio12/maps/map0/size");
    let folder = sysfs.path().join("class/uio/uio12/maps/map0");
    fs::create_dir_all(&folder).unwrap();
    let start = |size: &str, offset: &str| {
        fs::write(folder.join("size"), format!("{size}\n")).unwrap();
        fs::write(folder.join("offset"), format!("{offset}\n")).unwrap();
        device::start_in_device("uio12", sysfs.path())
    };
    assert_eq!(start("0x0000000000010000", "0x0").unwrap(), 0);
    assert_eq!(start("0x00011000", "0x800").unwrap(), 0x800);
    assert_says(start("0x00010000", "0x800"), "it has 63488 bytes");
    assert_says(start("0x00001000", "0x0"), "it has 4096 bytes");
    assert_says(start("0x00011000", "0x802"), "0x802 is not");
    assert_says(start("big", "0x0"), "map0/size");
}

#[test]
fn the_xdma_engines_nodes_are_refused_by_name() {
    let start = |name| device::start_in_device(name, Path::new("none"));
    assert_eq!(start("xdma0_user").unwrap(), 0);
    for name in ["xdma10_control", "xdma10_h2c_0", "xdma10_events_3", "xdma10_xvc", "xdma10_bypass_c2h_0"] {
        assert_says(start(name), "`xdma10_user`");
    }
}

#[test]
fn the_kernels_refusals_each_have_their_next_step() {
    let error = io::Error::from_raw_os_error;
    assert_says(Err::<(), _>(device::unopened(error(libc::EACCES))), "udev rule");
    assert_says(Err::<(), _>(device::unmapped(error(libc::EPERM))), "lockdown");
    assert_says(Err::<(), _>(device::unmapped(error(libc::EINVAL))), "64 KiB");
}

#[test]
fn a_map_that_is_taken_away_is_an_error_and_stays_one() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for write_first in [false, true] {
        blank_file(file.path(), WINDOW_BYTES);
        let mut window = Window::map(file.reopen().unwrap(), 0).unwrap();
        window.read(0).unwrap();
        blank_file(file.path(), 0);
        if write_first {
            assert_says(window.write(0x4000, 1), "bus error");
        }
        assert_says(window.read(0x8000), "bus error");
        assert_says(window.read(0), "bus error");
    }
}

#[test]
fn the_lock_follows_links_and_ends_with_its_holder() {
    let folder = tempfile::tempdir().unwrap();
    let (file, alias) = (folder.path().join("bar"), folder.path().join("alias"));
    blank_file(&file, WINDOW_BYTES);
    std::os::unix::fs::symlink(&file, &alias).unwrap();
    let first = device::open(&file, folder.path()).unwrap();
    assert_says(device::open(&alias, folder.path()), "another program");
    drop(first);
    device::open(&alias, folder.path()).unwrap();
}
