//! A search that resumes from a damaged checkpoint gives the result of one that never stopped. If
//! a record is wrong but has the right checksum, the search gives a sound scheme or an error.
//!
//! An input is a list of parts with [`SEPARATOR`] between them. A part that starts with [`SEAL`] is
//! the body of a record, and gets its length and checksum. Any other part goes into the file as it is.

use std::ffi::OsString;
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use caco::Table;
use caco::search::Search;
use itertools::Itertools;
use memchr::memmem;
use twox_hash::XxHash3_64;

use super::reference::assert_sound;

const SEPARATOR: &[u8] = b"<|>";
const SEAL: &[u8] = b"S";

/// A search that was never stopped.
struct Original {
    result: Table,
    checkpoint_name: OsString,
    /// The body of each record that the search wrote.
    bodies: Vec<Vec<u8>>,
}

static ORIGINAL: LazyLock<Original> = LazyLock::new(|| {
    let (folder, mut last) = (tempfile::tempdir().unwrap(), None);
    // A finished search removes its checkpoint, but only after its last report of progress.
    let copy_checkpoint = |_: &_| {
        let mut paths = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
        let path = paths.find(|path| path.extension() == Some("checkpoint".as_ref())).unwrap();
        last = Some((path.file_name().unwrap().to_owned(), fs::read(path).unwrap()));
        ControlFlow::Continue(())
    };
    let result = search(folder.path()).run_with(copy_checkpoint).unwrap();
    let (checkpoint_name, file) = last.unwrap();
    Original { result, checkpoint_name, bodies: bodies_in(&file).map(Vec::from).collect() }
});

/// The smallest search whose records hold schemes, grid cells and decoding schedules.
fn search(folder: &Path) -> Search {
    let search = Search::new([(2, 2, 2)]).paper(true).effort(1).decode_up_to(1);
    search.threads(1).table(folder.join("table"))
}

pub fn seeds() -> Vec<Vec<u8>> {
    vec![forged(|_| {}), ORIGINAL.bodies.iter().flat_map(|body| record(body)).collect()]
}

/// An input with the records of a finished search, each with a right checksum after `edit`.
pub fn forged(edit: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    let mut bodies = ORIGINAL.bodies.clone();
    bodies.iter_mut().for_each(edit);
    bodies.iter().map(|body| [SEAL, body].concat()).collect_vec().join(SEPARATOR)
}

pub fn check(input: &[u8]) -> bool {
    let (mut file, mut start) = (Vec::new(), 0);
    for end in memmem::find_iter(input, SEPARATOR).chain([input.len()]) {
        let part = &input[start..end];
        file.extend(part.strip_prefix(SEAL).map_or_else(|| part.to_vec(), record));
        start = end + SEPARATOR.len();
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(&ORIGINAL.checkpoint_name), &file).unwrap();
    let (started, mut resumed) = (Instant::now(), 0);
    let result = search(folder.path()).run_with(|progress| {
        assert!(started.elapsed() < Duration::from_secs(20), "the search does not end");
        resumed = progress.resumed;
        ControlFlow::Continue(())
    });
    let is_original = |body: &[u8]| ORIGINAL.bodies.iter().any(|original| original == body);
    if bodies_in(&file).all(is_original) {
        assert_eq!(result.unwrap(), ORIGINAL.result);
        assert_eq!(resumed, bodies_in(&file).unique().count(), "an intact record was skipped");
    } else if let Ok(table) = result {
        assert_sound(table.get(2, 2, 2).expect("the search has no scheme for its shape"));
        assert_eq!(Table::load(folder.path().join("table")).unwrap(), table);
    }
    resumed > 0
}

fn record(body: &[u8]) -> Vec<u8> {
    let (len, checksum) = (body.len() as u32, XxHash3_64::oneshot(body));
    [&len.to_le_bytes()[..], &checksum.to_le_bytes(), body].concat()
}

/// The body of each record with a right checksum, at whatever offset of `file` the record starts.
fn bodies_in(file: &[u8]) -> impl Iterator<Item = &[u8]> {
    (0..file.len()).filter_map(|start| {
        let (len, rest) = file[start..].split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let body = rest.get(..u32::from_le_bytes(*len) as usize)?;
        (XxHash3_64::oneshot(body).to_le_bytes() == *checksum).then_some(body)
    })
}
