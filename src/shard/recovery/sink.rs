//! Where decoded bytes go.

use std::io::{self, Seek, SeekFrom, Write};

type Put<'a> = Box<dyn FnMut(u64, &[u8]) -> io::Result<()> + Send + 'a>;

pub(crate) struct Sink<'a> {
    /// It takes bytes only in their order, so the spans of a file must be read one after another.
    pub(super) is_ordered: bool,
    /// Takes bytes, and their offset in the output.
    pub(super) put: Put<'a>,
}

impl<'a> Sink<'a> {
    pub fn stream(mut output: impl Write + Send + 'a) -> Self {
        Self { is_ordered: true, put: Box::new(move |_, bytes| output.write_all(bytes)) }
    }

    /// The output starts where `output` stands, which must not be one that can only append.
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

    /// Tells `progress` of each further so many bytes.
    #[cfg(feature = "cli")]
    pub fn reporting(mut self, mut progress: impl FnMut(u64) + Send + 'a) -> Self {
        let put = move |offset: u64, bytes: &[u8]| {
            (self.put)(offset, bytes).inspect(|()| progress(bytes.len() as u64))
        };
        Self { is_ordered: self.is_ordered, put: Box::new(put) }
    }
}
