//! The log of a search's finished tasks, from which a killed search resumes.
//!
//! An output is filed under a hash of its whole task, so it can only ever answer that task. Several
//! runs of the same search share the file with no lock: they only append, and a reader skips a torn
//! record.
//!
//! A record has a 4-byte length, an 8-byte checksum, and then the task's hash, id and output. One
//! record may have [`PINNED`] in place of the hash, and then what the search read when it first began.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::{Finished, Task};
use crate::atomic::with_suffix;
use crate::serial::{decode_value, encode_value};
use crate::{Error, Result};

type TaskHash = [u8; blake3::OUT_LEN];

const PINNED: &TaskHash = b"what the search began with......";

pub(crate) struct Checkpoint<T: Task> {
    path: PathBuf,
    file: File,
    /// The outputs of earlier runs that this run has not asked for yet.
    logged: HashMap<TaskHash, T::Output>,
    /// The hashes of the running tasks, under which their outputs will be logged.
    running: BTreeMap<T::Id, TaskHash>,
    /// The bytes of the value that an earlier run has pinned.
    pinned: Option<Vec<u8>>,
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
        let (logged, running, pinned) = Default::default();
        let mut checkpoint = Self { path, file, logged, running, pinned };
        checkpoint.take_records(&bytes);
        Ok(checkpoint)
    }

    /// Takes in the sound records of `bytes`, which may hold anything.
    fn take_records(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            match take_record::<T>(&mut bytes) {
                Some(LogRecord::Output(hash, output)) => drop(self.logged.insert(hash, output)),
                Some(LogRecord::Pinned(value)) => drop(self.pinned.get_or_insert(value.to_vec())),
                // A kill, or a run on another host, tore a record. Its task will run again.
                None => bytes = &bytes[1..],
            }
        }
    }

    /// What `read` gave when this search first began. A resumed search needs the same input to make
    /// the same tasks, even though its own results have changed the file that it read.
    pub fn pin<V: Serialize + DeserializeOwned + Default + PartialEq>(
        &mut self,
        read: impl FnOnce() -> Result<V>,
    ) -> Result<V> {
        match self.pinned.take().and_then(|bytes| decode_value(&bytes).ok()) {
            Some(value) => return Ok(value),
            // The default value is not logged.
            None if !self.logged.is_empty() => return Ok(V::default()),
            None => {}
        }
        let value = read()?;
        if value != V::default() {
            self.append(&encode_value(&(PINNED, &value)))?;
        }
        Ok(value)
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
        self.append(&encode_value(&(hash, finished)))
    }

    fn append(&mut self, body: &[u8]) -> Result<()> {
        let (length, checksum) = (body.len() as u32, XxHash3_64::oneshot(body));
        let record = [&length.to_le_bytes()[..], &checksum.to_le_bytes(), body].concat();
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

enum LogRecord<'a, T: Task> {
    Output(TaskHash, T::Output),
    Pinned(&'a [u8]),
}

/// Takes a sound record off the front of `bytes`, if one starts there.
fn take_record<'a, T: Task>(bytes: &mut &'a [u8]) -> Option<LogRecord<'a, T>> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    // Decoding comes first because it fails early on garbage, whereas the checksum reads all of it.
    let record = match body.strip_prefix(PINNED) {
        Some(value) => LogRecord::Pinned(value),
        None => {
            let (hash, (_, output)): (TaskHash, Finished<T>) = decode_value(body).ok()?;
            LogRecord::Output(hash, output)
        }
    };
    (XxHash3_64::oneshot(body) == u64::from_le_bytes(*checksum)).then_some(())?;
    *bytes = rest;
    Some(record)
}
