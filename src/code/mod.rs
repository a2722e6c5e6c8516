//! The code families. Each builds a parity-check matrix, or stages that solve one.
//!
//! What these files build is frozen: parity that users have stored depends on it.
//!
//! 1. `family` lists the families, and the names that users know codes by.
//! 2. `linear` is the [`Code`] that every family builds, and `shards` is a set of its shards.
//! 3. `families/` has one file for each construction.
//! 4. `dispatch` has the questions about a code whose answers depend on its family.
//!
//! # Adding a family
//!
//! 1. Write a constructor of [`Code`] in a new file of `families/`, with a `mod` line in
//!    `families/mod.rs`. It checks the parameters and builds the matrix; `lrc.rs` is a short
//!    example. Encoding, decoding and updates all follow from that matrix.
//! 2. In `family.rs`, add a variant to [`Family`], and one to [`Name`] with its row in `NAMES`.
//! 3. In `dispatch.rs`, add the family to `name` and `is_mds`. The other questions have a default,
//!    which suits a systematic code that has one region to a shard and is given by its matrix.
//! 4. In `codec/`, build the code from its spec, in the match on [`Name`] in `naming.rs`. If the
//!    family has a key of its own, also write that key in `Codec::spec` there.
//! 5. In `shard/`, give the family a number in `StoredCode`, so that shard files can hold it.
//!
//! After step 2, the compiler points to the matches of steps 3 to 5, except the one that reads a
//! stored number back. The command line takes its names and help from `NAMES`, and needs a change
//! only for a new key. Another library's matrix for a known family needs only a constructor, a name
//! and step 4.
//!
//! Three files outside this folder treat some families specially, and have a default for the rest.
//! `codec/plan.rs` has the cheap repairs, `codec/promotion.rs` a hint for RAID-6, and `mist/build.rs`
//! the topologies. That last default needs an MDS code, so any other family needs its own.
//!
//! Before a release, pin the family's parity in `tests/data`, and describe it in `docs/codes.md` and
//! `docs/formats.md`. A constructor in `codec/constructors.rs` is a convenience for library users.

mod dispatch;
mod families;
mod family;
mod linear;
mod shards;

pub(crate) use families::carousel::{Rotation, ShardSlot};
pub(crate) use family::{Family, Name, Raid6};
pub(crate) use linear::Code;
pub(crate) use shards::Shards;
