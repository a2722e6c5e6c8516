//! Writing one shard, block by block.

use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;
use twox_hash::XxHash3_64;

use crate::shard::format::{CHECKSUM_LEN, Description, Geometry, SetId, checksum};
use crate::{Error, Result};

/// The bytes of block hashes that a shard keeps in memory, which cover about 2 GiB of blocks. More
/// go to a temporary file.
const HASHES_IN_MEMORY: usize = 64 << 10;

/// Writes a shard whose description is not known yet, because the file has not been read to its
/// end. The description and the checksums stay zero until [`finish`](Self::finish) fills them in.
pub(crate) struct BackfillingWriter<W> {
    output: W,
    index: usize,
    hashes: SpooledTempFile,
}

impl<W: Write + Seek> BackfillingWriter<W> {
    pub fn new(mut output: W, index: usize, geometry: &Geometry) -> Result<Self> {
        let blank = vec![0; geometry.description_len() as usize];
        output.rewind().and_then(|()| output.write_all(&blank)).map_err(failed(index))?;
        Ok(Self { output, index, hashes: SpooledTempFile::new(HASHES_IN_MEMORY) })
    }

    pub fn push(&mut self, block: &[u8]) -> Result<()> {
        let hash = XxHash3_64::oneshot(block).to_le_bytes();
        self.hashes.write_all(&hash).map_err(Error::io("write to", &std::env::temp_dir()))?;
        write_both(&mut self.output, block, &[0; CHECKSUM_LEN]).map_err(failed(self.index))
    }

    pub fn finish(mut self, geometry: &Geometry, description: &Description) -> Result<()> {
        let (set, bytes) = (description.set_id(), description.to_bytes(self.index));
        let mut finish = || -> io::Result<()> {
            self.output.write_all(&bytes)?;
            self.hashes.rewind()?;
            for number in 0..geometry.blocks(description.file_len) {
                let (offset, len) = geometry.block(number, description.file_len);
                let mut hash = [0; 8];
                self.hashes.read_exact(&mut hash)?;
                let checksum = checksum(&set, self.index, number, u64::from_le_bytes(hash));
                self.output.seek(SeekFrom::Start(offset + len as u64))?;
                self.output.write_all(&checksum)?;
            }
            self.output.rewind()?;
            self.output.write_all(&bytes)?;
            self.output.flush()?;
            if self.output.seek(SeekFrom::End(0))? != geometry.shard_len(description.file_len) {
                return Err(io::Error::other("the writer was not empty, or can only append"));
            }
            Ok(())
        };
        finish().map_err(failed(self.index))
    }
}

/// Writes a shard whose description is known, from start to end, without seeking.
pub(crate) struct ShardWriter<W> {
    output: W,
    pub index: usize,
    set: SetId,
    description: Vec<u8>,
    blocks: u64,
}

impl<W: Write> ShardWriter<W> {
    pub fn new(mut output: W, index: usize, description: &Description) -> Result<Self> {
        let bytes = description.to_bytes(index);
        output.write_all(&bytes).map_err(failed(index))?;
        Ok(Self { output, index, set: description.set_id(), description: bytes, blocks: 0 })
    }

    pub fn push(&mut self, block: &[u8]) -> Result<()> {
        let checksum = checksum(&self.set, self.index, self.blocks, XxHash3_64::oneshot(block));
        self.blocks += 1;
        write_both(&mut self.output, block, &checksum).map_err(failed(self.index))
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.write_all(&self.description).map_err(failed(self.index))?;
        self.output.flush().map_err(failed(self.index))
    }
}

fn failed(index: usize) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Output { shard: Some(index), cause }
}

/// Writes `first` and then `second`, in one system call where the writer allows.
fn write_both(output: &mut impl Write, first: &[u8], second: &[u8]) -> io::Result<()> {
    let written = match output.write_vectored(&[IoSlice::new(first), IoSlice::new(second)]) {
        Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
        other => other?,
    };
    output.write_all(&first[written.min(first.len())..])?;
    output.write_all(&second[written.saturating_sub(first.len())..])
}
