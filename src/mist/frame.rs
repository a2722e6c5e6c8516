//! The message that one edge carries for one stripe.
//!
//! A frame is the payload, the length of the stripe's data, and a checksum. The checksum also
//! covers the stripe's number and which payload this is. A stripe with no data ends the stream.

use twox_hash::XxHash3_64;

use super::topology::Payload;
use crate::serial::encode_value;

/// The bytes after the payload: the length of the data, and the checksum.
pub(super) const TRAILER_LEN: usize = 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Frame(pub Vec<u8>);

fn checksum(bytes: &[u8], stripe: u64, payload: Payload) -> [u8; 8] {
    XxHash3_64::oneshot(&encode_value(&(stripe, payload, XxHash3_64::oneshot(bytes)))).to_le_bytes()
}

impl Frame {
    /// An unsealed frame whose payload is `len` zeros.
    pub fn blank(len: usize) -> Self {
        Self(vec![0; len + TRAILER_LEN])
    }

    pub fn payload(&self) -> &[u8] {
        &self.0[..self.0.len().saturating_sub(TRAILER_LEN)]
    }

    pub fn payload_mut(&mut self) -> &mut [u8] {
        let len = self.payload().len();
        &mut self.0[..len]
    }

    /// Fills in the trailer, once the payload is complete.
    pub fn seal(&mut self, stripe: u64, payload: Payload, data_len: usize) {
        self.0.truncate(self.payload().len());
        self.0.extend((data_len as u64).to_le_bytes());
        self.0.extend(checksum(&self.0, stripe, payload));
    }

    /// Checks that this frame was sealed for `stripe` and `payload`, and is undamaged. If so,
    /// returns the length of the stripe's data.
    pub fn open(&self, stripe: u64, payload: Payload) -> Option<usize> {
        let (covered, stored) = self.0.split_last_chunk()?;
        let data_len = u64::from_le_bytes(*covered.last_chunk()?);
        (*stored == checksum(covered, stripe, payload)).then_some(data_len as usize)
    }
}
