//! `libcaco`: [`caco::Codec`] for C. The comments on what is exported become `include/caco.h`.

#![allow(clippy::missing_safety_doc, reason = "the header's first lines are the contract")]

mod arguments;
mod codec;
mod coding;
mod failure;
mod ranges;
mod repair;
