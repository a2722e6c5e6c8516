//! The code families. Each is a file that builds a parity-check matrix, or stages that solve one.
//!
//! What these files build is frozen: parity that users have stored depends on it.

mod dispatch;
mod families;
mod family;
mod linear;
mod shards;

pub(crate) use families::carousel::{Rotation, Seat};
pub(crate) use family::{Family, Name, Raid6};
pub(crate) use linear::Code;
pub(crate) use shards::Shards;
