//! `libcaco-isal`: the erasure-code functions of ISA-L's `erasure_code.h` and `gf_vect_mul.h`.
//!
//! Threads that need a static together each make it, and one result is kept. Nothing waits for a lock, so a
//! child that is forked beside a busy thread cannot hang.

#![allow(clippy::missing_safety_doc, reason = "the contract is ISA-L's")]

mod call;
mod coding;
mod field;
mod matrices;
mod overlap;
mod product;
mod stack;
mod status;
mod tables;
