//! The native methods of `caco-hadoop.jar`. The Java classes document what each takes and returns.

mod coder;
mod failure;
mod memory;
mod shards;
mod streams;
