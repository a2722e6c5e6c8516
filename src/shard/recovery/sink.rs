//! The destination of decoded bytes.

use std::io::{self, Seek, SeekFrom, Write};

type Put<'a> = Box<dyn FnMut(u64, &[u8]) -> io::Result<()> + Send + 'a>;

/// A writer that decoded bytes go to, in order or at their offsets.
pub(crate) struct Sink<'a> {
    /// Whether the sink takes bytes only in order, so that a file's spans must be read one by one.
    pub(super) is_ordered: bool,
    /// Writes bytes at an offset of the output.
    pub(super) put: Put<'a>,
}

impl<'a> Sink<'a> {
    /// A sink that writes to `output` in order.
    pub fn stream(mut output: impl Write + Send + 'a) -> Self {
        Self { is_ordered: true, put: Box::new(move |_, bytes| output.write_all(bytes)) }
    }

    /// A sink that writes at any offset, counted from where `output` stands. `output` must not be a
    /// file that can only append.
    pub fn seeking(mut output: impl Write + Seek + Send + 'a) -> Self {
        let mut position = 0;
        let put = move |offset: u64, bytes: &[u8]| {
            if offset != position {
                output.seek(SeekFrom::Current(offset as i64 - position as i64))?;
            }
            position = offset + bytes.len() as u64;
            output.write_all(bytes)
        };
        Self { is_ordered: false, put: Box::new(put) }
    }

    /// Makes the sink call `progress` with the length of each write.
    #[cfg(feature = "cli")]
    pub fn reporting(mut self, mut progress: impl FnMut(u64) + Send + 'a) -> Self {
        let put = move |offset: u64, bytes: &[u8]| {
            (self.put)(offset, bytes).inspect(|()| progress(bytes.len() as u64))
        };
        Self { is_ordered: self.is_ordered, put: Box::new(put) }
    }
}
