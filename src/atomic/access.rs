//! Who may read and write a new file.

use std::fs::{File, Metadata};
use std::io;
use std::num::NonZeroU64;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::acl::Acl;

/// A file's permissions and owners. Only Unix has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Rights {
    /// The most that a file with these owners and no ACL may allow, to be no more open than this.
    mode: u32,
    user: u32,
    group: u32,
    /// The mode that `stat` shows. With an ACL, it may look more open than the file is.
    shown_mode: u32,
    acl_digest: Option<NonZeroU64>,
}

impl Rights {
    #[cfg(feature = "cli")]
    pub fn of(file: &File) -> Option<Self> {
        Some(system::rights(&file.metadata().ok()?)?.with_acl(&Acl::of(file)))
    }

    #[cfg(feature = "cli")]
    pub fn of_path(path: &Path) -> Option<Self> {
        Some(system::rights(&path.metadata().ok()?)?.with_acl(&Acl::of_path(path)))
    }

    fn with_acl(self, acl: &io::Result<Option<Acl>>) -> Self {
        match acl {
            Ok(None) => self,
            Ok(Some(acl)) => {
                Self { mode: acl.plain_mode(), acl_digest: Some(acl.digest()), ..self }
            }
            // An ACL that cannot be read may keep anybody out.
            Err(_) => Self { mode: self.mode & 0o700, ..self },
        }
    }

    /// The most that a file of `group` may allow, for it to be no more open than this.
    fn ceiling(self, group: u32) -> u32 {
        if group == self.group { self.mode } else { for_any_group(self.mode) }
    }

    /// Rights that allow everything to the owner and to those who have `permission` here, and nothing
    /// to anyone else. What is behind a folder can be kept [`within`](Self::within) those.
    #[cfg(feature = "cli")]
    pub fn allowing(self, permission: Permission) -> Self {
        let class =
            |shift: u32| if self.mode >> shift & permission as u32 == 0 { 0 } else { 0o7 << shift };
        let mode = 0o700 | class(3) | class(0);
        Self { mode, shown_mode: mode, acl_digest: None, ..self }
    }

    /// The same, but its owner may do anything.
    #[cfg(feature = "cli")]
    pub(super) fn open_to_owner(self) -> Self {
        Self { mode: self.mode | 0o700, shown_mode: self.shown_mode | 0o700, ..self }
    }

    /// The most open mode that allows nobody more than these rights do, without an ACL.
    #[cfg(feature = "cli")]
    pub fn plain_mode(self) -> u32 {
        self.mode
    }

    /// The same, for a file that may have any group.
    #[cfg(feature = "cli")]
    pub(super) fn mode_for_any_group(self) -> u32 {
        for_any_group(self.mode)
    }

    /// No more open than either.
    #[cfg(feature = "cli")]
    pub fn within(self, other: Self) -> Self {
        let mode = self.mode & other.ceiling(self.group);
        Self { mode, shown_mode: mode, acl_digest: None, ..self }
    }
}

/// One of the three bits that a mode has for each class of user.
#[cfg(feature = "cli")]
#[derive(Clone, Copy)]
pub(crate) enum Permission {
    Read = 4,
    Search = 1,
}

/// The rights and the ACL of the regular file at `path`, if there is one.
fn replaced(path: &Path) -> Option<(Rights, Option<Acl>)> {
    let rights = system::rights(&path.metadata().ok().filter(Metadata::is_file)?)?;
    let acl = Acl::of_path(path);
    Some((rights.with_acl(&acl), acl.ok().flatten()))
}

/// `mode`, with the group and the others allowed only what both were.
fn for_any_group(mode: u32) -> u32 {
    let both = mode & (mode >> 3) & 0o7;
    (mode & 0o700) | (both << 3) | both
}

/// What a new file is to allow.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Access {
    /// What the file that it replaces did, or else what the umask does.
    Usual,
    /// The same, but no more than the source of its data.
    Within(Rights),
    Exactly(Rights),
    /// This mode, whatever the umask, with the usual owners.
    Mode(u32),
}

impl Access {
    #[cfg(feature = "cli")]
    pub fn within(source: Option<Rights>) -> Self {
        source.map_or(Self::Usual, Self::Within)
    }

    /// For a file that is to be at `destination`. `None` if there is nothing to set.
    pub(super) fn grant(self, destination: &Path) -> Option<Grant> {
        let exactly = |Rights { mode, user, group, .. }, acl| Grant {
            mode,
            user: Some(user),
            group: Some(group),
            acl,
        };
        Some(match (self, replaced(destination)) {
            (Self::Usual, None) => return None,
            (Self::Mode(mode), _) => Grant { mode, user: None, group: None, acl: NewAcl::None },
            (Self::Usual, Some((old, acl))) => {
                exactly(old, acl.map_or(NewAcl::None, NewAcl::Given))
            }
            (Self::Exactly(model), old) => {
                let old = old.and_then(|(_, acl)| acl);
                let acl = match old.filter(|acl| Some(acl.digest()) == model.acl_digest) {
                    Some(acl) => NewAcl::Given(acl),
                    None if model.acl_digest.is_some() => NewAcl::InheritedIfLike(model),
                    None => NewAcl::None,
                };
                exactly(model, acl)
            }
            (Self::Within(source), None) => {
                let mode = source.mode & 0o666 & !system::umask();
                let group = (mode != for_any_group(mode)).then_some(source.group);
                // As the mask, the group's bits would also go to everyone whom an ACL names.
                let acl = if group.is_some() { NewAcl::None } else { NewAcl::Inherited };
                Grant { mode, user: None, group, acl }
            }
            (Self::Within(source), Some((old, acl))) => {
                let ceiling = source.ceiling(old.group);
                let may_read = old.user == source.user || for_any_group(ceiling) & 0o4 != 0;
                // Whoever may read a file may as well run it.
                let most = ceiling | (ceiling & 0o444) >> 2;
                Grant {
                    mode: old.mode & most,
                    user: may_read.then_some(old.user),
                    group: Some(old.group),
                    acl: acl.and_then(|acl| acl.within(most)).map_or(NewAcl::None, NewAcl::Given),
                }
            }
        })
    }
}

/// The ACL that a new file ends with. It starts with the default ACL of its folder, if any.
#[derive(Clone, Debug)]
enum NewAcl {
    None,
    Given(Acl),
    Inherited,
    /// The inherited ACL if that, with this model's mode, is the model's. Otherwise none.
    InheritedIfLike(Rights),
}

/// The mode to set, and the owners, where they matter.
#[derive(Clone, Debug)]
pub(super) struct Grant {
    /// It is set unless an ACL is, which brings its own mode.
    mode: u32,
    user: Option<u32>,
    group: Option<u32>,
    acl: NewAcl,
}

impl Grant {
    /// Only root may give a file away, and some file systems have nothing to set, so this cannot
    /// fail. A file that is left with another group allows that no more than it does everyone.
    pub fn apply(&self, file: &File) {
        let has_group = system::set_owners(file, self.user, self.group)
            || system::set_owners(file, None, self.group);
        if has_group && self.set_acl(file) {
            return;
        }
        let mode = if has_group { self.mode } else { for_any_group(self.mode) };
        let is_mode_safe = matches!(self.acl, NewAcl::Inherited)
            || matches!(Acl::of(file), Ok(None))
            || Acl::remove(file).is_ok();
        system::set_mode(file, if is_mode_safe { mode } else { mode & 0o700 });
    }

    /// False if there is no ACL to set, or if it cannot be set.
    fn set_acl(&self, file: &File) -> bool {
        match &self.acl {
            NewAcl::None | NewAcl::Inherited => false,
            NewAcl::Given(acl) => acl.set(file).is_ok(),
            NewAcl::InheritedIfLike(model) => Acl::of(file)
                .ok()
                .flatten()
                .map(|inherited| inherited.with_mode(model.shown_mode))
                .is_some_and(|acl| Some(acl.digest()) == model.acl_digest && acl.set(file).is_ok()),
        }
    }
}

/// Gives the new `folder` the ACL and the whole mode of `model`, but leaves its owners. Some file
/// systems have no permissions to set, which is no reason to fail.
pub(super) fn copy_permissions(model: &Path, folder: &Path) -> io::Result<()> {
    let permissions = model.metadata()?.permissions();
    let copy_acl = || match (Acl::of_path(model)?, Acl::of_path(folder)?) {
        (Some(acl), _) => acl.set(&File::open(folder)?),
        (None, Some(_)) => Acl::remove(&File::open(folder)?),
        (None, None) => Ok(()),
    };
    let _ = copy_acl().and_then(|()| std::fs::set_permissions(folder, permissions));
    Ok(())
}

#[cfg(unix)]
mod system {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    use std::sync::LazyLock;

    use rustix::fs::Mode;

    use super::{File, Metadata, Rights};

    pub fn rights(about: &Metadata) -> Option<Rights> {
        let (mode, user, group) = (about.mode() & 0o777, about.uid(), about.gid());
        Some(Rights { mode, user, group, shown_mode: mode, acl_digest: None })
    }

    /// It can only be read by setting it, so for a moment it is a strict one.
    pub fn umask() -> u32 {
        static UMASK: LazyLock<Mode> = LazyLock::new(|| {
            let umask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
            rustix::process::umask(umask);
            umask
        });
        UMASK.bits() as _
    }

    pub fn set_owners(file: &File, user: Option<u32>, group: Option<u32>) -> bool {
        fchown(file, user, group).is_ok()
    }

    pub fn set_mode(file: &File, mode: u32) {
        let _ = file.set_permissions(Permissions::from_mode(mode));
    }
}

#[cfg(not(unix))]
mod system {
    use super::{File, Metadata, Rights};

    pub fn rights(_: &Metadata) -> Option<Rights> {
        None
    }

    pub fn umask() -> u32 {
        0
    }

    pub fn set_owners(_: &File, _: Option<u32>, _: Option<u32>) -> bool {
        false
    }

    pub fn set_mode(_: &File, _: u32) {}
}
