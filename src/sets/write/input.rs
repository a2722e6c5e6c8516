//! The file that a command reads, which may be standard input, and must not change meanwhile.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use twox_hash::XxHash3_64;

use crate::atomic::Rights;
use crate::shard::{SpanInput, input_changed};
use crate::system;
use crate::{Codec, Error, Result};

/// How long a file must have been unchanged before its times can be trusted to show the next
/// change. Until then they may miss a write in the same clock tick as the last one, or writes to a
/// mapped page that the system has not yet written out.
pub(crate) const TIMES_RELIABLE_AFTER: Duration = Duration::from_secs(60);

/// Which bytes of the file go into which shard.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum ShardLayout {
    /// The shards take turns, block by block; the input is read once
    #[default]
    Striped,
    /// Each shard that holds data has one span of the file; the input is read twice
    Contiguous,
}

/// The bytes to encode, with their length and rights where those are known.
pub(crate) struct Input {
    pub path: PathBuf,
    pub reader: Box<dyn Read + Send>,
    pub len: Option<u64>,
    pub rights: Option<Rights>,
    /// The file and the offset at which the input starts, if the input can be read a second time.
    stored: Option<(File, u64)>,
}

impl Input {
    /// Opens the file at `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let is_standard = path == Path::new("-");
        let file = if is_standard { system::file_of(io::stdin()) } else { File::open(path) };
        let mut file = file.map_err(Error::io("open", path))?;
        let metadata = file.metadata().map_err(Error::io("open", path))?;
        if metadata.is_dir() {
            let why = "it is a folder, which only `caco encode` takes";
            return Err(Error::io("read", path)(io::Error::other(why)));
        }
        let is_stored = metadata.is_file() || system::is_disk(&metadata);
        // A pipe or a terminal on standard input says nothing of who may see what comes through.
        let rights = Rights::of(&file).filter(|_| is_stored || !is_standard);
        let Some(start) = file.stream_position().ok().filter(|_| is_stored) else {
            return Ok(Self::of_stream(path, file, rights));
        };
        let len = metadata.is_file().then_some(metadata.len().saturating_sub(start));
        let age = system::last_change(&metadata).and_then(|time| time.elapsed().ok());
        let has_reliable_times =
            metadata.is_file() && age.is_some_and(|age| age > TIMES_RELIABLE_AFTER);
        let stored = Some((file.try_clone().map_err(Error::io("open", path))?, start));
        let (count, hash) = (0, Some(XxHash3_64::new()));
        let reader = ChangeDetector { file, metadata, has_reliable_times, start, count, hash };
        Ok(Self { len, stored, ..Self::of_stream(path, reader, rights) })
    }

    pub fn of_bytes(bytes: Vec<u8>, rights: Option<Rights>) -> Self {
        let len = Some(bytes.len() as u64);
        Self { len, ..Self::of_stream(Path::new(""), io::Cursor::new(bytes), rights) }
    }

    /// An input of unknown length that can be read only once.
    fn of_stream(path: &Path, reader: impl Read + Send + 'static, rights: Option<Rights>) -> Self {
        Self { path: path.to_owned(), reader: Box::new(reader), len: None, rights, stored: None }
    }

    /// Makes the first of the contiguous layout's two passes over the input. A stream cannot be
    /// read twice, so it is copied to a nameless file in `folder`.
    pub fn into_spans(mut self, codec: &Codec, folder: &Path) -> Result<SpanInput<File>> {
        if let Some(stored) = self.stored {
            return SpanInput::after(codec, &mut self.reader, stored);
        }
        let failed = Error::io("keep a copy of the input in", folder);
        let mut copy = tempfile::tempfile_in(folder).map_err(&failed)?;
        io::copy(&mut self.reader, &mut copy).and_then(|_| copy.rewind()).map_err(&failed)?;
        SpanInput::new(codec, copy)
    }
}

/// A reader that fails if its file changes. It reports the end only once it is sure that the bytes
/// it returned are what the file held at one moment.
struct ChangeDetector {
    file: File,
    /// The file's metadata when it was opened.
    metadata: Metadata,
    /// Whether any change would show in the file's times. That is never so for a block device.
    has_reliable_times: bool,
    /// The offset at which reading started.
    start: u64,
    /// The number of bytes read so far.
    count: u64,
    /// The hash of the bytes read so far, or `None` once the end has been reached and checked.
    hash: Option<XxHash3_64>,
}

impl ChangeDetector {
    /// Reads the file a second time, and tells whether its bytes still have this `hash`.
    fn has_hash(&mut self, hash: u64) -> io::Result<bool> {
        self.file.seek(SeekFrom::Start(self.start))?;
        let mut again = (&self.file).take(self.count + 1);
        let (mut hasher, mut chunk) = (XxHash3_64::new(), vec![0; 256 << 10]);
        while let count @ 1.. = again.read(&mut chunk)? {
            hasher.write(&chunk[..count]);
        }
        Ok(hasher.finish() == hash)
    }
}

impl Read for ChangeDetector {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(hash) = self.hash.as_mut().filter(|_| !into.is_empty()) else { return Ok(0) };
        let count = self.file.read(into)?;
        hash.write(&into[..count]);
        self.count += count as u64;
        let (hash, now) = (hash.finish(), self.file.metadata()?);
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        let mut is_same = stamp(&now) == stamp(&self.metadata);
        if is_same && count == 0 {
            // A rename or a new mode also updates the time of change, so a new time is no proof of
            // new content. A second reading decides.
            let is_untouched = system::last_change(&now) == system::last_change(&self.metadata);
            let is_sure =
                self.has_reliable_times && is_untouched && self.start + self.count == now.len();
            is_same = is_sure || self.has_hash(hash)?;
            self.hash.take_if(|_| is_same);
        }
        if is_same { Ok(count) } else { Err(input_changed()) }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    /// Reads half of a file, calls `meanwhile`, and reads on.
    fn read_around(meanwhile: impl FnOnce(&Path)) -> io::Result<usize> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("in");
        std::fs::write(&path, [1; 2000]).unwrap();
        let mut reader = Input::open(&path).unwrap().reader;
        reader.read_exact(&mut [0; 1000]).unwrap();
        meanwhile(&path);
        reader.read_to_end(&mut Vec::new())
    }

    #[test]
    fn a_change_is_caught_even_if_the_time_is_set_back() {
        let error = read_around(|path| {
            let file = File::options().write(true).open(path).unwrap();
            let time = file.metadata().unwrap().modified().unwrap();
            file.write_all_at(&[2; 2000], 0).unwrap();
            file.set_modified(time).unwrap();
        });
        assert!(error.unwrap_err().to_string().contains("changed"));
    }

    #[test]
    fn a_new_name_is_no_change() {
        let rest = read_around(|path| std::fs::rename(path, path.with_extension("old")).unwrap());
        assert_eq!(rest.unwrap(), 1000);
    }
}
