//! The log of a search's finished tasks, from which a killed search resumes.
//!
//! An output is filed under a hash of its whole task, so it can only ever answer that task. Several
//! runs of the same search share the file with no lock: they only append, and a reader skips a torn
//! record.
//!
//! A record has a 4-byte length, an 8-byte checksum, and then the task's hash, id and output.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use twox_hash::XxHash3_64;

use super::{Finished, Task};
use crate::atomic::with_suffix;
use crate::serial::{decode_value, encode_value};
use crate::{Error, Result};

type TaskHash = [u8; blake3::OUT_LEN];

pub(crate) struct Checkpoint<T: Task> {
    path: PathBuf,
    file: File,
    /// The outputs of earlier runs that this run has not asked for yet.
    logged: HashMap<TaskHash, T::Output>,
    /// The hashes of the running tasks, under which their outputs will be logged.
    running: BTreeMap<T::Id, TaskHash>,
}

/// The hash covers the release, because another release may search differently.
fn versioned_hash(value: &impl Serialize) -> blake3::Hash {
    blake3::hash(&encode_value(&(env!("CARGO_PKG_VERSION"), value)))
}

impl<T: Task> Checkpoint<T> {
    /// Opens or creates a checkpoint beside the file `results`. Its name has a hash of the search's
    /// `settings`, so different searches that write to one file do not disturb each other.
    pub fn open(results: &Path, settings: &impl Serialize) -> Result<Self> {
        let hash = versioned_hash(settings).to_hex();
        let path = with_suffix(results, &format!(".{}.checkpoint", &hash[..12]));
        let mut file = open_log(&path).map_err(Error::io("open", &path))?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(Error::io("open", &path))?;
        Ok(Self { path, file, logged: Self::parse(&bytes), running: BTreeMap::new() })
    }

    /// The outputs of the sound records in `bytes`, which may hold anything.
    pub fn parse(mut bytes: &[u8]) -> HashMap<TaskHash, T::Output> {
        let mut outputs = HashMap::new();
        while !bytes.is_empty() {
            match take_record::<T>(&mut bytes) {
                Some((hash, (_, output))) => drop(outputs.insert(hash, output)),
                // A kill, or a run on another host, tore a record. Its task will run again.
                None => bytes = &bytes[1..],
            }
        }
        outputs
    }

    /// The number of tasks that an earlier run finished and this one has not yet skipped.
    pub(super) fn len(&self) -> usize {
        self.logged.len()
    }

    /// The output that an earlier run logged for `task`. If there is none, the caller runs the task,
    /// and passes its output to [`record`](Self::record).
    pub(super) fn recall(&mut self, task: &T) -> Option<T::Output> {
        let hash = versioned_hash(task).into();
        self.logged.remove(&hash).or_else(|| {
            self.running.insert(task.id(), hash);
            None
        })
    }

    pub(super) fn record(&mut self, finished: &Finished<T>) -> Result<()> {
        let Some(hash) = self.running.remove(&finished.0) else { return Ok(()) };
        let body = encode_value(&(hash, finished));
        let (length, checksum) = (body.len() as u32, XxHash3_64::oneshot(&body));
        let record = [&length.to_le_bytes()[..], &checksum.to_le_bytes(), &body].concat();
        let written = match self.file.write_all(&record) {
            // The same search has finished on another host, and has removed the file.
            Err(error) if error.kind() == io::ErrorKind::StaleNetworkFileHandle => {
                open_log(&self.path).and_then(|file| {
                    self.file = file;
                    self.file.write_all(&record)
                })
            }
            written => written,
        };
        written.map_err(Error::io("write", &self.path))
    }

    pub(super) fn remove(self) {
        // Another run of the same search may have removed the file already.
        let _ = fs::remove_file(&self.path);
    }
}

fn open_log(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}

/// Takes a sound record off the front of `bytes`, if one starts there.
fn take_record<T: Task>(bytes: &mut &[u8]) -> Option<(TaskHash, Finished<T>)> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    // Decoding comes first because it fails early on garbage, whereas the checksum reads all of it.
    let record = decode_value(body).ok()?;
    (XxHash3_64::oneshot(body) == u64::from_le_bytes(*checksum)).then_some(())?;
    *bytes = rest;
    Some(record)
}
