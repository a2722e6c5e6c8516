//! Values as bytes, for tables, checkpoints, manifests and messages between ranks.

use std::fmt;
use std::marker::PhantomData;

use bincode::config::{Config, standard};
use serde::de::{self, DeserializeOwned, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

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
pub(crate) fn decode_value<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, String> {
    let value = take_value(&mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err("there are bytes after the end".into()) }
}

/// Takes a value off the front of `bytes`, or says why none starts there.
pub(crate) fn take_value<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, String> {
    let decoded = bincode::serde::borrow_decode_from_slice(bytes, config());
    let (value, used) = decoded.map_err(|error| match error {
        bincode::error::DecodeError::OtherString(why) => why,
        error => error.to_string(),
    })?;
    *bytes = &bytes[used..];
    Ok(value)
}

/// Deserialises a list, and refuses it as soon as it has over `MOST` items. An item can take twenty
/// times more memory than it has bytes, so the limit on the bytes is not enough.
pub(crate) fn at_most<'de, D: Deserializer<'de>, T: Deserialize<'de>, const MOST: usize>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    struct ListVisitor<T, const MOST: usize>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>, const MOST: usize> Visitor<'de> for ListVisitor<T, MOST> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(f, "a list of at most {MOST} items")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Vec<T>, A::Error> {
            let mut list = Vec::with_capacity(items.size_hint().unwrap_or(0).min(MOST));
            while let Some(item) = items.next_element()? {
                if list.len() == MOST {
                    return Err(de::Error::custom(format!("a list has over {MOST} items")));
                }
                list.push(item);
            }
            Ok(list)
        }
    }

    deserializer.deserialize_seq(ListVisitor::<T, MOST>(PhantomData))
}
