//! Files that appear whole or not at all, and the locks that order their writers.
//!
//! A file is written in these steps:
//!
//! 1. `partials` creates it under a temporary name, which identifies the writing `process`.
//! 2. `file` holds it while it is written, and then gives it the rights that `access` and `acl`
//!    work out.
//! 3. `name_lock` locks its final name, against commands on any host.
//! 4. `batch` renames it into place, together with the files that belong with it.
//!
//! `cleanup` removes what a killed command leaves. `update_lock` does all the steps for a file that
//! is read, changed and written back, such as a table. `paths` and `periodic` are helpers.

mod access;
mod acl;
#[cfg(feature = "cli")]
mod batch;
#[cfg(feature = "cli")]
mod cleanup;
#[cfg(feature = "cli")]
mod file;
#[cfg(feature = "cli")]
mod name_lock;
mod partials;
mod paths;
#[cfg(feature = "cli")]
mod periodic;
mod process;
mod update_lock;

#[cfg(all(feature = "cli", unix))]
pub(crate) use cleanup::abandon_all;
pub(crate) use partials::{check_writable, remove_abandoned_partials};
pub(crate) use paths::{folder_of, resolved, with_suffix};
pub(crate) use update_lock::update;
#[cfg(feature = "cli")]
pub(crate) use {
    access::{Permission, Rights, RightsRule},
    batch::{commit_all, with_writeback},
    cleanup::remove_abandoned,
    file::AtomicFile,
    name_lock::{Holder, NameLock, is_lock, is_token},
    partials::is_partial,
    paths::{create_folder, create_folder_within, exists, parent, real, sync_folder},
};
