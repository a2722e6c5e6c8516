//! Values as bytes, for tables, checkpoints, manifests and messages between ranks.

use bincode::config::{Config, standard};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most bytes that one value may have.
pub(crate) const MAX_PAYLOAD: usize = 64 << 20;

/// The settings of bincode, which are spelt out because they are part of the stored formats. The
/// limit has a factor of 8 because bincode counts each integer at its full width.
fn config() -> impl Config {
    standard().with_little_endian().with_variable_int_encoding().with_limit::<{ 8 * MAX_PAYLOAD }>()
}

pub(crate) fn encode_value(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, config()).expect("plain data always serialises")
}

/// Decodes a value that takes up all of `bytes`, or says why they are not one.
pub(crate) fn decode_value<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match bincode::serde::borrow_decode_from_slice(bytes, config()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        Ok(_) => Err("there are bytes after the end".into()),
        Err(error) => Err(error.to_string()),
    }
}
