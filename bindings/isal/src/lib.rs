//! `libcaco-isal`: the erasure-code functions of ISA-L's `erasure_code.h` and `gf_vect_mul.h`.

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
