//! One file for each subcommand, which parses its arguments, calls the library and prints.

pub(super) mod bench;
pub(super) mod completions;
pub(super) mod decode;
pub(super) mod encode;
pub(super) mod gather;
pub(super) mod info;
pub(super) mod man;
pub(super) mod repair;
pub(super) mod schedule;
pub(super) mod search;
pub(super) mod spread;
pub(super) mod table;
pub(super) mod verify;
