//! Erasure codes with the fewest XORs.
//!
//! A [`Codec`] turns k data shards into m parity shards, and rebuilds lost shards from the others. It
//! compiles its code to AVX-512, AVX2 or NEON at run time, and every CPU writes the same bytes.
//!
//! ```
//! let codec = caco::Codec::new(10, 4)?;
//! let mut shards = codec.split(b"any ten of the fourteen shards restore this");
//! codec.encode_shards(&mut shards)?;
//!
//! shards[0].fill(0);
//! shards[12].fill(0);
//! codec.reconstruct(&mut shards, &[0, 12])?;
//! assert_eq!(codec.join(&shards, 43)?, b"any ten of the fourteen shards restore this");
//! # Ok::<(), caco::Error>(())
//! ```
//!
//! A codec must be told which shards are lost: it cannot tell a damaged shard from a sound one. The
//! [`shard`] module adds the checksums that can.
//!
//! # Where to start
//!
//! | to | use |
//! | --- | --- |
//! | encode and rebuild buffers | [`Codec::new`], [`Codec::encode`] and [`Codec::reconstruct`] |
//! | name any code by a string, such as `"lrc k=12 m=4"` | [`str::parse`] and [`Codec::spec`] |
//! | repair one shard with little traffic | [`Codec::clay`], [`Codec::lrc`] or [`Codec::msr`], and [`Repair`] |
//! | read and write another library's parity | [`Codec::isal_cauchy`], [`Codec::backblaze`] and the constructors beside them |
//! | multiply by a matrix that comes with each call | [`MatrixCoder`] |
//! | write and read shards that describe and check themselves | [`shard`] |
//! | search for a code, or for the XORs of any bit matrix | [`search`] |
//! | run the codes that a search has found | [`Table`] and [`Codec::from_scheme`] |
//! | choose an instruction set | [`Kernel`] |
//!
//! Every call that can fail returns an [`Error`], and bad input never causes a panic.
//!
//! # Features
//!
//! The package is `caco-ec`, and the crate is `caco`. A library user wants `default-features = false`.
//!
//! - `cli`, on by default, builds the `caco` command.
//! - `mpi` lets that command run on a cluster, with MPICH or Open MPI.
//!
//! # Compatibility
//!
//! Parity, shards and tables that one release wrote open in every later release. The manual, which
//! specifies those formats, is in the package's `docs/` folder.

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
mod fork_safe;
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

/// The README's example is compiled and run as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
