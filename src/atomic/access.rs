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
    /// The most open mode that a file with these owners and no ACL may have, if it is to allow
    /// nobody more than the original file does.
    mode: u32,
    user: u32,
    group: u32,
    /// The mode that `stat` shows. If the file has an ACL, this may look more open than the file
    /// is.
    shown_mode: u32,
    /// A hash of the file's ACL, if it has one.
    acl_digest: Option<NonZeroU64>,
}

impl Rights {
    /// Adjusts rights that were read from the mode alone, given the result of reading the ACL.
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

    /// The most open mode that a file of `group` may have, to be no more open than these rights.
    fn ceiling(self, group: u32) -> u32 {
        if group == self.group { self.mode } else { for_any_group(self.mode) }
    }
}

#[cfg(feature = "cli")]
impl Rights {
    pub fn of(file: &File) -> Option<Self> {
        Some(system::rights(&file.metadata().ok()?)?.with_acl(&Acl::of(file)))
    }

    pub fn of_path(path: &Path) -> Option<Self> {
        Some(system::rights(&path.metadata().ok()?)?.with_acl(&Acl::of_path(path)))
    }

    /// Rights that allow everything to the owner and to each class of user that has `permission`,
    /// and nothing to anyone else. Given a folder's rights, the result is a limit for
    /// [`within`](Self::within) that keeps out whoever the folder keeps out.
    pub fn allowing(self, permission: Permission) -> Self {
        let class =
            |shift: u32| if self.mode >> shift & permission as u32 == 0 { 0 } else { 0o7 << shift };
        let mode = 0o700 | class(3) | class(0);
        Self { mode, shown_mode: mode, acl_digest: None, ..self }
    }

    /// These rights, with every permission added for the owner.
    pub(super) fn open_to_owner(self) -> Self {
        Self { mode: self.mode | 0o700, shown_mode: self.shown_mode | 0o700, ..self }
    }

    /// The most open mode that allows nobody more than these rights do, without an ACL.
    pub fn plain_mode(self) -> u32 {
        self.mode
    }

    /// Like [`plain_mode`](Self::plain_mode), for a file whose group is not known.
    #[cfg(unix)]
    pub(super) fn mode_for_any_group(self) -> u32 {
        for_any_group(self.mode)
    }

    /// Rights with the owners of `self` that are no more open than `self` or `other`.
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
fn existing_rights(path: &Path) -> Option<(Rights, Option<Acl>)> {
    let rights = system::rights(&path.metadata().ok().filter(Metadata::is_file)?)?;
    let acl = Acl::of_path(path);
    Some((rights.with_acl(&acl), acl.ok().flatten()))
}

/// Narrows `mode` so that the group and the others may do only what both could do before.
fn for_any_group(mode: u32) -> u32 {
    let both = mode & (mode >> 3) & 0o7;
    (mode & 0o700) | (both << 3) | both
}

/// The rule that decides a new file's permissions and owners.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum RightsRule {
    /// The file keeps the rights of the file that it replaces. If there is none, the umask decides.
    Usual,
    /// Like `Usual`, but the file is no more open than these rights, which its data's source has.
    Within(Rights),
    /// The file gets these rights, owners included.
    Exactly(Rights),
    /// The file gets this mode whatever the umask, and the usual owners.
    Mode(u32),
}

impl RightsRule {
    #[cfg(feature = "cli")]
    pub fn within(source: Option<Rights>) -> Self {
        source.map_or(Self::Usual, Self::Within)
    }

    /// Works out what to set on a new file that will be renamed to `destination`. Returns `None` if
    /// the system's defaults are right.
    pub(super) fn new_rights(self, destination: &Path) -> Option<NewRights> {
        let exactly = |Rights { mode, user, group, .. }, acl| NewRights {
            mode,
            user: Some(user),
            group: Some(group),
            acl,
        };
        Some(match (self, existing_rights(destination)) {
            (Self::Usual, None) => return None,
            (Self::Mode(mode), _) => NewRights { mode, user: None, group: None, acl: NewAcl::None },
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
                // In an ACL, the group's bits are the mask, so an inherited ACL would also grant
                // them to everyone whom it names.
                let acl = if group.is_some() { NewAcl::None } else { NewAcl::Inherited };
                NewRights { mode, user: None, group, acl }
            }
            (Self::Within(source), Some((old, acl))) => {
                let ceiling = source.ceiling(old.group);
                let may_read = old.user == source.user || for_any_group(ceiling) & 0o4 != 0;
                // Whoever may read a file may as well run it.
                let most = ceiling | (ceiling & 0o444) >> 2;
                NewRights {
                    mode: old.mode & most,
                    user: may_read.then_some(old.user),
                    group: Some(old.group),
                    acl: acl.and_then(|acl| acl.within(most)).map_or(NewAcl::None, NewAcl::Given),
                }
            }
        })
    }
}

/// The ACL that a new file is to have. A file is created with its folder's default ACL, if any.
#[derive(Clone, Debug)]
enum NewAcl {
    None,
    Given(Acl),
    Inherited,
    /// The inherited ACL, if giving it the mode of these rights makes it equal to their ACL.
    /// Otherwise the file gets no ACL.
    InheritedIfLike(Rights),
}

/// The mode, owners and ACL to set on a new file. An owner that is `None` is left as it is.
#[derive(Clone, Debug)]
pub(super) struct NewRights {
    /// The mode is set only if no ACL is, because setting an ACL sets the mode too.
    mode: u32,
    user: Option<u32>,
    group: Option<u32>,
    acl: NewAcl,
}

impl NewRights {
    /// Sets as much on `file` as the system allows. Failures are ignored, because only root may
    /// give a file away, and some file systems have no permissions. If the group cannot be set, the
    /// file's actual group may do no more than everyone may.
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

    /// Sets the ACL. Returns false if there is none to set, or if it cannot be set.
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

    pub fn rights(metadata: &Metadata) -> Option<Rights> {
        let (mode, user, group) = (metadata.mode() & 0o777, metadata.uid(), metadata.gid());
        Some(Rights { mode, user, group, shown_mode: mode, acl_digest: None })
    }

    /// The process's umask. The system reveals it only when it is replaced, so this sets a strict
    /// one for a moment.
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
