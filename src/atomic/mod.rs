//! Files that appear whole or not at all.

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

pub(crate) use partials::{check_writable, sweep};
pub(crate) use paths::{folder_of, resolved, with_suffix};
pub(crate) use update_lock::update;
#[cfg(feature = "cli")]
pub(crate) use {
    access::{Access, Permission, Rights},
    batch::{commit_all, with_writeback},
    cleanup::{abandon_all, remove_abandoned},
    file::AtomicFile,
    name_lock::{Holder, NameLock, is_lock, is_token},
    partials::is_partial,
    paths::{create_folder, create_folder_within, exists, parent, real, sync_folder},
};
