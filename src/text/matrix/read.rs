//! Tells the forms of a matrix apart, and runs the steps that read each.

use std::io::Read;

use super::lines::{TextError, decode, lines};
use super::{cells, rows, sparse, wrapping};
use crate::field::BitMatrix;
use crate::{Error, Result};

/// The size of the largest text, which has room for the largest matrix as UTF-16 with generous
/// spacing and comments.
const MAX_BYTES: u64 = 16 << 20;

impl BitMatrix {
    /// Reads a matrix of up to 512 × 512 from text, in any form that `caco schedule` takes.
    ///
    /// It also returns a note on each thing that it skipped or assumed, such as a title or a header
    /// row. Show those to the user.
    ///
    /// # Errors
    /// If `source` fails, or the text is not a matrix. The message names the line.
    pub fn read(source: impl Read) -> Result<(Self, Vec<String>)> {
        let (mut bytes, mut notes) = (Vec::new(), Vec::new());
        source
            .take(MAX_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(|cause| Error::Input { cause })?;
        match parse(&bytes, &mut notes) {
            Ok(matrix) => Ok((matrix, notes)),
            Err(error) => Err(Error::Text { reason: error.to_string() }),
        }
    }
}

fn parse(bytes: &[u8], notes: &mut Vec<String>) -> Result<BitMatrix, TextError> {
    if bytes.len() as u64 > MAX_BYTES {
        return Err(TextError::TooLong);
    }
    let text = decode(bytes).replace("\r\n", "\n").replace('\u{FEFF}', "");
    let mut lines = lines(&text)?;
    if let Some(banner) = sparse::banner(&text) {
        return sparse::matrix_market(&banner, &lines);
    }
    let above = wrapping::skip_titles(&mut lines, notes);
    if let Some(matrix) = sparse::alist(&lines, notes) {
        return matrix;
    }
    wrapping::unwrap(&mut lines, notes);
    if !lines.iter().any(|line| line.text.contains(rows::BRACKETS.map(|pair| pair.0))) {
        cells::tidy(&mut lines, above.as_ref(), notes)?;
    }
    rows::read(&lines)
}
