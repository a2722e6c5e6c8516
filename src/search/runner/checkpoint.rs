//! The outcomes of a batch's finished tasks, kept beside the table until the batch ends.
//!
//! An outcome is filed under a hash of its whole task, so it can only ever answer that task. Twins
//! of a batch share the file with no lock: they only append, and a reader skips what is torn.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

use crate::atomic::with_suffix;
use crate::field::Shape;
use crate::search::schemes::options::Options;
use crate::search::schemes::task::{Outcome, SchemeTask};
use crate::serial::{decode_value, encode_value};
use crate::{Error, Result};

type TaskHash = [u8; blake3::OUT_LEN];

/// Records follow one another: a 4-byte length, an 8-byte checksum, and then a key and an outcome.
pub(crate) struct Checkpoint {
    path: PathBuf,
    file: File,
    recalled: HashMap<TaskHash, Outcome>,
}

/// Another release may search differently, so its outcomes are not used.
fn digest(value: &impl serde::Serialize) -> blake3::Hash {
    blake3::hash(&encode_value(&(env!("CARGO_PKG_VERSION"), value)))
}

impl Checkpoint {
    /// Opens or starts the checkpoint of this very batch, so other batches do not disturb it.
    pub fn open(table: &Path, shapes: &[Shape], options: &Options) -> Result<Self> {
        let batch = digest(&(shapes, options)).to_hex();
        let path = with_suffix(table, &format!(".{}.checkpoint", &batch[..12]));
        let open = || -> io::Result<(File, HashMap<TaskHash, Outcome>)> {
            let mut file = open_log(&path)?;
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            let (mut rest, mut recalled) = (&bytes[..], HashMap::new());
            while !rest.is_empty() {
                match take_record(&mut rest) {
                    Some((key, outcome)) => drop(recalled.insert(key, outcome)),
                    // A kill, or a twin on another host, tore a record. Its task will run again.
                    None => rest = &rest[1..],
                }
            }
            Ok((file, recalled))
        };
        let (file, recalled) = open().map_err(Error::io("open", &path))?;
        Ok(Self { path, file, recalled })
    }

    /// The number of tasks that an earlier run finished and this one has not yet skipped.
    pub fn len(&self) -> usize {
        self.recalled.len()
    }

    pub(crate) fn key(task: &SchemeTask) -> TaskHash {
        digest(task).into()
    }

    pub(crate) fn recall(&mut self, key: TaskHash) -> Option<Outcome> {
        self.recalled.remove(&key)
    }

    pub(crate) fn record(&mut self, key: TaskHash, outcome: &Outcome) -> Result<()> {
        let body = encode_value(&(key, outcome));
        let (length, checksum) = (body.len() as u32, XxHash3_64::oneshot(&body));
        let record = [&length.to_le_bytes()[..], &checksum.to_le_bytes(), &body].concat();
        let written = match self.file.write_all(&record) {
            // A twin on another host has finished, and removed the file.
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

    /// Removes the file, once the table holds the results.
    pub fn discard(self) {
        // A twin of this batch may have removed it already.
        let _ = fs::remove_file(&self.path);
    }
}

fn open_log(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}

fn take_record(bytes: &mut &[u8]) -> Option<(TaskHash, Outcome)> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    // On bytes that are no record, decoding fails early, where the checksum would read them all.
    let record = decode_value(body).ok()?;
    (XxHash3_64::oneshot(body) == u64::from_le_bytes(*checksum)).then_some(())?;
    *bytes = rest;
    Some(record)
}
