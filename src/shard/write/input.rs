//! Where the data of each new stripe comes from.

use std::io::{self, Read, Seek, SeekFrom};

use crate::shard::format::{Description, Geometry};
use crate::{Codec, Error, Result};

pub(crate) trait Feed {
    /// Reads the data of stripe `number`, the next one, into the start of `buffer`. Returns the length
    /// of the file as far as that is known, by which this stripe is whole or past the end.
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64>;

    /// Refuses a `digest` of what was read that shows the file to have changed.
    fn check(&self, _digest: &[u8; blake3::OUT_LEN]) -> io::Result<()> {
        Ok(())
    }
}

/// A file that is read once, from start to end.
pub(crate) struct Streamed<R> {
    input: R,
    len: u64,
}

impl<R> Streamed<R> {
    pub fn new(input: R) -> Self {
        Self { input, len: 0 }
    }
}

impl<R: Read> Feed for Streamed<R> {
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64> {
        // After a short stripe, a terminal would wait for a second end of input.
        if self.len == number * geometry.stripe_len() as u64 {
            self.len += read_fully(&mut self.input, buffer)? as u64;
        }
        Ok(self.len)
    }
}

/// A file that has been read once for its digest, and is now read a piece of each span at a time.
pub(crate) struct Spans<R> {
    input: R,
    start: u64,
    pub geometry: Geometry,
    pub description: Description,
}

impl<R: Read + Seek> Spans<R> {
    /// Reads the file from `first`. Afterwards `input` must have the same bytes, from `start` on.
    #[cfg(feature = "cli")]
    pub fn after(codec: &Codec, first: &mut impl Read, (input, start): (R, u64)) -> Result<Self> {
        Self::of(codec, hash_all(first)?, (input, start))
    }

    /// The file is what is left of `input`.
    pub fn new(codec: &Codec, mut input: R) -> Result<Self> {
        let start = input.stream_position().map_err(|cause| Error::Input { cause })?;
        Self::of(codec, hash_all(&mut input)?, (input, start))
    }

    fn of(codec: &Codec, hasher: blake3::Hasher, (input, start): (R, u64)) -> Result<Self> {
        let geometry = Geometry::contiguous(codec, hasher.count())?;
        let description = geometry.describe(hasher.count(), hasher.finalize().into());
        Ok(Self { input, start, geometry, description })
    }
}

fn hash_all(input: &mut impl Read) -> Result<blake3::Hasher> {
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(input).map_err(|cause| Error::Input { cause })?;
    Ok(hasher)
}

impl<R: Read + Seek> Feed for Spans<R> {
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64> {
        let (file_len, mut at) = (self.description.file_len, 0);
        for piece in geometry.pieces(number..number + 1, file_len) {
            let part = &mut buffer[at..][..(piece.end - piece.start) as usize];
            self.input.seek(SeekFrom::Start(self.start + piece.start))?;
            if read_fully(&mut self.input, part)? < part.len() {
                return Err(changed());
            }
            at += part.len();
        }
        Ok(file_len)
    }

    fn check(&self, digest: &[u8; blake3::OUT_LEN]) -> io::Result<()> {
        if *digest == self.description.digest { Ok(()) } else { Err(changed()) }
    }
}

pub(crate) fn changed() -> io::Error {
    io::Error::other(
        "it changed while it was being read; stop what writes to it, or use a snapshot",
    )
}

/// Stops short of filling `buffer` only at the end of the input.
fn read_fully(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
