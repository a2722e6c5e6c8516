//! Reading the data of each stripe from the file that is being encoded.

use std::io::{self, Read, Seek, SeekFrom};

use crate::shard::format::{Description, Geometry};
use crate::{Codec, Error, Result};

/// The file that is being encoded, read one stripe at a time.
pub(crate) trait StripeInput {
    /// Reads the data of stripe `number` into the start of `buffer`. Stripes must be read in order.
    /// Returns the file's length, or for a stream the bytes read so far, from which the caller can
    /// tell how much data the stripe has.
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64>;

    /// Fails if the `digest` of all that was read shows that the file has changed.
    fn check(&self, _digest: &[u8; blake3::OUT_LEN]) -> io::Result<()> {
        Ok(())
    }
}

/// The input of the striped layout, which is read once, from start to end.
pub(crate) struct StreamInput<R> {
    input: R,
    len: u64,
}

impl<R> StreamInput<R> {
    pub fn new(input: R) -> Self {
        Self { input, len: 0 }
    }
}

impl<R: Read> StripeInput for StreamInput<R> {
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64> {
        // After a short stripe, a terminal would wait for a second end of input.
        if self.len == number * geometry.stripe_len() as u64 {
            self.len += read_fully(&mut self.input, buffer)? as u64;
        }
        Ok(self.len)
    }
}

/// The input of the contiguous layout. It is read once for its length and digest, and then again, a
/// piece of each span at a time.
pub(crate) struct SpanInput<R> {
    input: R,
    start: u64,
    pub geometry: Geometry,
    pub description: Description,
}

impl<R: Read + Seek> SpanInput<R> {
    /// Takes the length and the digest from `first`. Once that has been read, `input` must hold the
    /// same bytes from offset `start` on.
    #[cfg(feature = "cli")]
    pub fn after(codec: &Codec, first: &mut impl Read, (input, start): (R, u64)) -> Result<Self> {
        Self::of(codec, hash_all(first)?, (input, start))
    }

    /// Takes the rest of `input` as the file, and reads it for its length and digest.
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

impl<R: Read + Seek> StripeInput for SpanInput<R> {
    fn fill(&mut self, geometry: &Geometry, number: u64, buffer: &mut [u8]) -> io::Result<u64> {
        let (file_len, mut at) = (self.description.file_len, 0);
        for piece in geometry.pieces(number..number + 1, file_len) {
            let part = &mut buffer[at..][..(piece.end - piece.start) as usize];
            self.input.seek(SeekFrom::Start(self.start + piece.start))?;
            if read_fully(&mut self.input, part)? < part.len() {
                return Err(input_changed());
            }
            at += part.len();
        }
        Ok(file_len)
    }

    fn check(&self, digest: &[u8; blake3::OUT_LEN]) -> io::Result<()> {
        if *digest == self.description.digest { Ok(()) } else { Err(input_changed()) }
    }
}

/// The error for an input that has changed while it was being read.
pub(crate) fn input_changed() -> io::Error {
    io::Error::other(
        "it changed while it was being read; stop what writes to it, or use a snapshot",
    )
}

/// Reads until `buffer` is full or the input ends, and returns the count.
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
