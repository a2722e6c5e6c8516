//! The real binary, as people use it.

#![cfg(all(unix, feature = "cli"))]

mod contiguous;
mod damage;
mod disks;
mod families;
mod files;
mod formats;
#[cfg(target_os = "linux")]
mod histories;
#[cfg(target_os = "linux")]
mod interrupt;
mod kernels;
mod launchers;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(target_os = "linux")]
mod locks;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(target_os = "linux")]
mod overlaps;
mod placement;
mod reports;
mod rights;
mod safety;
mod schedule;
mod search;
mod sets;
mod support;
mod trees;
mod upgrades;
