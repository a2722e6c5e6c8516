#![doc = include_str!("../README.md")]

mod checks;
mod code;
mod errors;
mod field;
pub mod galois_8;
mod macros;
mod reed_solomon;
mod shard;
mod shard_by_shard;

pub use errors::{Error, SBSError};
pub use field::Field;
pub use reed_solomon::ReedSolomon;
pub use shard::ReconstructShard;
pub use shard_by_shard::ShardByShard;
