//! Working on many sets at once, since a small one spends most of its time waiting for the disks.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::sync_channel;
use std::sync::{Mutex, PoisonError};
use std::thread::{Builder, scope};

use crate::system::open_file_limit;
use crate::threads::affordable;

const MAX_THREADS: usize = 8;
/// Files longer than this are worked on one at a time, because each keeps the disks busy by itself.
const MAX_SHARED_LEN: u64 = 1 << 20;
/// An upper bound on the files that the work on one set has open, counting those that lend it
/// blocks.
const OPEN_FILES: u64 = 1024;

/// Calls `work` on each of the `items`, on several threads. Calls `report` with each result, on
/// this thread and in the order of the items. `len` gives the length of an item's file.
pub(crate) fn for_each_in_order<'a, T: Sync, R: Send>(
    items: &'a [T],
    len: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&'a T) -> R + Sync,
    mut report: impl FnMut(&'a T, R),
) {
    let room = open_file_limit().map_or(usize::MAX, |limit| (limit / OPEN_FILES) as usize);
    let threads = affordable(MAX_THREADS.min(items.len()).min(room));
    let (taken, long_file) = (AtomicUsize::new(0), Mutex::new(()));
    let next = || {
        let number = taken.fetch_add(1, Ordering::Relaxed);
        let item = items.get(number)?;
        let wait = || long_file.lock().unwrap_or_else(PoisonError::into_inner);
        let _turn = (len(item) > MAX_SHARED_LEN).then(wait);
        Some((number, work(item)))
    };
    scope(|scope| {
        let (to_report, results) = sync_channel(threads);
        for _ in (0..threads).filter(|_| threads > 1) {
            let (to_report, next) = (to_report.clone(), &next);
            let worker =
                move || std::iter::from_fn(next).try_for_each(|it| to_report.send(it)).is_ok();
            let _ = Builder::new().spawn_scoped(scope, worker);
        }
        drop(to_report);
        let (mut early, mut reported) = (BTreeMap::new(), 0);
        // If no thread was started, this one does the work.
        for (number, result) in results.into_iter().chain(std::iter::from_fn(&next)) {
            early.insert(number, result);
            while let Some(result) = early.remove(&reported) {
                report(&items[reported], result);
                reported += 1;
            }
        }
    });
}
