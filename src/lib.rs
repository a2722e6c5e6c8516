#![doc = include_str!("../README.md")]

mod atomic;
mod budget;
mod cauchy;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod cluster;
mod code;
mod codec;
mod error;
mod field;
mod kernel;
#[cfg(feature = "cli")]
mod mist;
#[cfg(test)]
mod mutation;
#[cfg(test)]
mod reference;
mod rng;
mod schedule;
pub mod search;
mod serial;
#[cfg(feature = "cli")]
mod sets;
pub mod shard;
mod shown;
#[cfg(feature = "cli")]
mod system;
mod table;
mod text;
mod threads;

pub use codec::{Codec, Encoder, MatrixCoder, Repair};
pub use error::{Error, Result};
pub use kernel::Kernel;
pub use table::{Scheme, Table};

/// Reads a file as `caco schedule --from` does. Only the fuzzer's build has this entry.
#[cfg(fuzzing)]
pub fn read_from(path: &std::path::Path, matrix: &search::BitMatrix) -> Option<search::Schedule> {
    text::circuit::read(path, matrix).ok()
}

/// Reads a tree's manifest for the fuzzer, and returns its paths and its bytes as written back.
#[cfg(fuzzing)]
pub fn read_manifest(bytes: &[u8]) -> Option<(Vec<std::path::PathBuf>, Vec<u8>)> {
    let manifest = sets::Manifest::from_bytes(bytes).ok()?;
    Some((manifest.items.keys().cloned().collect(), manifest.to_bytes()))
}
