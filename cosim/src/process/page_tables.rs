//! Making `fork` cheap. Most of its time, and of a copy's exit, goes into the page tables of memory that the
//! copy never touches.

use std::ops::Range;
use std::os::fd::AsRawFd;

use super::shared_log;

/// Moving a page takes about as long as this many forks of it.
const FORKS_TO_PAY: usize = 12;
/// What is moved is there twice.
const MOST_BYTES: usize = 256 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// `MADV_COLLAPSE`, which Linux has had since 6.1.
const COLLAPSE: i32 = 25;
/// More than these calls need of the stack, and whole pages on every processor.
const STACK_MARGIN: usize = 64 << 10;

/// Shrinks this process's page tables if that pays for so many `forks`. Its memory keeps its contents.
pub fn shrink(forks: usize) {
    if forks < FORKS_TO_PAY {
        return;
    }
    // Otherwise each copy would merge the allocator's free blocks, and so write to their pages.
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes a plain value.
    unsafe {
        libc::malloc_trim(0);
    }
    // A coroutine's stack may be in the heap, and this one changes while the heap is moved.
    let here = (&raw const forks).addr() / STACK_MARGIN * STACK_MARGIN;
    let stack = here - STACK_MARGIN..here + 2 * STACK_MARGIN;
    for (range, is_heap) in crowded_mappings() {
        if is_heap {
            move_to_file(range.start..range.end.min(stack.start));
            move_to_file(range.start.max(stack.end)..range.end);
        } else {
            // An allocator may count on these staying anonymous: that they can grow, and be dropped to zeros.
            // SAFETY: the range is a whole mapping, whose contents stay as they are.
            unsafe { libc::madvise(range.start as *mut libc::c_void, range.len(), COLLAPSE) };
        }
    }
}

/// The large anonymous mappings of which much is in use, and whether each is the heap.
fn crowded_mappings() -> Vec<(Range<usize>, bool)> {
    let (mut crowded, mut mapping, mut budget) = (Vec::new(), None, MOST_BYTES);
    for line in String::from_utf8_lossy(&std::fs::read("/proc/self/smaps").unwrap_or_default()).lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [range, "rw-p", _, _, "0", ref name @ ..] if matches!(name, [] | ["[heap]"]) => {
                let hex = |text| usize::from_str_radix(text, 16).unwrap_or_default();
                mapping = range.split_once('-').map(|(start, end)| (hex(start)..hex(end), !name.is_empty()));
            }
            ["Anonymous:", kilobytes, _] => {
                let used = kilobytes.parse::<usize>().unwrap_or_default() << 10;
                let pays = |(range, _): &(Range<usize>, bool)| {
                    (HUGE_PAGE..=budget.min(4 * used)).contains(&range.len())
                };
                if let Some(mapping) = mapping.take().filter(pays) {
                    budget -= mapping.0.len();
                    crowded.push(mapping);
                }
            }
            _ => {}
        }
    }
    crowded
}

/// Maps `range` privately from a file with its contents. A copy then gets only the pages that it asks for.
fn move_to_file(range: Range<usize>) {
    let (Ok(file), false) = (shared_log(), range.is_empty()) else { return };
    let (start, access) = (range.start as *mut libc::c_void, libc::PROT_READ | libc::PROT_WRITE);
    // SAFETY: there is one thread, and it writes nothing in the range between the two calls.
    unsafe {
        if libc::write(file.as_raw_fd(), start, range.len()) == range.len() as isize
            && libc::mmap(
                start,
                range.len(),
                access,
                libc::MAP_PRIVATE | libc::MAP_FIXED,
                file.as_raw_fd(),
                0,
            ) != start
        {
            super::give_up();
        }
    }
}
